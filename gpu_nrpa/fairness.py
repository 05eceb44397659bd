"""A plan between the cheapest and the most balanced, and what it costs."""

from collections import Counter
from dataclasses import replace
from typing import Any

from .model.effort import total_effort
from .model.people import person_of
from .model.plan import Plan, figure_of
from .model.problem import Problem

CHEAPEST_SHARE = 0.5  # The search for the cheapest plan takes this share of the time.


def balance_rate(fairness: float, cheapest: Plan) -> float:
    """At a fairness of 0.5, one per cent of `balanced` is worth one per cent of the cheapest plan's cost."""
    summary = cheapest.summary
    cost = getattr(summary, figure_of(cheapest.search["objective"]))
    return fairness / (1 - fairness) * (cost or 1.0) / (summary.balanced or 1.0)


def with_its_price(problem: Problem, fairness: float, fair: Plan, cheapest: Plan) -> Plan:
    """`fair`, with the effort of both searches and the record of what its fairness cost."""
    figure = figure_of(cheapest.search["objective"])
    least, own = (getattr(plan.summary, figure) for plan in (cheapest, fair))
    record: dict[str, Any] = {
        "setting": fairness,
        "figure": figure,
        "cheapest": min(least, own),
        "extra": max(0.0, own - least),
        "visits": _fewest_and_most_visits(problem, fair),
        "visits_in_cheapest": _fewest_and_most_visits(problem, cheapest if least < own else fair),
    }
    effort = total_effort([cheapest.search, fair.search])
    return replace(fair, search={**fair.search, **effort, "fairness": record})


def _fewest_and_most_visits(problem: Problem, plan: Plan) -> list[int]:
    """Of a person, over all their days."""
    counts = Counter(dict.fromkeys(map(person_of, problem.vehicle_index), 0))
    for route in plan.routes:
        counts[person_of(route.vehicle)] += len(route.stops)
    return [min(counts.values(), default=0), max(counts.values(), default=0)]
