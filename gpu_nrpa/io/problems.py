"""Reading problems. A format is recognised by its content."""

import datetime as dt
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, error_context, quoted, suggestion
from ..model.problem import DEFAULT_SPEED, Problem, to_speed
from ..model.travel import ROUNDINGS
from . import decoding
from .files import PathLike
from .instances import pickup_delivery, solomon, vrplib
from .json import problem as problem_json
from .json import text as json_text
from .left_out_rows import TableRows
from .roads import network
from .roads.router import Progress
from .tables.options import TableOptions
from .travel_times import scale_travel, to_travel_factor, unused_speed
from .vroom import parser as vroom_parser
from .vroom import problem as vroom_problem
from .vroom import request as vroom_request
from .vroom import roads as vroom_roads

if TYPE_CHECKING:
    from .tables.apply.problem import Source
    from .tables.mapping.choices import TableMapping
    from .tables.sheets.sheet import Sheet


class _Travel(NamedTuple):
    matrix: PathLike | None
    roads: PathLike | None
    speed: float | None
    factor: float | None
    progress: Progress | None


def read(
    path: PathLike,
    *,
    matrix: PathLike | None = None,
    rounding: str | None = None,
    speed: float | None = None,
    windows_bound: str | None = None,
    columns: Mapping[str, str] | None = None,
    date: dt.date | str | None = None,
    depot: Sequence[float] | str | None = None,
    vehicles: int | None = None,
    shift: Sequence[str] | str | None = None,
    keep: Collection[str] = (),
    roads: PathLike | None = None,
    progress: Progress | None = None,
    travel_factor: float | None = None,
    mapping: PathLike | None = None,
    duration: float | None = None,
    geocoder: str | None = None,
    dates: Sequence[dt.date | str] | str | None = None,
    done: Collection[str] = (),
) -> Problem:
    """Read a problem. Its format is recognised from its content.

    Args:
        path: A workbook, a folder of CSV files, one table of stops, JSON, a VROOM request, or an instance in
            the layout of Solomon, VRPLIB, Li and Lim, or Sartori and Buriol.
        matrix: A saved answer of OSRM, openrouteservice, GraphHopper or Valhalla. Its matrices replace
            the problem's own.
        rounding: Of an instance's distances: `none`, `round`, `trunc` or `dimacs`. The default
            is what is usual for the instance.
        speed: In km/h, for travel that has to be estimated. If none has, a warning says so.
        windows_bound: `service` or `start`, in place of what the file says: see `Problem`.
        columns: What some headers mean, like {"Est.": "duration (hours)", "Paid": "remark"}.
        date: The day to plan, of tables that hold several.
        depot: (latitude, longitude) of the vehicles' start, if no table gives it.
        vehicles: How many there are, for one table of stops.
        shift: Their hours, like "08:00-17:00", if no table gives them.
        keep: The ids of visits to read even if their rows are hidden, done or cancelled. A re-plan reads
            those of its past by itself.
        roads: An OpenStreetMap extract, or the URL of an OSRM server, for real times, distances and shapes.
        progress: Called with the share that is done and a text, while roads or addresses are asked for.
        travel_factor: Multiplies every travel time, wherever it comes from: 1.3 is 30% longer.
        mapping: A file that `gpu-nrpa columns` wrote. Tables are then read exactly as it says.
        duration: Minutes, for the visits of a table that give none.
        geocoder: The URL of a Nominatim server, which is sent the addresses of rows with no coordinates.
        dates: The first and the last day to plan, as a pair or like "2027-03-01..2027-03-05".
        done: The ids of visits that are done, and that a link may name though their rows are gone.

    Returns:
        The problem. Its `account` says how tables were read, and its `notes` what was assumed, was left
        out or looks wrong.

    Raises:
        InputError: If the file cannot be read. The message names each place and its cause.
    """
    if rounding is not None and rounding not in ROUNDINGS:
        raise InputError(f"rounding: unknown {quoted(rounding)}; {suggestion(rounding, ROUNDINGS)}")
    path = Path(path)
    notes = list[str]()
    options = TableOptions(
        columns, date, depot, vehicles, shift, keep, mapping, duration, geocoder, dates, done
    )
    with error_context(path):
        content = _content(path, rounding, options, notes)
    name = path.stem if path.stem.isprintable() else "problem"
    travel = _Travel(matrix, roads, speed, travel_factor, progress)
    if isinstance(content, dict):
        return _problem(path, {"name": name} | content, notes, travel, windows_bound)
    return _Tables(path, name, content, notes, travel, windows_bound).read(options)


