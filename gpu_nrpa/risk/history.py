"""Spreads, measured from days that have been driven."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..model.constants import ALWAYS, DONE
from ..model.plan import PlanLike
from ..model.problem import Problem, require_problem
from ..model.steps import Step
from ..replan.day import with_past_rows
from ..replan.old_plan import OldPlan
from ..replan.same_days import on_the_same_days

LEAST_MINUTES = 5  # Clocks are read to the minute, which would swamp anything shorter.
LEAST_SAMPLES = 10
FIT_LEVEL = 0.01  # With a lower p-value than this, the lognormal is said not to fit.


@dataclass(frozen=True)
class SpreadEstimate:
    """Of the ratios of actual to planned minutes, for services or for trips.

    Attributes:
        samples: How many ratios there are.
        spread: The coefficient of variation of the lognormal that fits them best.
        spread_error: The standard error of that.
        mean_ratio: Above 1, the planned times are too short on the whole. No spread makes up for that.
        p90: Nine tenths of the ratios are no higher than this.
        fitted_p90: The same figure for the lognormal.
        p_value: Of Shapiro and Wilk's test on the ratios' logarithms.
        fits: Whether that test leaves the lognormal standing, at the level of 1%.
    """

    samples: int
    spread: float
    spread_error: float
    mean_ratio: float
    p90: float
    fitted_p90: float
    p_value: float
    fits: bool


def estimate_spreads(history: Iterable[tuple[Problem, PlanLike]]) -> dict[str, SpreadEstimate | None]:
    """Measure how much services and trips vary, from the visits' `actual_start` and `actual_end`.

    Args:
        history: For each day or week, its problem with the actual times, and the plan that was driven.

    Returns:
        An estimate under `service` and one under `travel`. Either is None if it has under ten samples.

    Raises:
        InputError: If both have.
    """
    services: list[float] = []
    trips: list[float] = []
    for problem, plan in history:
        require_problem(problem)
        plan = on_the_same_days(problem, plan, keeps_past=False)
        problem = with_past_rows(problem, plan, None)
        for steps in OldPlan(problem, plan).routes.values():
            services += _service_ratios(problem, steps)
            trips += _trip_ratios(problem, steps)
    if max(len(services), len(trips)) < LEAST_SAMPLES:
        needed = f"{LEAST_SAMPLES} planned visits that have both an actual_start and an actual_end"
        raise InputError(
            f"a spread needs {needed}, and there are {len(services)}; is each plan its file's own?"
        )
    return {"service": _fitted(services), "travel": _fitted(trips)}


def _service_ratios(problem: Problem, steps: Sequence[Step]) -> Iterator[float]:
    """The end of a visit that is under way is only expected. A past step has its actual length already."""
    for step in [step for step in steps if step.visit and step.is_served]:
        visit = problem.visit_or_blank(step.visit or "")
        planned = visit.duration if step.status else step.service
        start, end = visit.actual_start, visit.actual_end
        if start is not None and end is not None and end > start and visit.status in (None, DONE):
            yield from [(end - start) / planned] if planned >= LEAST_MINUTES else []


def _trip_ratios(problem: Problem, steps: Sequence[Step]) -> Iterator[float]:
    """Only of trips after which the vehicle had nothing to wait for, for arrivals are not recorded."""
    for before, step in pairwise(steps):
        if not (before.visit and step.visit) or step.driving < LEAST_MINUTES or step.promise:
            continue
        left = problem.visit_or_blank(before.visit).actual_end
        start = problem.visit_or_blank(step.visit).actual_start
        opens, _ = step.window or ALWAYS
        if (
            left is not None
            and start is not None
            and opens <= left < start
            and not problem.links.of(step.visit)
        ):
            yield (start - left) / step.driving


def _fitted(ratios: Sequence[float]) -> SpreadEstimate | None:
    from scipy import stats

    if len(ratios) < LEAST_SAMPLES:
        return None
    logarithms = np.log(ratios)
    deviation = float(logarithms.std(ddof=1))
    spread = math.sqrt(math.expm1(deviation**2))
    # The test takes at most 5,000 values.
    p_value = float(stats.shapiro(logarithms[-5000:]).pvalue) if np.ptp(logarithms[-5000:]) > 1e-9 else 1.0
    return SpreadEstimate(
        samples=len(ratios),
        spread=spread,
        spread_error=spread / math.sqrt(2 * (len(ratios) - 1)),
        mean_ratio=float(np.mean(ratios)),
        p90=float(np.quantile(ratios, 0.9)),
        fitted_p90=math.exp(logarithms.mean() + stats.norm.ppf(0.9) * deviation),
        p_value=p_value,
        fits=p_value >= FIT_LEVEL,
    )
