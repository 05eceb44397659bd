"""gpu-nrpa vroom"""

import json
import os
import re
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .. import __version__
from ..errors import BackendError, InputError, RoadsError
from ..model.notes import Notice
from ..settings import BACKENDS, Settings
from . import console, options

if TYPE_CHECKING:
    from ..io.roads.router import Router
    from ..io.vroom.request import Request
    from ..model.plan import Order
    from ..model.problem import Problem

INTERNAL_ERROR, INPUT_ERROR, ROUTING_ERROR = 1, 2, 3
FULL_EXPLORATION = 5
_CHOICE_OF_BACK_END = re.compile(r"running on the [CG]PU:")


@click.command()
@click.argument("inline", required=False, metavar="[JSON]")
@click.option("-i", "--input", "source", type=options.PATH, help="The request.  [default: standard input]")
@click.option("-o", "--output", type=options.PATH, help="The response.  [default: standard output]")
@click.option("-l", "--limit", type=float, metavar="SECONDS", help="The search may end sooner.")
@click.option("-t", "--threads", type=int, help="[default: every core]")
@click.option(
    "-x",
    "--explore",
    type=click.IntRange(0),
    default=FULL_EXPLORATION,
    help="From 0 to 5: less takes less time.",
)
@click.option("-g", "--geometry", is_flag=True, help="Add each route's shape and distance.")
@click.option("-a", "--host", "hosts", multiple=True, metavar="PROFILE:HOST", help="An OSRM server.")
@click.option(
    "-p", "--port", "ports", multiple=True, metavar="PROFILE:PORT", help="Its port.  [default: 5000]"
)
@click.option("-r", "--router", "kind", default="osrm", help="Only osrm can be asked for roads.")
@options.roads
@click.option(
    "-c", "--choose-eta", is_flag=True, help="Plan mode: time the given steps, and report violations."
)
@click.option("-f", "--apply-tsp-fix", is_flag=True, hidden=True, expose_value=False)
@click.option("--backend", type=click.Choice(BACKENDS), default="auto", show_default=True)
@click.option("--seed", type=int, default=0, show_default=True)
@click.version_option(__version__, "-v", "--version", prog_name="gpu-nrpa")
def vroom(inline: str | None, source: Path | None, output: Path | None, **given: Any) -> None:
    """Answer a VROOM request, with VROOM's formats, flags and exit codes."""
    from ..io.files import check_writable, is_same_file, write_result

    target = None
    try:
        if output and source and is_same_file(output, source):
            raise InputError(f"{output}: writing it would overwrite the request")
        if output:
            check_writable(output)
            target = output
        answer = _answer(_read_request(inline, source), **given)
    except (InputError, BackendError, MemoryError) as error:
        code = INPUT_ERROR if isinstance(error, InputError) else INTERNAL_ERROR
        answer = {"code": ROUTING_ERROR if isinstance(error, RoadsError) else code, "error": str(error)}
        console.log(f"[Error] {error}")
    text = json.dumps(answer, separators=(",", ":"))
    if target is None:
        click.echo(text)
    else:
        try:
            write_result(target, text.encode())
        except InputError as error:
            click.echo(text)
            raise InputError(f"{error}; the response is on standard output") from None
    raise SystemExit(answer["code"])


def _log(message: str) -> None:
    """Only what is amiss, for vroom-express takes any text on standard error for bad health."""
    if _CHOICE_OF_BACK_END.match(message):
        return
    if sys.stderr.isatty() or not isinstance(message, Notice):
        console.log(message)


def _read_request(inline: str | None, source: Path | None) -> "Request":
    from ..errors import error_context
    from ..io import decoding
    from ..io.json import text as json_text
    from ..io.vroom.parser import parse_request
    from ..model import limits

    if source:
        with error_context(source):
            content = decoding.read_bytes(source)
    else:
        content = os.fsencode(inline) if inline else sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        limits.check_size(len(content))
    notes = list[str]()
    request = parse_request(json_text.parse(decoding.to_utf8(content, notes)))
    request.notes += notes
    return request


