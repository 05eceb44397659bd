"""Planning the rest of a day, given a way to solve an ordinary problem."""

from collections.abc import Callable
from dataclasses import replace

from ..model.changes import changes_between
from ..model.checker import Verdict, check
from ..model.plan import Order, Plan, figure_of
from ..model.problem import Promises
from ..model.reasons import explain
from .remainder import Anchor
from .rest_of_day import RestOfDay


def usual_move_cost(day: RestOfDay, old: Verdict) -> float:
    """The mean cost of a stop in the old plan, without the fixed costs."""
    figure = figure_of(day.objective)
    total = getattr(old.summary, figure)
    if figure == "cost":
        used = {route.vehicle for route in old.routes}
        total -= sum(vehicle.fixed_cost for vehicle in day.whole.vehicles if vehicle.id in used)
    return max(0.0, total) / max(1, sum(len(route.stops) for route in old.routes))


def plan_rest(day: RestOfDay, move_cost: float | None, solve: Callable[[Order], Plan]) -> Plan:
    """`solve` plans `day.problem`, from an initial order."""
    problem = day.problem
    known = [
        (name, [visit for visit in visits if visit in problem.visit_index])
        for name, visits in day.remaining_order(day.before)
    ]
    initial = day.anchored([(name, visits) for name, visits in known if name in problem.vehicle_index])
    old = day.verdict(initial)
    move_cost = usual_move_cost(day, old) if move_cost is None else move_cost
    promised = {visit: name for name, visits in initial for visit in visits if name}
    problem.promises = Promises(promised, move_cost)
    found = solve(initial)

    order = _made_legal(day, day.anchored(found.order))
    verdict = day.verdict(order)
    if old.legal and old.summary.rank(day.objective) <= verdict.summary.rank(day.objective):
        order, verdict = initial, old
    anchors = {visit.id for visit in problem.visits if isinstance(visit, Anchor)}
    unserved = tuple(
        each for each in explain(problem, check(problem, order).routes) if each.visit not in anchors
    )
    notes = (*day.whole.account, *day.whole.notes, *verdict.notes)
    search = {**found.search, "move_cost": move_cost} | ({"now": day.now} if day.now > -float("inf") else {})
    plan = Plan(verdict.summary, verdict.routes, unserved, search, notes)
    kept = {stop.visit for past in day.pasts.values() for stop in past.stops}
    changes = changes_between(day.whole, day.before, plan.order)
    return replace(plan, changes=tuple(change for change in changes if change.visit not in kept))


def _made_legal(day: RestOfDay, order: Order) -> Order:
    """A route that the search made without its anchor may break a limit with it. It loses its last stops."""
    while broken := {violation.vehicle for violation in day.verdict(order).violations}:
        order = [(name, visits[:-1] if name in broken else visits) for name, visits in order]
    return order
