"""The tunable numbers of the search for a plan that is on time. An *attempt* is one solve with delays."""

from dataclasses import dataclass, replace

from ..search.auto.params import RouteRemovalParams
from ..search.params import SearchParams


@dataclass(frozen=True)
class OnTimeParams:
    plain_share: float = 0.1  # The plain plan takes this share of the time.
    wrap_up_share: float = 0.04  # This share is kept for the departures and the last simulation.
    wrap_up_simulations: float = 20  # Those take about as long as this many simulations, which may be more.
    least_share: float = 0.3  # The attempts get this share even so.
    first_share: float = 0.72  # The first attempt has this share of all the attempts' time.
    same_fleet_share: float = 0.9  # The first attempt's fleet is kept for this share of their time.
    min_attempts: int = 4  # These are of the short ones.
    max_attempts: int = 16
    attempt_seconds_per_visit: float = 2e-3  # With less time than this for each, there are fewer attempts.

    # Most of the cost of safety is whole vehicles, so the first attempt works hard to remove a route.
    route_removal: RouteRemovalParams = RouteRemovalParams(temperature=3.0, patience=0.6, time_share=0.75)
    absence_penalty: float = 0.018  # Every attempt has this in place of that in `AnnealingParams`.

    skewness: float = 1.9  # That of a time is about this times the spread of a service.
    # A wait makes the mean day later than the plan, which counts at low chances. So z is at least this line.
    least_z: float = 0.3
    least_z_slope: float = 0.75
    earlier_stops: int = 6  # A paid departure is priced as if this many stops came before each visit.
    scale_step: float = 0.98  # All delays are multiplied by this after a safe plan, or else divided by it.
    ample_step: float = 1.06  # Once the first fleet is given up, they also grow by this until a plan is safe.
    extra_minutes: float = 0.5  # A stop or a return that is not safe gets this much more than it lacks.
    failed_correction: float = 1.5  # If it has a correction already, that is multiplied by this first.

    days: int = 20_000  # Each plan is judged on this many, and on more where the chance is near 1.
    late_days: int = 1000  # At the chance that is asked for, a stop should be late on about this many.
    most_days: int = 200_000
    allowed_errors: float = 1.5  # To keep the first fleet, a chance may be this many standard errors low.
    # A departure is fitted to the very days that judge it, so it aims this many standard errors higher.
    departure_errors: float = 3.5
    departure_steps: int = 6  # The interval in which a vehicle might leave is halved this many times.
    lone_vehicles: int = 3  # A visit is tried alone with up to this many vehicles in each window,
    lone_choices: int = 6  # and in this many ways in all.
    insertion_visits: int = 40  # With up to this many visits, each that is missing is tried in the last plan,
    insertions: int = 8  # in this many places.

    def for_attempt(self, usual: SearchParams, is_first: bool) -> SearchParams:
        """The later ones are too short to remove a route."""
        removal = self.route_removal if is_first else replace(self.route_removal, time_share=0.0)
        annealing = replace(usual.auto.annealing, absence_penalty=self.absence_penalty)
        return replace(usual, auto=replace(usual.auto, route_removal=removal, annealing=annealing))
