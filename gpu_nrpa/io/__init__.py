"""Files in and out. Input is recognised by its content, and output by its extension."""

import os
import re
from pathlib import Path
from typing import Any

from ..errors import InputError, error_context, quoted, suggestion
from ..model import limits
from ..model.plan import Order, Plan
from ..model.problem import Problem
from . import decoding, plan_files
from .files import check_writable, write_atomically
from .instances import solomon, vrplib
from .instances.common import ROUNDINGS
from .json import problem as problem_json
from .json import text as json_text
from .unit_warnings import unit_warnings

PathLike = str | os.PathLike[str]
PLAN_EXTENSIONS = (".json", ".csv", ".xlsx", ".sol", ".html")
_JSON_START = re.compile(rb"\s*[{\[]")
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read(
    path: PathLike,
    *,
    matrix: PathLike | None = None,
    rounding: str | None = None,
    speed: float | None = None,
    windows_bound: str | None = None,
) -> Problem:
    """Read a problem. Its format is recognised from its content.

    Args:
        path: JSON, a workbook, a folder of CSV files, or a Solomon or VRPLIB instance.
        matrix: A saved OSRM table response, whose roads replace the problem's own.
        rounding: Of Solomon and VRPLIB distances: `none`, `round`, `trunc` or `dimacs`. The default
            is what is usual for the instance.
        speed: In km/h, for travel that has to be estimated.
        windows_bound: `service` or `start`, in place of what the file says: see `Problem`.

    Returns:
        The problem. Its `notes` say what was guessed or looks wrong.

    Raises:
        InputError: If the file cannot be read. The message names the place and the cause.
    """
    if rounding is not None and rounding not in ROUNDINGS:
        raise InputError(f"rounding: unknown {quoted(rounding)}; {suggestion(rounding, ROUNDINGS)}")
    path = Path(path)
    notes = list[str]()
    with error_context(path):
        arguments = _arguments(path, rounding, notes)
    arguments.setdefault("name", path.stem if path.stem.isprintable() else "problem")
    if speed is not None:
        arguments["speed"] = speed
    notes += arguments.pop("notes", [])
    # Only the readers of benchmark instances set this.
    first_visit_number = arguments.pop("first_visit_number", None)
    if first_visit_number and windows_bound not in (None, "start"):
        raise InputError(f"{path}: windows-bound: in this format, windows always bound the start of service")
    if windows_bound is not None and not first_visit_number:
        arguments["windows_bound"] = windows_bound
    if matrix is not None:
        from .roads.osrm import road_matrices

        with error_context(matrix):
            arguments |= road_matrices(decoding.to_utf8(decoding.read_bytes(Path(matrix)), []), arguments)
    with error_context(path):
        problem = Problem(**arguments, notes=list(dict.fromkeys(notes)))
    if first_visit_number:
        problem.first_visit_number = first_visit_number
    else:  # the benchmark layouts have no units
        problem.notes += unit_warnings(problem)
    return problem


def _arguments(path: Path, rounding: str | None, notes: list[str]) -> dict[str, Any]:
    content = None if os.path.isdir(path) else _read(path)
    if content is None or content.startswith(_ZIP):
        from .tables import problem_in, sheets

        found = sheets.from_folder(path, notes) if content is None else sheets.from_workbook(content)
        return problem_in.parse_tables(found, notes)
    content = decoding.to_utf8(content, notes)
    if _JSON_START.match(content):
        return problem_json.parse_problem(json_text.parse(content))
    head = decoding.unix_lines(content[:65536].decode(errors="ignore"))
    if vrplib.is_vrplib(head):
        return vrplib.parse_vrplib(content, rounding)
    if solomon.is_solomon(head):
        return solomon.parse_solomon(content, rounding)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise InputError(
            "one table is not a whole problem: give the folder that holds visits.csv and vehicles.csv"
        )
    raise InputError(
        "the format is not recognised: expected JSON, .xlsx, a folder of CSV files, Solomon or VRPLIB"
    )


def _read(path: Path) -> bytes:
    content = decoding.read_bytes(path)
    if content.startswith(_OLD_EXCEL):
        raise InputError("this is an old .xls or an encrypted workbook; save it as a plain .xlsx")
    return content


def read_plan(path: PathLike, problem: Problem) -> Order:
    """Read the order of a plan's stops, for `check` or as the `initial` plan of `solve`.

    Args:
        path: Any file that `write` makes, or a solution in SINTEF's layout.
        problem: The plan's problem, which gives ids to the numbers in a `.sol` file.

    Returns:
        (vehicle id, visit ids) for each route. The plan is not checked.

    Raises:
        InputError: If the file cannot be read.
    """
    with error_context(path):
        content = _read(Path(path))
        if not content.startswith(_ZIP):
            content = decoding.to_utf8(content, [])
            if content.lstrip()[:1] == b"<":
                content = plan_files.embedded_json(content)
            if _JSON_START.match(content):
                return plan_files.order_from_json(json_text.parse(content))
            limits.check_size(len(content), limits.RECORD_BYTES)
            if plan_files.is_sol(text := decoding.unix_lines(content.decode())):
                return plan_files.order_from_sol(text, problem)
        from .tables import plan as plan_tables
        from .tables import sheets

        if content.startswith(_ZIP):
            found = sheets.from_workbook(content)
        else:
            found = {"stops": sheets.from_csv("", content, [])}
        return plan_tables.order_from_sheets(found, problem)


def check_output(path: PathLike) -> None:
    if Path(path).suffix.lower() not in PLAN_EXTENSIONS:
        raise InputError(f"{path}: the extension must be one of {', '.join(PLAN_EXTENSIONS)}")
    check_writable(Path(path))


def write(problem: Problem, plan: Plan, path: PathLike) -> None:
    """Write a plan. A crash leaves the old file or the new one, never half of either.

    Args:
        problem: The plan's problem.
        plan: What `solve` returned.
        path: Its extension chooses the format: .json, .csv, .xlsx, .sol or .html.

    Raises:
        InputError: If the extension is another, or the file cannot be written.
    """
    check_output(path)
    extension = Path(path).suffix.lower()
    if extension == ".json":
        content = plan_files.plan_json(plan.to_dict()).encode()
    elif extension == ".sol":
        content = plan_files.plan_to_sol(problem, plan).encode()
    elif extension == ".html":
        from .report import render

        content = render(problem, plan).encode()
    else:
        from .tables import plan as plan_tables

        to_bytes = plan_tables.plan_to_csv if extension == ".csv" else plan_tables.plan_to_xlsx
        content = to_bytes(problem, plan)
    write_atomically(Path(path), content)


def write_problem(problem: Problem, path: PathLike) -> None:
    """Write `problem` as .json, as .xlsx, or (no extension) as a folder of CSV files."""
    path = Path(path)
    extension = "" if path.is_dir() else path.suffix.lower()
    if extension not in (".json", ".xlsx", ""):
        raise InputError(f"{path}: expected .json, .xlsx, or a folder name with no extension")
    if extension == ".json":
        check_writable(path)
        return write_atomically(path, problem_json.problem_to_json(problem))
    from .tables import problem_out, sheet_writer

    tables = problem_out.problem_tables(problem)
    if extension == ".xlsx":
        check_writable(path)
        if 2 * problem.distances.size > limits.WORKBOOK_CELLS * 0.9:
            raise InputError(f"{path}: the matrices are too large for a workbook; write .json or a folder")
        return write_atomically(path, sheet_writer.to_xlsx(tables))
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make the folder: {error.strerror}") from None
    for name, rows in tables.items():
        write_atomically(path / f"{name}.csv", sheet_writer.to_csv(rows))