def from_frames(
    visits: Any,
    vehicles: Any,
    distances: Any = None,
    durations: Any = None,
    *,
    matrix: PathLike | None = None,
    speed: float | None = None,
    windows_bound: str | None = None,
    columns: Mapping[str, str] | None = None,
    date: dt.date | str | None = None,
    depot: Sequence[float] | str | None = None,
    shift: Sequence[str] | str | None = None,
    keep: Collection[str] = (),
    roads: PathLike | None = None,
    travel_factor: float | None = None,
    mapping: PathLike | None = None,
    duration: float | None = None,
    geocoder: str | None = None,
    dates: Sequence[dt.date | str] | str | None = None,
    done: Collection[str] = (),
) -> Problem:
    """Build a problem from pandas DataFrames, which are read as a workbook's sheets are.

    Args:
        visits: A row for each visit.
        vehicles: A row for each vehicle; or, with `depot`, their number.
        distances: Kilometres, with the places' labels as its index and its columns.
        durations: Minutes, laid out the same way.
        matrix: As for `read`.
        speed: As for `read`.
        windows_bound: As for `read`.
        columns: As for `read`.
        date: As for `read`.
        depot: As for `read`.
        shift: As for `read`.
        keep: As for `read`.
        roads: As for `read`.
        travel_factor: As for `read`.
        mapping: As for `read`.
        duration: As for `read`.
        geocoder: As for `read`.
        dates: As for `read`.
        done: As for `read`.

    Raises:
        InputError: If the frames cannot be read. Rows are named by their positions, from 0.
    """
    from .tables.sheets import frames

    count = vehicles if isinstance(vehicles, int) else None
    given = {"visits": visits, "vehicles": vehicles if count is None else None}
    sheets = [frames.from_frame(name, frame, False) for name, frame in given.items() if frame is not None]
    given = {"distances": distances, "durations": durations}
    sheets += [frames.from_frame(name, frame, True) for name, frame in given.items() if frame is not None]
    travel = _Travel(matrix, roads, speed, travel_factor, None)
    tables = _Tables(None, "problem", sheets, [], travel, windows_bound)
    options = TableOptions(columns, date, depot, count, shift, keep, mapping, duration, geocoder, dates, done)
    return tables.read(options)


def describe_tables(path: Path, **reading: Any) -> tuple[str, list[str]]:
    """The mapping as TOML, and its doubts. `reading` has the arguments of `read`."""
    from .tables import reader

    options = TableOptions(**{name: reading[name] for name in vars(TableOptions()) if name in reading})
    notes = list[str]()
    with error_context(path):
        content = _content(path, None, options, notes)
        if isinstance(content, dict):
            raise InputError("only tables have a mapping, and this file is none")
    travel = _Travel(reading.get("matrix"), reading.get("roads"), None, None, None)
    source = _Tables(path, "", content, notes, travel, reading.get("windows_bound")).source(options)
    saved = reader.saved_mapping(source)
    with error_context(path):
        text, doubts = reader.describe(source, saved)
    return text, [*notes, *doubts]


class _Tables(NamedTuple):
    """Sheets, and all that it takes to read them again with some closed rows."""

    path: Path | None
    name: str
    sheets: list["Sheet"]
    file_notes: list[str]  # Opening a sheet may add to these.
    travel: _Travel
    windows_bound: str | None

    def source(self, options: TableOptions) -> "Source":
        from .geocoder import Geocoder
        from .tables.apply.problem import Source
        from .tables.mapping.matching import by_title
        from .tables.sheets.grid import Grids

        travel = self.travel
        look_up = None if options.geocoder is None else Geocoder(options.geocoder, travel.progress).look_up
        has_roads, has_matrix = travel.roads is not None, travel.matrix is not None
        return Source(
            by_title(self.sheets), Grids(), options, self.windows_bound, has_roads, has_matrix, look_up
        )

    def read(self, options: TableOptions, saved: "TableMapping | None" = None) -> Problem:
        """`saved` is the mapping of `options`, if it has been read before."""
        from .tables import reader

        source = self.source(options)
        saved = saved or reader.saved_mapping(source)
        notes = list[str]()
        with error_context(self.path) if self.path else nullcontext():
            arguments = reader.read_tables(source, saved, notes)
        arguments["skip_checks"] = ["strays", "durations", "degrees"]  # The reader has seen to these.
        crowding_doubts = arguments.pop("crowding_doubts")
        listed_people = arguments.pop("listed_people")
        closed, hidden = arguments.pop("left_out")
        arguments["name"] = self.name
        notes = [*self.file_notes, *notes]
        problem = _problem(self.path or "the frames", arguments, notes, self.travel, self.windows_bound)

        problem.crowding_doubts = crowding_doubts
        problem.listed_people = listed_people

        def read_keeping(visits: Collection[str]) -> Problem:
            return self.read(replace(options, keep={*options.keep, *visits}), saved)

        if closed or hidden:
            problem.left_out_rows = TableRows(closed, hidden, read_keeping, problem.replace())
        return problem


