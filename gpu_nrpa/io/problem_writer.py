"""Saving a problem."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..model import limits
from ..model.fields import Form, fields_of
from ..model.problem import DEFAULT_SPEED, Problem, require_problem
from ..model.records import Vehicle, Visit
from .files import PathLike, check_writable, write_atomically
from .json import problem as problem_json
from .problems import read


def write_problem(problem: Problem, path: PathLike, matrices: bool = True) -> None:
    """Save a problem, so that `read` and the command line can open it. Each file is written atomically.

    Args:
        problem: What to save.
        path: A .json file, which holds every problem exactly; an .xlsx file; or, with no extension, a folder
            for CSV files.
        matrices: Whether tables get the distances and the durations. Without them, `read` estimates
            travel from the coordinates. JSON always has them, except for a problem of over 2,000 locations
            whose travel is estimated from the coordinates. Tables then leave them out too, at 50 km/h.

    Raises:
        InputError: If the extension is another, or the file cannot be written.

    Warns:
        RuntimeWarning: If `read` would refuse the tables, or would find another problem in them.
    """
    require_problem(problem)
    path = Path(path)
    extension = "" if path.is_dir() else path.suffix.lower()
    if extension not in (".json", ".xlsx", ""):
        raise InputError(f"{path}: expected .json, .xlsx, or a folder name with no extension")
    if extension == ".json":
        check_writable(path)
        return write_atomically(path, problem_json.problem_to_json(problem))
    matrices = matrices and problem_json.speed_in_place_of_matrices(problem) != DEFAULT_SPEED
    _write_tables(problem, path, extension, matrices)
    if difference := _lost_in_tables(problem, path, matrices):
        message = f"{path}: the tables are written, but {difference}; a .json file keeps everything"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def _write_tables(problem: Problem, path: Path, extension: str, matrices: bool) -> None:
    from .tables import problem_out
    from .tables.sheets import writer as sheet_writer

    if matrices:
        limits.check_count("locations in a matrix", problem.travel.size)
    tables = problem_out.problem_tables(problem, matrices)
    if extension == ".xlsx":
        check_writable(path)
        if matrices and 2 * problem.travel.size**2 > limits.WORKBOOK_CELLS * 0.9:
            raise InputError(f"{path}: the matrices are too large for a workbook; write .json or a folder")
        return write_atomically(path, sheet_writer.to_xlsx(tables))
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make the folder: {error.strerror}") from None
    for name, rows in tables.items():
        write_atomically(path / f"{name}.csv", sheet_writer.to_csv(rows))


def _lost_in_tables(problem: Problem, path: Path, matrices: bool) -> str | None:
    """Tables have no place for some settings, and their reader tidies text. Reading them finds all of it."""
    try:
        found = read(path, keep=problem.closed)
    except InputError as error:
        return f"they cannot be read again ({error})"
    if lost := _first_changed(problem.visits, found.visits) or _first_changed(
        problem.vehicles, found.vehicles
    ):
        return f"they change {lost}"
    if problem.shipments != found.shipments:
        return "they change the shipments"
    settings = [
        name
        for name in ("objective", "windows_bound", "start_date")
        if getattr(problem, name) != getattr(found, name)
    ]
    if settings:
        return "they cannot hold " + " or ".join(
            f"the {name} `{getattr(problem, name)}`" for name in settings
        )
    if found.given_matrices and not matrices:
        return "the folder's older distances.csv or durations.csv will be read with them"
    if matrices and not _has_same_travel(problem, found):
        return "they change the distances or the durations"
    return None


def _first_changed(ours: Sequence[Visit | Vehicle], theirs: Sequence[Visit | Vehicle]) -> str | None:
    """Locations are numbered afresh, and texts are no rules, so neither is compared."""
    if len(ours) != len(theirs):
        return "the number of visits or of vehicles"
    for own, other in zip(ours, theirs):
        for field in fields_of(type(own)):
            is_compared = field.form not in (Form.LOCATION, Form.TEXTS)
            if is_compared and _value(own, field.name) != _value(other, field.name):
                return f"the {field.key} of {own.id}"
    return None


def _value(record: Visit | Vehicle, name: str) -> object:
    """A stock of 0 is the same as none."""
    value = getattr(record, name)
    if name == "reload":
        return value and (value["duration"], value["max"])
    return {key: part for key, part in value.items() if part} if isinstance(value, dict) else value


def _has_same_travel(problem: Problem, found: Problem) -> bool:
    ours, theirs = (np.ix_(_locations(each), _locations(each)) for each in (problem, found))
    pairs = zip((problem.travel, *problem.profiles.values()), (found.travel, *found.profiles.values()))
    return problem.profiles.keys() == found.profiles.keys() and all(
        np.allclose(own[ours], other[theirs]) for travels in pairs for own, other in zip(*travels)
    )


def _locations(problem: Problem) -> list[int]:
    ends = [vehicle.end for vehicle in problem.vehicles if not vehicle.open_end]
    return [
        *(visit.location for visit in problem.visits),
        *(vehicle.start for vehicle in problem.vehicles),
        *ends,
    ]
