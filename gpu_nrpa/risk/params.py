"""The tunable numbers of the search for a plan that is on time. An *attempt* solves one padded problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class OnTimeParams:
    plain_share: float = 0.1  # The plain plan takes this share of the time.
    wrap_up_share: float = 0.04  # This share is kept for the departures and the last simulation.
    first_share: float = 0.55  # The first attempt has this share of all the attempts' time.
    same_fleet_share: float = 0.85  # The first attempt's fleet is kept for this share of their time.
    min_attempts: int = 6  # These are of the short ones.
    max_attempts: int = 16
    attempt_seconds_per_visit: float = 2e-3  # With less time than this for each, there are fewer attempts.

    carried_share: float = 0.9  # Waiting absorbs the rest of the variance that builds up along a route.
    skewness: float = 1.9  # That of a delay is about this times the spread of a service.
    ample_step: float = 1.12  # Once the first fleet is given up, padding grows by this until a plan is safe.
    scale_step: float = 0.98  # All padding is multiplied by this after a safe plan, or else divided by it.
    near_chance: float = 0.98  # A stop or a return with a lower chance has its own padding corrected.
    extra_minutes: float = 0.5  # One that is not safe gets this much more than it lacks.
    most_relief: float = 0.3  # One that is safe may lose up to this share of a whole route's padding.
    kept_correction: float = 0.8  # After each attempt, any other keeps this share of its correction.

    days: int = 20_000  # Each plan is judged on this many, and on more where the chance is near 1.
    late_days: int = 1000  # At the chance that is asked for, a stop should be late on about this many.
    most_days: int = 200_000
    # A departure is fitted to the very days that judge it, so it aims this many standard errors higher.
    departure_errors: float = 3.5
    departure_steps: int = 6  # The interval in which a vehicle might leave is halved this many times.
    lone_vehicles: int = 3  # A visit is tried alone with up to this many vehicles in each window,
    lone_choices: int = 6  # and in this many ways in all.
    insertion_visits: int = 40  # With up to this many visits, each that is missing is tried in the last plan,
    insertions: int = 8  # in this many places.
