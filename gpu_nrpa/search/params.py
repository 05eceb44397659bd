"""The tunable numbers of the algorithms. Those of a single repair playout are in `engine.repair.params`.

Temperatures and penalties are in *edges*: multiples of the median cost of an edge in a good plan.
Lengths of annealing are in *sweeps*: one repair playout for each visit.
"""

from dataclasses import dataclass, field

from ..engine.nrpa.job import NrpaParams
from ..engine.repair.params import RepairParams

Temperatures = tuple[float, float]  # at the start and at the end, in edges


@dataclass(frozen=True)
class WorkPrices:
    """The usual seconds for each kind of work. A deterministic run is charged these, not the clock's."""

    step_microseconds: float = 3  # a repair playout, whatever the size
    visits_per_step_microsecond: float = 30  # and one more microsecond for this many visits
    column_nanoseconds: float = 50  # a playout's step, whatever the size
    columns_per_nanosecond: float = 4  # and one more nanosecond for this many columns
    playouts_per_adapt: int = 2
    playout_cores: int = 2  # that share a round of playouts
    wide_round_seconds: float = 1.5e-4  # a round of all the repair searches on a device, however many
    device_playouts: int = 1024  # in a round, from which its shape is taken for a device's
    device_speedup: float = 5  # over `playout_cores`
    subproblem_seconds: float = 1e-3  # the host's work to set one up
    relaxed_iteration_seconds: float = 2e-4  # of the simplex method, in set partitioning's relaxation
    integer_iteration_seconds: float = 1e-3  # and in its integer programme, cuts and heuristics included
    construction_seconds: float = 3e-8  # a greedy construction, per pair of visits

    def step(self, visits: int) -> float:
        return (self.step_microseconds + visits / self.visits_per_step_microsecond) * 1e-6

    def round(self, searches: int, batch: int, width: int) -> float:
        """One batch of playouts and one adapt in each search. A wide shape is priced as a device's."""
        on_host = self.host_round(searches, batch, width)
        return on_host / self.device_speedup if searches * batch >= self.device_playouts else on_host

    def host_round(self, searches: int, batch: int, width: int) -> float:
        steps = searches * (batch + self.playouts_per_adapt) * width
        return (
            steps
            * (self.column_nanoseconds + width / self.columns_per_nanosecond)
            * 1e-9
            / self.playout_cores
        )


@dataclass(frozen=True)
class PriorParams:
    """Initial weights and biases, in units of weight."""

    inverse_distance_scale: float = 2.0  # nrpaD's weight for an edge of the median length
    inverse_distance_cap: float = 16.0  # nrpaD's highest weight, which an edge of length 0 gets
    per_edge: float = 7.5  # against an edge of the median length, up to `edge_scale_visits`
    edge_scale_visits: int = 100  # above this many, `per_edge` grows with the square root of the visits
    per_wait: float = 75.0  # against waiting for a whole day
    per_slack: float = 5.0  # against a visit that could be left for a whole day
    per_idle: float = 75.0  # against ending a route a whole day early, where vehicles cost
    depot_penalty: float = 4.0  # against ending a route
    priority_bonus: float = 4.0  # for a visit of the most important level, over one of the least
    offset: float = 24.0  # on every weight, to make room below; a softmax does not see it
    full_strength_visits: int = 24  # a smaller problem gets a weaker bias, so that no plan is out of reach


@dataclass(frozen=True)
class NestingParams:
    """Nested searches of the whole problem."""

    warm_start_adapts: int = 3  # toward the user's plan, before the first playout
    warm_start_alpha: float = 1.0
    timing_share: float = 0.03  # of a timed search, spent measuring its rate
    max_timing_seconds: float = 0.2
    min_iterations: int = 10  # per level, when the levels are fitted to a time limit
    max_iterations: int = 150
    chunk_seconds: float = 0.05  # between two looks at the clock


@dataclass(frozen=True)
class SubproblemParams:
    """Playouts on subproblems of neighbouring routes."""

    visits: tuple[int, int] = (12, 30)  # the size is drawn between these
    shape: NrpaParams = field(default=NrpaParams(level=2, iterations=16, batch=4))
    max_count: int = 32  # at a time; a wider machine gets more searches for each
    max_host_batch: int = 16  # with a larger batch for the whole problem, the machine is taken for a device
    wide_shape: NrpaParams = field(
        default=NrpaParams(level=2, iterations=4, batch=256)
    )  # few rounds, for each costs the host
    wide_count: int = 16  # at a time
    warm_start_adapts: int = 3  # toward the current routes
    warm_start_alpha: float = 1.0
    chunk_seconds: float = 0.05  # between two looks at the clock


@dataclass(frozen=True)
class PartitionParams:
    """How routes are shared out among subproblems."""

    jitter: float = 1.5  # routes look up to this factor further than they are, so that subproblems vary
    unserved_attraction: float = 0.3  # factor on the distance of unserved visits, when they are the aim
    visits_per_unserved: int = 2  # of a subproblem's size, so that unserved visits leave room for routes
    visits_per_leftover: int = 3  # what is left joins the last subproblem if it is under size / this
    unserved_per_spare: int = 2  # unserved visits that earn a subproblem one more spare vehicle


@dataclass(frozen=True)
class GnrpaParams:
    level: int = 3  # the most that a timed search is planned for
    host_batch: int = 16  # playouts; halved from `wide_columns` up
    wide_columns: int = 512
    memory_share: float = 0.25  # of what searches may take
    deterministic_level: int = 2
    deterministic_iterations: int = 50
    initial_search_share: float = 0.25  # of the time, up to `initial_search_visits`
    initial_search_visits: int = 100  # a larger problem gains more from its subproblems
    default_seconds_per_visit: float = 0.01  # the most for the initial search, with no time limit
    elimination_share: float = 0.8  # of the budget, after which no route is eliminated
    improve_every: int = 100  # rounds, during route elimination
    max_absences: int = 10_000  # of a visit, so that their sum fits a score
    patience: int = 6  # rounds per visit without a gain, after which a search with no limit ends


@dataclass(frozen=True)
class PaperParams:
    """The settings of Cazenave et al. (2020)."""

    level: int = 3
    iterations: int = 100
    greedy_iterations: int = 3000  # constructions, and as many moves of local search
    construction_share: float = 0.8  # of a time limit, which the paper does not have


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


@dataclass(frozen=True)
class SearchParams:
    deterministic_parallelism: int = 4  # side-by-side searches, when threads must not change the result
    prices: WorkPrices = WorkPrices()
    prior: PriorParams = PriorParams()
    nesting: NestingParams = NestingParams()
    subproblem: SubproblemParams = SubproblemParams()
    partition: PartitionParams = PartitionParams()
    gnrpa: GnrpaParams = GnrpaParams()
    paper: PaperParams = PaperParams()
    repair: RepairParams = field(default=RepairParams())
    spare: SpareParams = SpareParams()
    annealing: AnnealingParams = AnnealingParams()
    fleet: FleetParams = FleetParams()
    population: PopulationParams = PopulationParams()
    # More offspring, each annealed briefly and from a cool start, which keeps what its parents gave.
    medium_population: PopulationParams = PopulationParams(
        offspring=20,
        offspring_sweeps=12,
        offspring_temperatures=(0.2, 0.02),
        placing_share=1.0,
        exchange_time_factor=6,
    )
    route_pool: RoutePoolParams = RoutePoolParams()
    auto: AutoParams = AutoParams()
    wide: WideParams = WideParams()
