"""A plan on many simulated days."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Integral

from ..engine.threads import ThreadPool
from ..errors import checked_number
from ..model import limits
from ..model.constants import TOLERANCE
from ..model.notes import listing
from ..model.plan import PlanLike, Route
from ..model.problem import Problem, require_problem
from ..model.records import Visit
from ..model.risk import Risk, RiskSummary, RouteRisk, VisitRisk
from ..replan.check import CheckedPlan
from ..replan.now import Now
from ..replan.reports import is_reported
from ..settings import Settings, core_count
from .events import events_of
from .simulator import Simulator, start_quantiles
from .spreads import Spreads

DAYS = 10_000
APPOINTMENT_HINT = "any overrun counts as late, unless you add --windows-bound start"


def simulate(
    problem: Problem,
    plan: PlanLike,
    *,
    service_spread: float | None = None,
    travel_spread: float | None = None,
    days: int = DAYS,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    device: int = 0,
    now: Now | None = None,
) -> Risk:
    """Find how often each stop and each route of a plan is on time, when services and trips vary.

    Args:
        problem: The plan's problem.
        plan: As for `check`, which times it.
        service_spread: The coefficient of variation of a service. The default of 0.25 is an assumption.
        travel_spread: That of a trip. The default of 0.15 is an assumption.
        days: How many to simulate.
        seed: The same one gives the same result on every back end.
        backend: `cuda`, `cpu`, `reference`, or `auto`, which takes a GPU only for very many days.
        threads: CPU threads. The default is one for each core.
        device: The number of the CUDA device.
        now: As for `check`. What has happened by then does not vary.

    Raises:
        InputError: If an argument is wrong.
        BackendError: If the back end that was asked for cannot run.
    """
    require_problem(problem)
    settings = Settings(backend=backend, seed=seed, threads=threads, device=device)
    spreads = Spreads.of(service_spread, travel_spread)
    log = logging.getLogger("gpu_nrpa").info
    return risk_of_checked(CheckedPlan(problem, plan, now), spreads, checked_days(days), settings, log)


def checked_days(days: int) -> int:
    return checked_number("days", days, Integral, 1, limits.SIMULATED_DAYS)


def risk_of_checked(
    checked: CheckedPlan, spreads: Spreads, days: int, settings: Settings, log: Callable[[str], None]
) -> Risk:
    routes = checked.verdict.routes
    now = checked.day.now if checked.day else -math.inf
    with closing(ThreadPool(settings.threads or core_count())) as pool:
        events = days * sum(len(route.steps) for route in routes)
        simulator = Simulator.open(settings, pool, log, events)
        risk = risk_of(simulator, checked.problem, routes, now, spreads, days, settings.seed)
    broken = [f"the plan breaks a rule: {each.message}" for each in checked.verdict.violations]
    return replace(risk, notes=(*risk.notes, *_doubts(checked.problem, risk, now), *broken))


def has_no_room(problem: Problem, visit: Visit) -> bool:
    """Whether its service must just fill its window, as an appointment's does."""
    is_filled = all(closes - opens <= visit.duration + TOLERANCE for opens, closes in visit.all_windows)
    return is_filled and problem.windows_bound == "service" and visit.duration > 0


def _doubts(problem: Problem, risk: Risk, now: float) -> list[str]:
    visits = [problem.visit_or_blank(each.visit) for each in risk.visits]
    doubts = []
    if filled := [visit.id for visit in visits if has_no_room(problem, visit)]:
        doubts.append(f"the windows of {listing(filled)} are as long as the services, so {APPOINTMENT_HINT}")
    if math.isinf(now) and (reported := [visit.id for visit in visits if is_reported(visit)]):
        doubts.append(f"the statuses and actual times of {listing(reported)} count only with --now")
    return doubts


def risk_of(
    simulator: Simulator,
    problem: Problem,
    routes: Sequence[Route],
    now: float,
    spreads: Spreads,
    days: int,
    seed: int,
) -> Risk:
    events, of_visit, of_route = events_of(problem, routes, now, spreads, seed)
    counts = simulator.counts(events, days)
    chances = (counts.on_time / days).tolist()
    early, middle, late = start_quantiles(events, counts, (0.1, 0.5, 0.9))
    visits = [
        VisitRisk(visit, chances[at], early[at], middle[at], late[at]) for visit, at in of_visit.items()
    ]
    ends = [RouteRisk(route.vehicle, chances[at], late[at]) for route, at in zip(routes, of_route)]
    summary = RiskSummary(
        expected_late=math.fsum(1 - visit.on_time for visit in visits),
        worst_on_time=min((chances[at] for at in (*of_visit.values(), *of_route)), default=1.0),
    )
    return Risk(
        days, tuple(visits), tuple(ends), summary, spreads.service, spreads.travel, tuple(spreads.notes)
    )
