"""The tunable numbers of `auto`.

Temperatures and penalties are in *edges*: multiples of the usual cost of an edge in a good plan.
A *sweep* is one repair playout for each visit.
"""

from dataclasses import dataclass

Temperatures = tuple[float, float]  # at the start and at the end, in edges


@dataclass(frozen=True)
class AnnealingParams:
    long_temperatures: Temperatures = (2.0, 0.02)  # These make a new plan of an old one.
    short_temperatures: Temperatures = (0.3, 0.02)  # These keep most of a plan.

    # A plan is cut into subproblems of whole routes, anew for each epoch.
    min_epochs: int = 40  # An annealing has this many, if each search then runs for between these two times.
    min_epoch_seconds: float = 0.005
    max_epoch_seconds: float = 0.06
    # A card waits while the host cuts, so with batches an epoch lasts about 20 times as long as that takes.
    min_batched_epoch_seconds: float = 0.038
    batched_seconds_per_subproblem: float = 0.006
    subproblem_visits: int = 200  # Subproblems get as small as half of this, to give each search its own.
    subproblem_routes: int = 12  # Where routes are long, a subproblem grows up to twofold to hold this many.
    # With batches, a subproblem is too large for some playouts rather than have fewer routes than this. If it
    # has fewer even so, the merge ranks by margin.
    batched_subproblem_routes: int = 10
    idle_vehicles: int = 4  # Each subproblem has this many at hand.
    costly_route: float = 8.0  # Annealing starts no route if every fixed cost is over this many edges.

    unserved_penalty: float = 3.0  # An absent visit costs at least this many edges.
    penalty_step: float = 1.3  # After each epoch, that penalty is multiplied or divided by up to this.
    # Each playout adds this many edges to an absent visit's penalty, times the root of the temperature.
    absence_penalty: float = 0.006
    absence_half_life: int = 10_000  # What absences have added fades by half in this many playouts.


@dataclass(frozen=True)
class RouteRemovalParams:
    temperature: float = 1.0
    choice_jitter: float = 1.5  # A route looks up to this factor fuller than it is.
    patience: float = 0.1  # An attempt with one visit absent may go this share of the time without a gain.
    time_share: float = 0.35  # Attempts may take this share of the time, and later of one thread.
    compared_fleets: int = 3  # The search goes on from the best of the smallest few fleets that it reached.


@dataclass(frozen=True)
class PopulationParams:
    sweeps_per_visit: float = 2  # A first plan needs this many sweeps for each visit of the problem.
    short_staffed_factor: float = 15  # It needs this many times more to find room for unserved visits.
    first_plans_share: float = 0.4  # The first plans may take this share of the time.
    first_plans_stretch: float = 2  # They take no more than this many times what they need.
    min_size: int = 3  # With time for fewer plans than this, one plan takes all the time.
    max_size: int = 12
    routes_for_a_batch: int = 32  # With batches, a plan with fewer routes turns to a population sooner.
    # Two plans compete if they are closer than this share of the first plans' mean distance. It falls to 0.
    min_diversity: float = 0.5
    child_playouts: int = 3500  # Each child is annealed for this long.
    patience: float = 0.1  # With no time limit, this many children per pair of visits may bring no gain.


@dataclass(frozen=True)
class RoutePoolParams:
    """Set partitioning."""

    capacity: int = 1500  # Beyond this many routes, the oldest are dropped.
    max_columns: int = 600  # This many routes, by reduced cost, reach the integer programme.
    time_share: float = 0.08  # It may take this share of one thread.
    max_seconds: float = 1.0  # An attempt cannot be interrupted, so it takes no longer than this.
    deterministic_checks: int = 20  # With no clock, branch and bound looks at its limits this many times.


@dataclass(frozen=True)
class AutoParams:
    seconds_per_iteration: float = 1e-4  # An iteration is this much nominal work for each visit.
    min_priced_visits: int = 50  # An iteration on a smaller problem is as long as on this many.
    opening_share: float = 0.02  # NRPA's search, and each descent, may take this share of the time.
    opening_sweeps: int = 30  # They take no longer than this many sweeps.
    few_roads_share: float = 0.25  # Where most roads are missing, NRPA may take this share of the time.
    annealing: AnnealingParams = AnnealingParams()
    route_removal: RouteRemovalParams = RouteRemovalParams()
    population: PopulationParams = PopulationParams()
    route_pool: RoutePoolParams = RoutePoolParams()
