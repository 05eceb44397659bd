"""The tunable numbers of `auto`.

Temperatures and penalties are in *edges*: multiples of the median cost of an edge in a good plan.
Lengths of annealing are in *sweeps*: one repair playout for each visit.
"""

from dataclasses import dataclass

Temperatures = tuple[float, float]  # at the start and at the end, in edges


@dataclass(frozen=True)
class AnnealingParams:
    # The penalty on unserved visits is steered so that `worse_share` of the steps serve less than the best.
    worse_share: float = 0.3
    penalty_gain: float = 0.4  # of its logarithm, per chunk and unit of error
    first_penalty: float = 8.0  # edges
    min_penalty: float = 1.0  # edges
    max_penalty_factor: float = 100  # over the first; beyond it, go back to the best plan
    restart_penalty_factor: float = 4  # over the first, after going back
    chunks: int = 200  # in one annealing, if each lasts between these two:
    min_chunk_seconds: float = 0.002
    max_chunk_seconds: float = 0.01
    submit_seconds: float = 0.5  # between two submissions of the best plan so far
    # Any hotter, swaps hand the routes to vehicles at random, and full routes cannot swap back as they cool.
    max_vehicle_swap_temperature: float = 0.25  # edges

    # A large problem is annealed in subproblems, which are cut anew for each epoch.
    subproblem_visits: int = 200  # down to half of this, to give every thread one
    subproblem_routes: int = 12  # on the CPU, longer routes get more visits, to make this many; up to:
    max_subproblem_visits: int = 400
    spare_vehicles: int = 4  # for each subproblem
    subproblem_penalty: float = 20.0  # edges; it is not steered
    epoch_sweeps: int = 30
    min_epochs: int = 8  # unless a subproblem would get less than:
    min_subproblem_seconds: float = 0.01
    max_epoch_seconds: float = 0.5  # so that subproblems are cut anew often


@dataclass(frozen=True)
class FleetParams:
    """Route removal, and placing the visits that it leaves absent."""

    max_share: float = 0.55  # of the time that is left
    many_absent: int = 3  # visits; with more than this the day is short-staffed, and an attempt ends after:
    short_staffed_share: float = 0.02  # of the time that is left
    # How long an attempt may go without getting closer, as a share of that time, by visits still absent.
    patience: tuple[float, ...] = (0.35, 0.35, 0.15, 0.06, 0.03)
    short_patience: float = 0.15  # factor unless vehicles count, for annealing pursues the rest too
    full_patience_visits: int = 100  # above this, distance needs more of the time, so patience falls
    patience_exponent: float = 0.3  # as this power of the visits
    max_patience_sweeps: int = 40  # per visit, which ends hopeless attempts on small problems
    first_slice_seconds: float = 0.001  # between two comparisons of the threads; it doubles up to:
    max_slice_seconds: float = 0.02
    chunk_seconds: float = 0.002
    phase_sweeps: int = 10  # of acceptance by absences and of annealing, in turn
    temperature: float = 0.9  # edges
    unserved_penalty: float = 6.0  # edges
    choice_jitter: float = 1.5  # a route looks up to this factor fuller than it is


@dataclass(frozen=True)
class PopulationParams:
    initial_share: float = 0.3  # of the time, for the first plans
    initial_sweeps: int = 130  # for each; up to `max_initial_stretch` times that if there is time
    max_initial_stretch: float = 2
    initial_temperatures: Temperatures = (1.5, 0.05)
    min_size: int = 3  # plans; with time for fewer, each thread makes one, in `short_initial_share`
    max_size: int = 12
    short_initial_share: float = 0.8
    fleet_sizes: int = 3  # the smallest few that the first plans start from, unless vehicles count
    route_removal_time_factor: float = 1.5  # of a first plan's time, to reach the fewest vehicles again
    min_sweep_visits: int = 20  # a sweep of a smaller problem has this many steps

    offspring: int = 6  # of one thread in one generation
    offspring_sweeps: int = 40
    offspring_temperatures: Temperatures = (0.5, 0.03)
    leftover_share: float = 0.25  # of an offspring's time; less than this is added to the last one's
    placing_share: float = 0.5  # of an offspring's time, to place its absent visits
    route_removal_share: float = 0.15  # of the offspring, where vehicles do not count by themselves
    exchange_share: float = 0.2  # of the offspring, which move a route to an idle vehicle of another type
    exchange_draws: int = 3  # such moves, of which the cheapest is made
    exchange_time_factor: float = 3  # over another offspring's time
    exchange_temperatures: Temperatures = (1.0, 0.05)
    min_diversity: float = 0.1  # at first, plans with under this share of different edges compete

    # With no limit, the search ends after this many generations without a gain, and more for its size.
    patience: int = 2
    visit_pairs_per_patience: int = 100


