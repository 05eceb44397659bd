"""Plans in and out. Input is recognised by its content, and output by its extension."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, error_context
from ..model import limits
from ..model.notes import listing
from ..model.plan import Order, Plan
from ..model.problem import Problem, require_problem
from . import decoding, plan_json_sol
from .files import FileInUse, PathLike, check_writable, write_result
from .json import text as json_text
from .person_files import PersonalPlans, files_of_others, is_for_each_person, make_folder_for, paths_by_person

PLAN_EXTENSIONS = (".json", ".csv", ".xlsx", ".sol", ".html", ".geojson")  # These can be read again.
OUTPUT_EXTENSIONS = (*PLAN_EXTENSIONS, ".ics")
_TABLE_HEADER = re.compile(r"(?:\W?sep=.*\n)?(?=.*\bvehicle\b)(?=.*\bvisit\b)", re.IGNORECASE)


class Frames(NamedTuple):
    """A plan as pandas DataFrames, with the columns of the workbook's sheets, and coordinates.

    Attributes:
        stops: A row for each visit in a route.
        routes: A row for each route.
        unserved: A row for each visit that is left out.
    """

    stops: Any
    routes: Any
    unserved: Any


def read_plan(path: PathLike, problem: Problem) -> Order:
    """Read the order of a plan's stops, for `check` or as the `initial` plan of `solve`.

    Args:
        path: Any file that `write` makes but a calendar or a person's page, or a solution as SINTEF's are.
        problem: The plan's problem, which gives ids to the numbers in a `.sol` file.

    Returns:
        (vehicle id, visit ids) for each route. It also keeps the file's times and its past, for `now`.
        The plan is not checked.

    Raises:
        InputError: If the file cannot be read.
    """
    with error_context(path):
        content = decoding.read_input(Path(path))
        if not decoding.is_workbook(content):
            content = decoding.to_utf8(content, [])
            if content.startswith(b"BEGIN:VCALENDAR"):
                raise InputError("a calendar cannot be read as a plan; use the plan's .json, .csv or .xlsx")
            if content.lstrip()[:1] == b"<":
                content = plan_json_sol.embedded_json(content)
            content = _with_whole_ids(content, problem) if problem.account else content
            if json_text.is_json(content):
                return plan_json_sol.plan_from_json(json_text.parse(content))
            limits.check_size(len(content), limits.RECORD_BYTES)
            text = decoding.unix_lines(content.decode())
            # A remark in a table may have a line that looks like a route.
            if plan_json_sol.is_sol(text) and not _TABLE_HEADER.match(text):
                return plan_json_sol.order_from_sol(text, problem)
        from .tables.plans import plan_in
        from .tables.sheets import sheet as sheets
        from .tables.sheets import workbook

        if decoding.is_workbook(content):
            found = workbook.from_workbook(content)
        else:
            found = [sheets.from_csv(Path(path), content, [])]
        return plan_in.plan_from_sheets(found, problem)


def _with_whole_ids(content: bytes, problem: Problem) -> bytes:
    """An earlier release kept a table's id 11.0 as it was typed, and that id is now 11."""
    ids = {*problem.visit_index, *problem.vehicle_index, *problem.closed}

    def whole(found: re.Match[bytes]) -> bytes:
        number = found[1].decode()
        return b'"%s"' % found[1] if number in ids and f"{number}.0" not in ids else found[0]

    return re.sub(rb'"([0-9]+)\.0"', whole, content)


def check_output(path: PathLike) -> None:
    if Path(path).suffix.lower() not in OUTPUT_EXTENSIONS:
        raise InputError(f"{path}: the extension must be one of {', '.join(OUTPUT_EXTENSIONS)}")
    if not is_for_each_person(path):
        check_writable(Path(path))
    elif Path(path).suffix.lower() == ".sol":
        raise InputError(f"{path}: a .sol file numbers all the visits, so it cannot be one person's")


def write(problem: Problem, plan: Plan, path: PathLike) -> None:
    """Write a plan. A crash leaves the old file or the new one, never half of either.

    Args:
        problem: The plan's problem.
        plan: What `solve` returned.
        path: Its extension chooses the format: .json, .csv, .xlsx, .sol, .html, .geojson or .ics. With
            `{person}` in it, each person gets a file of their own visits, and its folder is made.

    Raises:
        InputError: If the extension is another, or the file cannot be written. If Windows has
            it open in another program, the message names a file beside it that was written instead.

    Warns:
        RuntimeWarning: If the shapes of the roads cannot be had. Straight lines are drawn instead.
            Also if text is cut or replaced to fit the format, or if `read_plan` could not read the file.
    """
    _require_pair(problem, plan)
    with suppress(FileInUse):  # the plan is then written beside it
        check_output(path)
    with error_context(path), _as_input_error():
        problem = _with_its_rows(problem, plan)
    if is_for_each_person(path):
        _write_for_each_person(problem, plan, path)
        return
    extension = Path(path).suffix.lower()
    content = _content(problem, plan, path, None)
    write_result(Path(path), content)
    if _may_be_misread(problem, content, extension) and (cause := _why_misread(problem, plan, path)):
        warnings.warn(f"{cause}; it is written, but cannot be read again", RuntimeWarning, stacklevel=2)


