"""A first plan by insertion, and then one annealing, both a region at a time."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...engine.arrays import Routes
from ...engine.backends.base import Backend, Shape
from ...engine.repair.node_arrays import RepairData
from ...engine.repair.refiner import create_refiner
from ...engine.threads import shares
from ...model.plan import Order
from ...settings import Settings
from ..auto.annealing import Annealer
from ..auto.route_removal import remove_routes
from ..auto.search import nominal_seconds, shape_for
from ..budget import Budget
from ..context import RunResult
from ..incumbent import Incumbent, Solution, rank, scored
from ..params import SearchParams
from ..seeds import new_seed
from .choice import RegionChooser
from .large_plan import LargePlan
from .large_problem import LargeProblem
from .region import EncodedRegion, Region

WAIT_SECONDS = 0.02  # A thread with no free region looks at the clock this often.

Improve = Callable[[EncodedRegion, Shape, np.random.Generator], Solution]


@dataclass
class RegionSearch:
    """Threads take regions side by side, and none waits for another."""

    large: LargeProblem
    settings: Settings
    search_params: SearchParams
    backend: Backend
    budget: Budget
    rng: np.random.Generator
    starts: Sequence[Order]
    on_report: Callable[[], None]
    playouts: int = 0  # No playout starts from an empty plan.
    repair_playouts: int = 0
    runs: list[RunResult] = field(default_factory=list)

    def __post_init__(self) -> None:
        plans = [LargePlan(self.large, order) for order in self.starts or [()]]
        self.plan = min(plans, key=lambda plan: rank(plan.solution()))
        self.shape = shape_for(self.settings, self.backend, self.budget, self.search_params)
        self.params = self.search_params.regions
        if self.shape.batch > 1:
            self.params = replace(self.params, visits=self.params.batched_visits)
        self._chooser = RegionChooser(self.plan, self.params, self.rng)
        self._lock = threading.Condition()
        self._next_report = 0.0
        self._annealing_began = 0.0

    @property
    def best(self) -> Solution:
        """A region only ever takes a plan that is no worse, so this is the plan as it stands."""
        with self._lock:
            return self.plan.solution()

    def recorded_settings(self) -> dict[str, Any]:
        return {"iterations": self.settings.iterations, **self.shape._asdict()}

    def run(self) -> None:
        budget = self.budget
        if budget.deterministic:
            budget.total = nominal_seconds(self.settings, len(self.large.visits), self.search_params)
        # The first plan is finished even with no time left, for explaining its gaps would take longer.
        while not budget.stop.is_set() and (region := self._chooser.next_for_insertion()):
            self._search(region, self._insert, self.shape, self.rng)
        self.on_report()
        if not self.plan.routes:  # No visit fits even an empty route, so there is nothing to anneal.
            return
        self._annealing_began = budget.spent
        workers = [(shape, np.random.default_rng(new_seed(self.rng))) for shape in self._worker_shapes()]
        self.backend.thread_pool.map(lambda worker: self._work(*worker), workers)

    def _worker_shapes(self) -> list[Shape]:
        """With more threads than regions, each region has several searches."""
        shapes = self.backend.repair_workers(self.shape)
        most = max(1, len(self.large.visits) // self.params.visits)
        if self.budget.deterministic:  # The result must not depend on which thread is the faster.
            most = 1
        if len(shapes) <= most:
            return shapes
        return [Shape(len(share), self.shape.batch) for share in shares(self.shape.searches, most)]

    def _work(self, shape: Shape, rng: np.random.Generator) -> None:
        try:
            while self.budget.left:
                with self._lock:
                    region = self._chooser.next_for_annealing()
                    if region is None:
                        self._lock.wait(WAIT_SECONDS)
                        continue
                self._search(region, self._anneal, shape, rng)
                self._report_if_due()
        except BaseException:
            self.budget.is_abandoned = True
            raise

    def _search(self, region: Region, improve: Improve, shape: Shape, rng: np.random.Generator) -> None:
        encoded = self._encoded(region)
        if encoded:
            before = scored(encoded.data, encoded.routes)
            after = improve(encoded, shape, rng)
        with self._lock:
            if encoded and after.score < before.score:
                self.plan.put_back(encoded.members_with(after.routes), after.score.cost - before.score.cost)
            self._chooser.release(region)
            self._lock.notify_all()
        if not encoded and improve == self._anneal:
            self.budget.consume(self._turn_seconds(self.params.visits, shape))

    def _encoded(self, region: Region) -> EncodedRegion | None:
        """None if there is nothing to search."""
        while region.members and len(region.visits):
            encoded = EncodedRegion(self.large, region)
            illegal = encoded.illegal_vehicles()
            if not illegal:
                return encoded if encoded.data.servable.any() else None
            region = replace(region, members=[each for each in region.members if each.vehicle not in illegal])
        return None

    def _insert(self, encoded: EncodedRegion, shape: Shape, rng: np.random.Generator) -> Solution:
        return scored(encoded.data, self._with_unserved_inserted(encoded, rng)[0])

    def _with_unserved_inserted(
        self, encoded: EncodedRegion, rng: np.random.Generator
    ) -> tuple[Routes, RepairData]:
        refiner = create_refiner(encoded.data, self.search_params.repair, new_seed(rng))
        if not len(encoded.region.unserved):
            return encoded.routes, refiner.data
        refiner.load(encoded.routes)
        refiner.insert_unserved()
        return refiner.best_routes(), refiner.data

    def _anneal(self, encoded: EncodedRegion, shape: Shape, rng: np.random.Generator) -> Solution:
        """One turn of a region: the next few degrees of the whole search's cooling."""
        routes, repair_data = self._with_unserved_inserted(encoded, rng)
        incumbent = Incumbent(encoded.data)
        incumbent.submit(routes)
        auto = self.search_params.auto
        annealing = replace(auto.annealing, min_epochs=self.params.epochs_per_turn)
        params = replace(self.search_params, auto=replace(auto, annealing=annealing))
        # On a device, one thread encodes its next region while another's is annealed.
        with self.backend.undisturbed():
            seconds = min(self._turn_seconds(encoded.data.visit_count, shape), self.budget.left)
            stage = self.budget.stage(seconds)
            annealer = Annealer(incumbent, repair_data, self.backend, shape, stage, rng, params)
            temperatures = self._temperature(0), self._temperature(seconds)
            if self._removes_routes(encoded, repair_data):
                remove_routes(annealer, auto.route_removal.patience * seconds)
            if stage.left:
                annealer.anneal([incumbent.best.routes], temperatures, stage.left)
        with self._lock:
            self.repair_playouts += annealer.playouts
            self.budget.consume(max(seconds, stage.spent))
        return incumbent.best

    def _removes_routes(self, encoded: EncodedRegion, repair_data: RepairData) -> bool:
        has_stretches = any(member.is_stretch for member in encoded.region.members)
        return bool(repair_data.vehicles["fixed_cost"].any()) and not has_stretches

    @property
    def _annealing_seconds(self) -> float:
        return max(0.0, self.budget.total - self._annealing_began)

    def _turn_seconds(self, visits: int, shape: Shape) -> float:
        params = self.params
        side_by_side = self.shape.searches / shape.searches
        per_visit = side_by_side * self._annealing_seconds / len(self.large.visits)
        least = min(params.least_seconds_per_visit, per_visit / params.least_turns)
        return visits * max(per_visit / params.turns, least)

    def _temperature(self, seconds_ahead: float) -> float:
        """A short search starts cooler, for it has no time to recover from a high temperature."""
        first, last = self.params.temperatures
        seconds = self._annealing_seconds
        seconds_per_round = self.budget.prices.repair_round(
            self.search_params.auto.annealing.subproblem_visits, self.shape.batch
        )
        sweeps = self.shape.worth * seconds / seconds_per_round / len(self.large.visits)
        first = max(last, first * min(1, sweeps / self.params.long_search_sweeps))
        done = (self.budget.spent + seconds_ahead - self._annealing_began) / seconds if seconds else 1
        return first * (last / first) ** min(done, 1)

    def _report_if_due(self) -> None:
        clock = self.budget.clock
        with self._lock:
            if (began := clock()) >= self._next_report:
                self.on_report()
                self._next_report = began + (clock() - began) / self.params.reports_share
