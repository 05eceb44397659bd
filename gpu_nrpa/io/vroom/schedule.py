"""The checker's walk of a route, in VROOM's form: every break is a step, and the vehicle leaves late."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model.breaks import Break, in_order
from ...model.constants import TOLERANCE, Interval
from ...model.plan import Route, Violation
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.state import State
from ...model.steps import Step, StepKind, break_step, break_steps, start_step
from ...model.walk import walk


class Schedule(NamedTuple):
    """Each step's `driving` is the part of a trip since the step before it, so a break may have some too."""

    steps: list[Step]
    route: Route
    faults: list[Violation]


def schedule_of(
    problem: Problem, vehicle: Vehicle, visits: Sequence[Visit], breaks: Sequence[Break], leaves: Interval
) -> Schedule:
    """It is timed from the first moment in `leaves`, and then leaves as late as delays nothing at its end."""

    def leaving_at(departure: float) -> Schedule:
        rules = in_order([rule.not_before(departure) for rule in breaks])
        state = State(vehicle.start, departure, rules, (start_step(departure),))
        route, faults = walk(problem, vehicle, visits, state)
        return Schedule(_split_at_breaks(_with_later_breaks(route.steps, rules)), route, faults)

    early = leaving_at(leaves[0])
    delay = min(_harmless_delay(early.steps, {rule.number: rule for rule in breaks}), leaves[1] - leaves[0])
    if delay <= TOLERANCE:
        return early
    late = leaving_at(leaves[0] + delay)
    is_as_good = (
        len(late.faults) <= len(early.faults) and late.steps[-1].end <= early.steps[-1].end + TOLERANCE
    )
    return late if is_as_good else early


def _with_later_breaks(steps: Sequence[Step], rules: Sequence[Break]) -> list[Step]:
    """Our route may end before a break. VROOM's waits for it."""
    *before, end = steps
    taken = {step.number for step in break_steps(steps)}
    free = end.arrival
    for rule in [rule for rule in rules if rule.number not in taken]:
        start = rule.first_start(free)
        start = rule.latest if start is None else start
        free = start + rule.duration
        before.append(break_step(start, free, rule.number))
    return [*before, end]


def _split_at_breaks(steps: Sequence[Step]) -> list[Step]:
    """The vehicle drives whenever it can. A break has the load of the trip that it pauses."""
    split = [steps[0]]
    paused: list[Step] = []
    for step in steps[1:]:
        if step.kind is StepKind.BREAK:
            paused.append(step)
            continue
        left = step.driving
        for each in paused:
            now = split[-1].end
            driving = max(0.0, min(left, each.start - now))
            left -= driving
            split.append(replace(each, arrival=now + driving, driving=driving, load=split[-1].load))
        paused = []
        arrival = split[-1].end + left
        times = {"start": arrival, "end": arrival} if step.kind is StepKind.END else {}
        split.append(replace(step, arrival=arrival, driving=left, **times))  # type: ignore[arg-type]
    return split


def _harmless_delay(steps: Sequence[Step], rules: Mapping[int, Break]) -> float:
    """The waiting that a later departure would absorb, with each step in the window that it has."""
    delay = math.inf
    waited = 0.0
    for step in steps[1:-1]:
        waited += step.start - step.arrival
        if step.kind is StepKind.BREAK:
            windows = rules[step.number].starts
            closes = next((closes for _, closes in windows if step.start <= closes + TOLERANCE), step.start)
            delay = min(delay, waited + step.driving + closes - step.start)
        elif step.window:
            delay = min(delay, waited + max(0.0, step.window[1] - step.start))
    return min(delay, waited)
