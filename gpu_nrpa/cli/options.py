"""Options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..model.plan import OBJECTIVES, WINDOW_BOUNDS
from ..settings import ALGORITHM_NAMES, BACKENDS, MOVE_CODES, Settings

PATH = click.Path(path_type=Path, readable=False)
READING = (
    "matrix",
    "roads",
    "rounding",
    "speed",
    "travel_factor",
    "windows_bound",
    "columns",
    "date",
    "dates",
    "depot",
    "vehicles",
    "shift",
    "mapping",
    "duration",
    "geocoder",
)


def _together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _columns(
    context: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    columns: dict[str, str] = {}
    for pair in pairs:
        header, _, name = (part.strip() for part in pair.rpartition("="))
        if not (header and name) or columns.setdefault(header, name) != name:
            raise click.BadParameter(f"expected 'HEADER=name', once for each header; found {pair!r}")
    return columns or None


def _time(context: click.Context, option: click.Parameter, text: str | None) -> float | str | None:
    """A bare number is minutes, as in files. One that could be an hour, or hhmm, is refused."""
    if text is None or not re.fullmatch(r"\d+(\.\d+)?", text):
        return text
    if float(text) <= 24 or re.fullmatch(r"([01]\d|2[0-3])[0-5]\d", text):
        raise click.BadParameter(f"{text} could be minutes or a time of day; write it like 11:00")
    return float(text)


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON alone on standard output.")
device = click.option("--device", type=int, default=0, metavar="N", help="The CUDA device to use.")
threads = click.option("--threads", type=int, help="CPU threads.  [default: every core]")

roads = click.option(
    "--roads",
    metavar="REGION.osm.pbf|URL",
    help="Real roads, from an OpenStreetMap extract or an OSRM server.",
)
now = click.option(
    "--now",
    callback=_time,
    metavar="TIME",
    help="Like 11:00 or '2027-03-02 11:00'. What the plan has begun before this stays as it is.",
)
spreads = _together(
    click.option(
        "--service-spread",
        type=float,
        metavar="CV",
        help="A service's standard deviation over its mean.  [default: 0.25, an assumption]",
    ),
    click.option(
        "--travel-spread", type=float, metavar="CV", help="A trip's.  [default: 0.15, an assumption]"
    ),
)
outputs = click.option(
    "-o",
    "--output",
    "outputs",
    type=PATH,
    multiple=True,
    help=".json, .csv, .xlsx, .sol, .html, .geojson or .ics; repeat for several."
    " With {person} in the name, each person gets a file.",
)

reading = _together(
    roads,
    click.option(
        "--matrix",
        type=PATH,
        metavar="FILE",
        help="Saved road matrices of OSRM, openrouteservice, GraphHopper or Valhalla.",
    ),
    click.option(
        "--rounding",
        type=click.Choice(["none", "round", "trunc", "dimacs"]),
        help="For Solomon and VRPLIB distances: exact, nearest integer, down to one, or down to a tenth.",
    ),
    click.option(
        "--speed", type=float, metavar="KM/H", help="For travel that has to be estimated.  [default: 50]"
    ),
    click.option(
        "--travel-factor", type=float, metavar="F", help="Multiplies every travel time: 1.3 is 30% longer."
    ),
    click.option(
        "--windows-bound",
        type=click.Choice(WINDOW_BOUNDS),
        help="Whether the whole service or only its start lies in a window.  [default: service]",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_columns,
        metavar="'HEADER=name'",
        help="What a column means; HEADER=remark only carries it along. Repeat for several.",
    ),
    click.option(
        "--mapping",
        type=PATH,
        metavar="FILE.toml",
        help="Read tables exactly as this file of `columns` says.",
    ),
    click.option(
        "--duration", type=float, metavar="MINUTES", help="For the visits of a table that give none."
    ),
    click.option(
        "--geocoder", metavar="URL", help="Send addresses that lack coordinates to this Nominatim server."
    ),
    click.option("--date", metavar="YYYY-MM-DD", help="The day to plan, of tables that hold several."),
    click.option("--dates", metavar="FIRST..LAST", help="The days to plan, like 2027-03-01..2027-03-05."),
    click.option("--depot", metavar="LAT,LON", help="Where the vehicles start, if no table says."),
    click.option("--vehicles", type=int, metavar="N", help="How many there are, for one table of stops."),
    click.option("--shift", metavar="08:00-17:00", help="Their hours, if no table gives them."),
)

searching = _together(
    click.option("--algorithm", type=click.Choice(ALGORITHM_NAMES), default="auto", show_default=True),
    click.option("--backend", type=click.Choice(BACKENDS), default="auto", show_default=True),
    click.option(
        "--objective", type=click.Choice(OBJECTIVES), help="After missed visits.  [default: the format's]"
    ),
    click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="[default: 1 s per 20 visits up to 60 s, or 1 s per 500]",
    ),
    click.option("--level", type=int, help="Levels of nesting."),
    click.option(
        "--iterations", type=int, help="Bounds the run by work, so it repeats exactly. In NRPA, per level."
    ),
    click.option("--batch", type=int, help="Playouts on one frozen policy or, in auto, from one plan."),
    click.option("--searches", type=int, help="Searches side by side."),
    click.option("--alpha", type=float, default=1.0, show_default=True, help="The step of adapt."),
    click.option(
        "--move-code",
        type=click.Choice(MOVE_CODES),
        default=Settings.move_code,
        show_default=True,
        help="NRPA's moves share a weight along an edge, for a type of vehicle, or for one vehicle.",
    ),
    click.option(
        "--runs", type=int, default=1, show_default=True, help="Independent runs; the best is kept."
    ),
    click.option("--seed", type=int, default=0, show_default=True),
    threads,
    device,
)


def split_reading(options: dict[str, Any]) -> dict[str, Any]:
    """Take the readers' options out of `options`."""
    return {name: options.pop(name) for name in READING}
