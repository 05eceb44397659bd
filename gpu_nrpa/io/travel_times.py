"""What `speed` and `travel_factor` do to a problem's travel times, and what the user is told of it."""

from ..errors import InputError, error_context
from ..model.notes import Notice
from ..model.problem import Problem
from ..model.values import to_number

LEAST_FACTOR, MOST_FACTOR = 0.1, 10  # a larger one is most likely a percentage


def to_travel_factor(factor: float | None) -> float:
    if factor is None:
        return 1
    with error_context("travel-factor"):
        if not LEAST_FACTOR <= to_number(factor) <= MOST_FACTOR:
            raise InputError(
                f"expected {LEAST_FACTOR:g} to {MOST_FACTOR:g}, found {factor:g}; "
                "1.3 makes every trip 30% longer"
            )
    return float(factor)


def scale_travel(problem: Problem, factor: float) -> None:
    """It comes after the estimates, so that a distance which is estimated from a time stays as it is."""
    if factor != 1:
        problem.travel = problem.travel._replace(durations=problem.travel.durations * factor)
        problem.profiles = {
            name: travel._replace(durations=travel.durations * factor)
            for name, travel in problem.profiles.items()
        }
        problem.notes.append(Notice(f"every travel time is multiplied by {factor:g}"))


def unused_speed(problem: Problem) -> str:
    """The warning for a speed that is given to a problem whose travel times are known."""
    effect = "is not used" if "distances" in problem.given_matrices else "only estimates the distances"
    return f"the speed {effect}, for the travel times are known; --travel-factor 1.3 makes them 30% longer"
