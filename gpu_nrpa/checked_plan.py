"""From the order that a search has found to the plan that users get."""

from collections.abc import Mapping
from typing import Any

from .explain.diagnosis import diagnose
from .explain.reasons import explain
from .model.checker import check
from .model.plan import Order, Plan
from .model.problem import Problem
from .model.problem_places import places_of


def checked_plan(
    problem: Problem, order: Order, record: Mapping[str, Any], with_diagnosis: bool = False
) -> Plan:
    """The checker times the routes, so no figure of a plan rests on the search's arithmetic."""
    verdict = check(problem, order)
    if not verdict.legal:
        raise AssertionError(
            f"the search made an illegal plan, which is a bug: {verdict.violations[0].message}"
        )
    routes = tuple(sorted(verdict.routes, key=lambda route: problem.vehicle_index[route.vehicle]))
    unserved = explain(problem, routes)
    diagnosis = diagnose(problem, unserved) if with_diagnosis else []
    notes = (*problem.account, *problem.notes, *diagnosis)
    places = places_of(problem)
    return Plan(
        verdict.summary, routes, unserved, record, notes, places=places, start_date=problem.start_date
    )
