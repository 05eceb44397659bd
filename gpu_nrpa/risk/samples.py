"""A plan to simulate, for checking a back end and for measuring it."""

import math
import time
from typing import Any

from ..model.checker import check
from ..model.problem import Problem
from .arrays import Events
from .events import events_of
from .simulator import Simulator
from .spreads import Spreads

COMPARED_DAYS = 600  # These are more than a block of the CPU's, and fill no whole number of warps.
FIRST_DAYS = 64


def sample_events(problem: Problem) -> Events:
    """The visits are dealt out by their windows. A plan need not be legal to be simulated."""
    visits = sorted(problem.visits, key=lambda visit: visit.all_windows[0][1])
    fleet = problem.vehicles
    order = {
        vehicle.id: [visit.id for visit in visits[place :: len(fleet)]] for place, vehicle in enumerate(fleet)
    }
    return events_of(problem, check(problem, order).routes, -math.inf, Spreads.of(None, None), 0).events


def agree(simulator: Simulator, oracle: Simulator, problem: Problem) -> bool:
    events = sample_events(problem)
    return simulator.counts(events, COMPARED_DAYS).equals(oracle.counts(events, COMPARED_DAYS))


def days_per_second(simulator: Simulator, events: Events, seconds: float) -> dict[str, Any]:
    """The days are doubled until they take at least half of these seconds."""
    days = FIRST_DAYS
    simulator.counts(events, 1)
    while True:
        began = time.perf_counter()
        simulator.counts(events, days)
        taken = time.perf_counter() - began
        if taken >= seconds / 2:
            return {"days": days, "days_per_second": round(days / taken, 1)}
        days *= 2