def _write_for_each_person(problem: Problem, plan: Plan, pattern: PathLike) -> None:
    """One file that cannot be written must not cost the others."""
    plans = PersonalPlans(problem, plan)
    failures = []
    paths = paths_by_person(pattern, problem, plan.routes)
    for person, path in paths.items():
        try:
            with error_context(path), _as_input_error():
                own = plans.of(person)
            content = _content(*own, path, person)
            make_folder_for(path)
            write_result(path, content)
        except InputError as error:
            failures.append(str(error))
    if others := files_of_others(pattern, paths.values()):
        message = f"nobody in this plan has {listing(others)}; if that is from an earlier plan, delete it"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if failures:
        raise InputError(listing(failures, 3))


def _content(problem: Problem, plan: Plan, path: PathLike, person: str | None) -> bytes:
    """The writers are imported here, so that a command loads only those that it needs."""
    extension = Path(path).suffix.lower()
    with error_context(path), _as_input_error():
        if extension == ".json":
            return plan_json_sol.plan_json(plan.to_dict()).encode()
        if extension == ".sol":
            return _as_text_file(plan_json_sol.plan_to_sol(problem, plan), path)
        if extension == ".geojson":
            from .geojson import plan_to_geojson

            return plan_to_geojson(problem, plan)
        if extension == ".ics":
            from .ics import plan_to_ics

            return plan_to_ics(problem, plan, person)
        if extension == ".html":
            from .report import render, render_for

            return _as_text_file(
                render(problem, plan) if person is None else render_for(person, problem, plan), path
            )
        from .tables.plans.plan_out import plan_to_csv, plan_to_xlsx

        return plan_to_csv(problem, plan) if extension == ".csv" else plan_to_xlsx(problem, plan)


def _require_pair(problem: Any, plan: Any) -> None:
    require_problem(problem)
    if not isinstance(plan, Plan):
        raise InputError(f"plan: expected the Plan that solve returns, found {type(plan).__name__}")


def _with_its_rows(problem: Problem, plan: Plan) -> Problem:
    """A re-plan's past may have visits whose rows are closed by now."""
    return problem.with_rows([step.visit for route in plan.routes for step in route.steps if step.visit])


def _as_text_file(text: str, path: PathLike) -> bytes:
    """A NUL would make the reader take the file for a binary one."""
    clean = decoding.without_non_characters(text).replace("\0", " ")
    if clean != text:
        warnings.warn(f"in {path}, characters that it cannot hold are replaced", RuntimeWarning, stacklevel=4)
    return clean.encode()


def _may_be_misread(problem: Problem, content: bytes, extension: str) -> bool:
    """Reading it again takes time, so only a file past the readers' limit or with odd ids is tried."""
    size = len(content)
    if extension == ".xlsx":
        size = sum(item.file_size for item in zipfile.ZipFile(BytesIO(content)).infolist())
    ids = (*problem.visit_index, *problem.vehicle_index) if extension in (".csv", ".xlsx") else ()
    is_too_large = size > limits.RECORD_BYTES and extension != ".ics"
    return is_too_large or any(name != decoding.tidy(name) for name in ids)


def _why_misread(problem: Problem, plan: Plan, path: PathLike) -> str | None:
    try:
        order = read_plan(path, problem)
    except InputError as error:
        return str(error)
    if [route for route in order if route[1]] != [route for route in plan.order if route[1]]:
        return f"{path}: some ids differ only in their spaces or accents, which a table does not keep"
    return None


@contextmanager
def _as_input_error() -> Iterator[None]:
    """Whatever stops one writer, the caller can still write the plan in another format."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot write it: {error!r:.200}") from error


def to_frames(problem: Problem, plan: Plan) -> Frames:
    """A plan's `stops`, `routes` and `unserved` visits as pandas DataFrames. Times are Timedeltas.

    If the problem has coordinates, a visit has `lat` and `lon`, or `x` and `y`. A route has those of its
    start and its end, as `start_lat` and so on.

    Args:
        problem: The plan's problem.
        plan: What `solve` returned.
    """
    from .tables.plans.coordinates_out import with_coordinates
    from .tables.plans.plan_out import plan_tables
    from .tables.sheets.frames import to_frame

    _require_pair(problem, plan)
    problem = _with_its_rows(problem, plan)
    tables = with_coordinates(problem, plan_tables(problem, plan, with_steps=False))
    return Frames(*(to_frame(tables[name]) for name in Frames._fields))
