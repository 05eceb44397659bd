"""A vehicle that is on its way to a linked visit waits there if the other visit runs late."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ..model.constants import TOLERANCE, Interval
from ..model.problem import Problem
from ..model.state import State
from ..model.steps import break_steps
from ..model.walk import walk
from .past import Past


def waiting_for_links(problem: Problem, past: Past, times: Mapping[str, Interval]) -> Past:
    """`times` has the start and the end that each visit would have if the old plan went on."""
    *behind, step = past.state.steps
    vehicle = past.vehicle
    if not (vehicle and past.is_driving and step.visit in problem.links.group_of):
        return past
    visit = problem.visit_or_blank(step.visit)
    starts = [times[other][0] for other in problem.links.crew(visit.id) if other in times]
    if visit.after and visit.after in times:
        starts.append(times[visit.after][1] + visit.gap[0])
    start = max(starts, default=step.start)
    location = problem.location_of(vehicle.id, behind[-1])
    if start <= step.start + TOLERANCE or location is None:
        return past
    leaving = State(location, step.leaves, past.state.breaks, tuple(behind))
    route, faults = walk(problem, vehicle, [visit], leaving, held={visit.id: (start, math.inf)})
    if faults:
        return past
    stop = route.stops[-1]
    taken = {
        each.number: (each.start, each.end) for each in break_steps(route.steps) if each.start < stop.start
    }
    breaks = tuple(
        rule.fixed_at(taken[rule.number]) if rule.number in taken else rule.not_before(stop.end)
        for rule in past.state.breaks
    )
    step = replace(step, start=stop.start, end=stop.end)
    return replace(past, state=State(visit.location, stop.end, breaks, (*behind, step)))