def _router(
    profile: str, hosts: Sequence[str], ports: Sequence[str], kind: str, roads: str | None
) -> "Router | None":
    """Unlike VROOM, it asks no server unless one is named."""
    from ..io.roads.network import open_router
    from ..io.roads.router import ROAD_PROFILES
    from ..io.roads.server import Server

    def of_profile(values: Sequence[str]) -> str | None:
        pairs = [
            ("car", ":", value) if re.match(r"https?://|[^:]*$", value) else value.partition(":")
            for value in values
        ]
        return next((value for name, _, value in reversed(pairs) if name == profile), None)

    if roads:
        if profile not in ROAD_PROFILES and "://" not in roads:
            raise InputError(f"the profile {profile} is none of an extract's: {', '.join(ROAD_PROFILES)}")
        return open_router(roads).for_profile(profile)
    if kind != "osrm":
        raise InputError(f"not supported: roads from -r {kind}; use -r osrm or --roads, or give the matrices")
    host, port = of_profile(hosts), of_profile(ports)
    if host is None and port is None:
        return None
    scheme, _, address = (host or "127.0.0.1").rpartition("://")
    name, slash, path = address.partition("/")
    port = port or ("443" if scheme == "https" else "5000")
    return Server(f"{scheme or ('https' if port == '443' else 'http')}://{name}:{port}{slash}{path}", profile)


def _answer(
    request: "Request", limit: float | None, explore: int, choose_eta: bool, geometry: bool, **given: Any
) -> dict[str, Any]:
    from ..io.vroom.plan_mode import checked_routes
    from ..io.vroom.problem import problem_arguments
    from ..io.vroom.response import response, solved_routes
    from ..io.vroom.roads import add_geometry, add_matrices
    from ..model.problem import Problem

    routers = cache(
        partial(_router, **{name: given.pop(name) for name in ("hosts", "ports", "kind", "roads")})
    )
    with console.progress_bar() as show:
        add_matrices(request, routers, geometry, show)
    # In plan mode the steps say where the breaks go, even if they cannot fit.
    fleet = [each._replace(breaks=[]) for each in request.vehicles] if choose_eta else request.vehicles
    problem = Problem(**problem_arguments(replace(request, vehicles=fleet)))
    console.tell(note for note in problem.notes if not isinstance(note, Notice))
    loaded = time.perf_counter()

    order: Order = [(each.name, each.given_visits) for each in request.vehicles if each.given_visits]
    if choose_eta:
        routes = checked_routes(request, problem)
    else:
        began = loaded if routers.cache_info().misses else console.BEGAN
        order = _search(problem, order, began, limit, explore, given)
        routes = solved_routes(request, problem, order)
    answer = response(request, routes)
    solved = time.perf_counter()
    if geometry:
        add_geometry(request, routes, {name or "" for name, _ in order}, routers)
    stages = {
        "loading": loaded - console.BEGAN,
        "solving": solved - loaded,
        "routing": time.perf_counter() - solved,
    }
    answer["summary"]["computing_times"] = {stage: round(1000 * seconds) for stage, seconds in stages.items()}
    return answer


def _search(
    problem: "Problem",
    initial: "Order",
    began: float,
    limit: float | None,
    explore: int,
    given: dict[str, Any],
) -> "Order":
    from ..solver import Solver
    from ..timed_search import TimingParams

    usual = TimingParams().default_seconds(len(problem.visits))
    cap = usual * (min(explore, FULL_EXPLORATION) + 1) / (FULL_EXPLORATION + 1)
    cap = cap if limit is None else min(limit, cap)
    settings = Settings(time_limit=None if cap >= usual else cap, **given)
    stop = threading.Event()
    with console.on_signals(stop.set):
        return Solver(problem, settings, initial or None, stop=stop, log=_log, began=began).run().order
