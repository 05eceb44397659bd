"""Annealing with links. It goes in turns, and the agreed times move between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...engine.arrays import ProblemArrays, Routes
from ...engine.repair.refiner import create_refiner
from ...engine.repair.successors import to_routes
from ...engine.rules.evaluate import legal_routes
from ..auto.annealing import Annealer
from ..auto.params import Temperatures
from ..auto.penalty import UnservedPenalty
from ..incumbent import Incumbent, Solution, missed_priorities, scored
from ..seeds import new_seed
from .agreed_times import AgreedTimes


@dataclass
class LinkAnnealer(Annealer):
    """Its `data` ignores the links. Every plan that it yields, or gives its incumbent, keeps them."""

    times: AgreedTimes

    @property
    def turn_seconds(self) -> float:
        params = self.search_params.links
        return max(params.min_turn_seconds, params.turn_seconds_per_visit * self.data.visit_count)

    def epochs(
        self,
        plans: Sequence[Routes],
        temperatures: Temperatures,
        seconds: float,
        keeps_fleet: bool,
        around_unserved: bool = False,
        penalty: UnservedPenalty | None = None,
    ) -> Iterator[list[Solution]]:
        """It anneals one plan after another, and yields after each turn."""
        bests = [scored(self.data, []) for _ in plans]
        for index, routes in enumerate(plans):
            for reached in self._turns(
                routes, temperatures, seconds / len(plans), keeps_fleet, around_unserved
            ):
                bests[index] = self._better(bests[index], *reached)
                yield list(bests)

    def _turns(
        self,
        routes: Routes,
        temperatures: Temperatures,
        seconds: float,
        keeps_fleet: bool,
        around_unserved: bool,
    ) -> Iterator[tuple[ProblemArrays, Routes]]:
        """Yields each turn's arrays and its best plan."""
        times, budget, params = self.times, self.budget, self.search_params.links
        penalty = UnservedPenalty(self.data, self.params)
        first, last = temperatures
        recently_served: set[str] = set()
        began = budget.spent
        begun = 0.0
        while True:
            prepared = budget.spent
            times.agree(routes, recently_served, 1 - begun / params.retries_end)
            annealer, routes = self._turn_annealer(times.arrays(), routes, keeps_fleet)
            penalty.data = annealer.data
            left = seconds - (budget.spent - began)
            length = max(self.turn_seconds, params.min_search_ratio * (budget.spent - prepared))
            is_last = left < 1.5 * length
            length = max(0.0, left) if is_last else length
            done = 1.0 if is_last else 1 - (left - length) / seconds
            cooling = (first * (last / first) ** begun, first * (last / first) ** done)
            for (best,) in annealer.epochs([routes], cooling, length, keeps_fleet, around_unserved, penalty):
                if around_unserved and not best.missed:
                    break
            self.playouts += annealer.playouts
            self.seconds_per_round = annealer.seconds_per_round
            yield annealer.data, best.routes
            if is_last or not annealer.playouts or not budget.left:
                return
            routes = to_routes(annealer.data, annealer.currents[0]) if annealer.currents else best.routes
            recently_served = times.served_in(best.routes)
            begun = done

    def _turn_annealer(
        self, data: ProblemArrays, routes: Routes, keeps_fleet: bool
    ) -> tuple[Annealer, Routes]:
        """And the routes without the stops that its times rule out."""
        routes = legal_routes(data, routes)
        refiner = create_refiner(data, self.search_params.repair, new_seed(self.rng), self.budget.pacer())
        if not (keeps_fleet or self.incumbent.best.routes):
            refiner.load(routes)
            refiner.insert_unserved()
            routes = refiner.best_routes()
        incumbent = Incumbent(data, self.incumbent.report)
        incumbent.submit(routes)
        shared = (self.backend, self.shape, self.budget, self.rng, self.search_params)
        annealer = Annealer(incumbent, refiner.data, *shared)
        annealer.seconds_per_round = self.seconds_per_round
        annealer.params = replace(self.params, min_epochs=self.search_params.links.epochs_per_turn)
        if self.incumbent.best.routes:
            annealer.edge_cost = self.edge_cost
        return annealer, routes

    def _better(self, best: Solution, data: ProblemArrays, routes: Routes) -> Solution:
        """Timing the links is slow, so only a plan that could be better is timed."""
        routes = self.times.with_all_needs(data, routes)
        if self._scored(data, routes) >= best:
            return best
        return min(best, self.incumbent.keep(self._scored(data, self.times.keeping_links(data, routes))))

    def _scored(self, data: ProblemArrays, routes: Routes) -> Solution:
        """The turn's arrays know the waiting that links cause, but their priorities are not the user's."""
        score = scored(data, routes).score
        return Solution(score._replace(missed=missed_priorities(self.data, routes)), routes)