def _problem(
    source: object, arguments: dict[str, Any], notes: list[str], travel: _Travel, windows_bound: str | None
) -> Problem:
    matrix, roads, speed = travel.matrix, travel.roads, travel.speed
    factor = to_travel_factor(travel.factor)
    progress = travel.progress or (lambda done, text: None)
    if matrix is not None and roads is not None:
        raise InputError("give either --matrix or --roads, not both")
    router = None if roads is None else network.open_router(roads)
    has_times = router is not None or arguments.get("durations") is not None
    if request := arguments.pop("request", None):
        with error_context(source):
            if router:
                vroom_roads.add_matrices(request, router.for_profile, True, progress)
            has_times = all("durations" in matrices for matrices in request.matrices.values())
            arguments |= _request_arguments(request, speed, factor)
    elif router:
        with error_context(source):
            arguments |= network.road_arguments(router, arguments, notes, progress)
        arguments["skip_checks"] = [*arguments.get("skip_checks", ()), "matrices"]
    if speed is not None:
        arguments["speed"] = speed
    notes += arguments.pop("notes", [])
    account = arguments.pop("account", [])
    first_visit_number = arguments.pop("first_visit_number", None)  # of a benchmark instance
    if first_visit_number and windows_bound not in (None, "start"):
        raise InputError(
            f"{source}: windows-bound: in this format, windows always bound the start of service"
        )
    if windows_bound is not None and not first_visit_number:
        arguments["windows_bound"] = windows_bound
    if matrix is not None:
        from .roads.saved import road_matrices

        with error_context(matrix):
            saved = road_matrices(decoding.to_utf8(decoding.read_bytes(Path(matrix)), []), arguments, notes)
        arguments |= saved
        has_times |= "durations" in saved
    with error_context(source):
        problem = Problem(**arguments, notes=notes)
    if has_times and "speed" in arguments:
        problem.notes.append(unused_speed(problem))
    scale_travel(problem, factor)
    problem.account = account
    problem.router = router if problem.geographic else None
    problem.first_visit_number = first_visit_number or 1
    return problem


def _request_arguments(request: vroom_request.Request, speed: float | None, factor: float) -> dict[str, Any]:
    vroom_problem.estimate_matrices(request, to_speed(DEFAULT_SPEED if speed is None else speed))
    return vroom_problem.problem_arguments(vroom_problem.without_idle_years(request, factor))


def _content(
    path: Path, rounding: str | None, options: TableOptions, notes: list[str]
) -> dict[str, Any] | list["Sheet"]:
    """The arguments of Problem, or the sheets of tables."""
    content = b"" if os.path.isdir(path) else decoding.read_input(path)
    if not os.path.isdir(path) and not decoding.is_workbook(content):
        content = decoding.to_utf8(content, notes)
        if (arguments := _unless_table(content, rounding)) is not None:
            if options.given:
                raise InputError(f"{options.given[0]} is for tables, and this file is none")
            return arguments
    from .tables.sheets import sheet as sheets
    from .tables.sheets import workbook

    if os.path.isdir(path):
        return sheets.from_folder(path, notes)
    if decoding.is_workbook(content):
        return workbook.from_workbook(content)
    if path.suffix.lower() in (".csv", ".tsv") or options.given:
        return [sheets.from_csv(path, content, notes)]
    layouts = "Solomon, VRPLIB, Li and Lim, or Sartori and Buriol"
    raise InputError(f"the format is not recognised: expected JSON, .xlsx, CSV, {layouts}")


def _unless_table(content: bytes, rounding: str | None) -> dict[str, Any] | None:
    if json_text.is_json(content):
        document = json_text.parse(content)
        if vroom_parser.is_request(document):
            return {"request": vroom_parser.parse_request(document)}
        return problem_json.parse_problem(document)
    head = decoding.unix_lines(content[:65536].decode(errors="ignore"))
    if vrplib.is_vrplib(head):
        return vrplib.parse_vrplib(content, rounding)
    if pickup_delivery.is_sartori(head):
        return pickup_delivery.parse_sartori(content, rounding)
    if pickup_delivery.is_li_and_lim(head):
        return pickup_delivery.parse_li_and_lim(content, rounding)
    return solomon.parse_solomon(content, rounding) if solomon.is_solomon(head) else None