@dataclass(frozen=True)
class RoutePoolParams:
    """Set partitioning."""

    capacity: int = 1500  # routes; the oldest go first
    max_columns: int = 600  # routes that reach the integer programme, by reduced cost
    time_share: float = 0.15  # of one thread
    failure_factor: float = 0.5  # on that share, for each attempt in a row that finds nothing; down to:
    least_factor: float = 0.2
    max_seconds: float = 1.0  # at a time
    # When the clock must not decide:
    deterministic_share: float = 0.5  # of the budget, at the usual prices of simplex iterations
    deterministic_checks: int = 20  # of its limits by branch and bound, which then stops


@dataclass(frozen=True)
class AutoParams:
    seconds_per_iteration: float = 1e-4  # nominal, per visit, when `iterations` bounds the work
    min_priced_visits: int = 50
    initial_search_share: float = 0.02  # of the time, and at most:
    initial_search_seconds_per_visit: float = 0.005
    descent_share: float = 0.02  # of the time, and at most:
    descent_sweeps: int = 30
    descent_temperatures: Temperatures = (0.2, 0.02)
    medium_visits: int = 100  # above this, the CPU's population has `SearchParams.medium_population`
    large_visits: int = 400  # above this, one plan is annealed in subproblems, in place of a population
    large_visits_with_loads_alone: int = 150  # and one vehicle type: slow cooling then beats a population
    large_temperatures: Temperatures = (2.0, 0.015)
    # Swapped tails spread a route out, and then subproblems of whole routes no longer hold their neighbours.
    # Where vehicles have a fixed cost, the usual share stays, for that is also how two routes become one.
    large_tail_swap_percent: int = 0
    short_staffed_visits: int = 80  # above this, a plan that misses visits is annealed in subproblems too
    short_staffed_temperatures: Temperatures = (2.5, 0.04)
    short_staffed_penalty: float = 8.0  # edges
    polish_share: float = 0.08  # of the time, to end with the best plan at the full penalty
    polish_temperatures: Temperatures = (0.15, 0.02)
    polish_penalty: float = 1000.0  # edges
    # Where time has a cost, a playout is far slower, and the cost of an edge takes in waiting and breaks.
    large_visits_with_time_costs: int = 150
    large_temperatures_with_time_costs: Temperatures = (0.6, 0.02)


@dataclass(frozen=True)
class WideParams:
    """`auto` at a device's shape. Lengths of annealing are in rounds."""

    batch_temperature_exponent: float = 0.28  # temperatures are multiplied by the batch to this power
    subproblem_visits: int = 100  # about; more where that makes fewer routes than:
    subproblem_routes: float = 10
    epoch_rounds: int = 200
    min_epoch_seconds: float = 0.04  # so that the host's work between two epochs is a small part
    max_epoch_seconds: float = 0.1  # so that subproblems are cut anew often
    rounds_between_polls: int = 60  # of the host's own searches, while the device runs
    ruin_share: float = 0.9  # of a mean route, that a playout takes out if that is more than usual; up to:
    max_mean_removed: int = 15
    route_removal_share: float = 0.1  # of the time that is left, for each attempt on the device

    # One plan takes all the time, unless the width suffices for a population.
    single_temperatures: Temperatures = (2.5, 0.04)
    min_plans: int = 4
    max_plans: int = 8
    descent_share: float = 0.08  # of the time, for the plan from which routes are removed
    initial_share: float = 0.4  # of the time, for the first plans; and at most:
    initial_rounds_per_visit: int = 100
    initial_temperatures: Temperatures = (1.0, 0.05)
    max_offspring: int = 20  # in a generation, which the host can make in time; they share the searches
    given_share: float = 0.5  # of a subproblem's routes, the most that come from the second parent
    offspring_rounds: int = 200
    least_generation_share: float = 0.2  # of a generation's time; with less than this left, there is no other
    offspring_temperatures: Temperatures = (0.3, 0.02)
    visits_per_patience: int = 5  # with no limit, this many visits earn one more generation without a gain


@dataclass(frozen=True)
class SpareParams:
    """Unused vehicles of each type that a refiner has at hand, once every visit is served."""

    vehicles: int = 4
    routes_per_extra: int = 4  # and one more for this many routes
    fleet_factor: float = 1.25  # times the routes; a population's refiners leave out the vehicles beyond
