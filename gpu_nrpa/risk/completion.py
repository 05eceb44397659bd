"""Visits that the delays have kept out of a safe plan, though the simulation finds room for them."""

from collections.abc import Callable, Collection, Iterator

from ..model.checker import Verdict
from ..model.plan import Order
from ..model.records import Visit
from ..model.walk import walk
from .judge import Judge, Trial

Rank = Callable[[Verdict], tuple[float, ...]]


def completed(judge: Judge, trial: Trial, left_out: Collection[str], rank: Rank) -> Trial:
    """The trial is safe, and so is the result. The visits that are `left_out` are never safe."""
    if len(judge.day.to_plan) <= judge.params.insertion_visits:
        for visit in sorted(
            _missing(judge, trial, left_out), key=lambda each: (each.level, -each.priority_points)
        ):
            trials = (judge.trial(order, trial.promises) for order in _insertions(judge, trial.order, visit))
            trial = next(
                (each for each in trials if each.is_safe and rank(each.usual) < rank(trial.usual)), trial
            )
    while lone := _lone_routes(judge, trial, left_out):
        fuller = judge.made_safe(judge.trial([*trial.order, *lone], trial.promises))
        if rank(fuller.usual) >= rank(trial.usual):
            break
        trial = fuller
    return trial


def _missing(judge: Judge, trial: Trial, left_out: Collection[str]) -> list[Visit]:
    served = {stop.visit for route in trial.verdict.routes for stop in route.stops}
    return [visit for visit in judge.day.to_plan if visit.id not in served and visit.id not in left_out]


def _insertions(judge: Judge, order: Order, visit: Visit) -> Iterator[Order]:
    """The cheapest few that are legal."""
    day, problem = judge.day, judge.day.problem
    found = []
    for name, stops in order:
        vehicle = problem.vehicles[problem.vehicle_index[name or ""]]
        before = walk(problem, vehicle, problem.stops_of(vehicle, stops), day.state(vehicle))[0]
        for place in range(len(stops) + 1):
            longer = [*stops[:place], visit.id, *stops[place:]]
            route, faults = walk(problem, vehicle, problem.stops_of(vehicle, longer), day.state(vehicle))
            found += [] if faults else [(route.cost - before.cost, name, longer)]
    for _, name, longer in sorted(found)[: judge.params.insertions]:
        yield [(own, longer if own == name else stops) for own, stops in order]


def _lone_routes(judge: Judge, trial: Trial, left_out: Collection[str]) -> Order:
    """Idle vehicles each take one of the missing visits."""
    idle = judge.day.problem.vehicle_index.keys() - {route.vehicle for route in trial.verdict.routes}
    chances = judge.alone(_missing(judge, trial, left_out), idle).items() if idle else ()
    return list({vehicle: [visit] for visit, (own, vehicle) in chances if own >= judge.chance}.items())
