"""The tunable numbers of the algorithms. `auto` and a repair playout have modules of their own."""

from dataclasses import dataclass, field

from ..engine.nrpa.job import NrpaParams
from ..engine.partition import PartitionParams
from ..engine.repair.params import RepairParams
from .auto.params import AutoParams
from .links.params import LinkParams
from .regions.params import RegionParams


@dataclass(frozen=True)
class WorkPrices:
    """The usual seconds for each kind of work. A deterministic run is charged these, not the clock's."""

    step_microseconds: float = 3  # a repair playout, whatever the size
    visits_per_step_microsecond: float = 30  # and one more microsecond for this many visits
    column_nanoseconds: float = 50  # A playout's step takes this long, whatever the size.
    columns_per_nanosecond: float = 4  # The step's scan adds time at this rate.
    playouts_per_adapt: int = 2  # An adapt costs as much as this many playouts.
    playout_cores: int = 2  # This many cores share a round of playouts.
    batch_round_seconds: float = 1.5e-4  # A round of batched repair playouts takes this long, as on a device.
    relaxed_iteration_seconds: float = 2e-4  # of the simplex method, in set partitioning's relaxation
    integer_iteration_seconds: float = 1e-3  # and in its integer programme, cuts and heuristics included
    construction_seconds: float = 3e-8  # a greedy construction, per pair of visits

    def step(self, visits: int) -> float:
        return (self.step_microseconds + visits / self.visits_per_step_microsecond) * 1e-6

    def repair_round(self, visits: int, batch: int) -> float:
        return self.step(visits) if batch == 1 else self.batch_round_seconds

    def round(self, searches: int, batch: int, width: int) -> float:
        """One batch of playouts and one adapt in each search, on the host."""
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

    per_edge: float = 7.5  # An edge of the median length loses this much.
    edge_scale_visits: int = 100  # Above this size, `per_edge` grows with the square root of the visits.
    # A whole day of waiting loses this much. Where vehicles cost, ending a route early counts as waiting.
    per_wait: float = 75.0
    per_slack: float = 5.0  # A visit that could be left for a whole day loses this much.
    depot_penalty: float = 4.0  # Ending a route loses this much.
    priority_bonus: float = 4.0  # The most important visits gain this much over the least important.
    offset: float = 24.0  # Every weight gains this much, to make room below. A softmax does not see it.
    full_strength_visits: int = 24  # A smaller problem gets a weaker bias, so that no plan is out of reach.


@dataclass(frozen=True)
class NestingParams:
    """How nested searches are started and timed."""

    warm_start_adapts: int = 3  # The policy leans toward any routes that the search starts from.
    timing_share: float = 0.03  # A timed search spends this share on measuring its rate.
    max_timing_seconds: float = 0.2
    max_iterations: int = 150  # A timed search that has time for more gets another level.
    chunk_seconds: float = 0.05  # The clock is read this often.


@dataclass(frozen=True)
class SubproblemParams:
    """Playouts on subproblems of neighbouring routes."""

    visits: tuple[int, int] = (12, 30)  # The size is drawn between these.
    shape: NrpaParams = field(default=NrpaParams(level=2, iterations=16, batch=4))  # It suits one core.
    batch_share: float = 0.25  # The batch grows to this share of the whole problem's.
    # Iterations fall with this power of the batch's growth, for each round costs the host an adapt.
    iterations_exponent: float = 1 / 3
    max_count: int = 32  # A machine with more searches than this gives each subproblem several.
    max_round_playouts: int = 4096  # This bounds the searches, so that their results are merged often.


@dataclass(frozen=True)
class GnrpaParams:
    host_batch: int = 16  # A search on the CPU has this many playouts in a round.
    half_batch_columns: int = 512  # A problem with this many columns or more gets half that batch.
    memory_share: float = 0.25  # The whole problem gets this share of the memory for searches.
    deterministic_level: int = 2
    deterministic_iterations: int = 50
    initial_search_share: float = 0.25  # The whole problem gets this share of the time.
    initial_search_visits: int = 100  # Above this size the share falls, because subproblems gain more.
    default_seconds_per_visit: float = 0.01  # With no time limit, this bounds the initial search.
    elimination_share: float = 0.8  # No route is eliminated after this share of the budget.
    improve_every: int = 100  # During route elimination, one round in this many improves the best plan.
    patience: int = 6  # With no time limit, the search ends after this many gainless rounds per visit.


@dataclass(frozen=True)
class PaperParams:
    """What Cazenave et al. (2020) leave open. `bench.paper_choices` measures the alternatives."""

    distance_scale: float = 2.0  # nrpaD gives this weight to an edge of the median length.
    distance_cap: float = 16.0  # nrpaD gives no edge more weight than this.
    end_weight: float | None = 0.0  # nrpaD gives this to ending a route. With None, that is any other edge.
    worst_percent: int = 80  # nrpaDQ adapts away from this share of the results.
    construction_share: float = 0.8  # greedy-lns spends this share of a time limit on constructions.


@dataclass(frozen=True)
class BackendChoiceParams:
    """Where `--backend auto` expects a GPU to be no worse than the CPU, by the model of a card."""

    min_visits: int = 100  # A smaller problem has too few routes for a wide batch.
    max_visits_per_vehicle: int = 100  # A round merges at most one playout into each route.
    min_seconds: float = 1.0  # Opening a GPU takes about this long.
    threads_per_multiprocessor: float = 0.2  # A multiprocessor does as well as this share of a CPU thread.


@dataclass(frozen=True)
class SearchParams:
    deterministic_parallelism: int = 4  # side-by-side searches, when threads must not change the result
    prices: WorkPrices = WorkPrices()
    backend_choice: BackendChoiceParams = BackendChoiceParams()
    prior: PriorParams = PriorParams()
    nesting: NestingParams = NestingParams()
    subproblem: SubproblemParams = SubproblemParams()
    partition: PartitionParams = field(default=PartitionParams())
    gnrpa: GnrpaParams = GnrpaParams()
    paper: PaperParams = PaperParams()
    repair: RepairParams = field(default=RepairParams())
    auto: AutoParams = field(default=AutoParams())
    regions: RegionParams = field(default=RegionParams())
    links: LinkParams = field(default=LinkParams())
