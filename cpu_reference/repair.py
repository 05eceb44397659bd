"""Repair playouts and their rounds, on plain lists, with every route judged from its start.

Visits and vehicles are numbered as in the subproblem. A position is named by the node before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .carry import shortest_carry
from .insertions import insertions
from .repair_rules import Draws, Subproblem

ORDERS = 5  # of insertion
RANDOM_ORDER = 0
KEY_SPAN = 2**14
THRESHOLD_BITS = 16  # of fraction, in a temperature times a threshold
MAX_WAITING = 64  # A playout with more visits to insert is refused.
CHANGE_UNIT = 2**8  # A merge compares changes in value in this unit.
MAX_CHANGE = 2**20  # It clips them to this many units.


@dataclass
class Plan:
    routes: dict[int, list[int]]  # by vehicle, for those that are not in reserve
    absent: list[int]

    def copy(self) -> "Plan":
        return Plan({vehicle: list(stops) for vehicle, stops in self.routes.items()}, list(self.absent))

    def vehicle_of(self, visit: int) -> int | None:
        return next((vehicle for vehicle, stops in self.routes.items() if visit in stops), None)

    def changed_routes(self, new: "Plan") -> list[int]:
        vehicles = self.routes.keys() | new.routes.keys()
        return [vehicle for vehicle in vehicles if self.routes.get(vehicle) != new.routes.get(vehicle)]

    def claims(self, new: "Plan") -> set[tuple[str, int]]:
        """The routes that `new` has changed, and the stops that it has added to the plan."""
        routes = {("route", vehicle) for vehicle in self.changed_routes(new)}
        return routes | {("stop", stop) for stop in new.stops - self.stops}

    def merged(self, playouts: Sequence["Plan"]) -> "Plan":
        """This plan with the changes of all the playouts, which have no claim in common."""
        routes = dict(self.routes)
        absent = set(self.absent)
        for new in playouts:
            for vehicle in self.changed_routes(new):
                routes.pop(vehicle, None)
                if vehicle in new.routes:  # Otherwise it has gone into the reserve.
                    routes[vehicle] = new.routes[vehicle]
            absent ^= set(self.absent) ^ set(new.absent)
        return Plan(routes, sorted(absent))

    @property
    def stops(self) -> set[int]:
        return {stop for stops in self.routes.values() for stop in stops}

    @property
    def used(self) -> int:
        return sum(map(bool, self.routes.values()))


class Tables(NamedTuple):
    thresholds: np.ndarray
    blinks: np.ndarray


@dataclass
class RepairSearch:
    subproblem: Subproblem
    params: Any
    tables: Tables
    key: int
    current: Plan
    absences: list[int]
    best: Plan = field(init=False)

    def __post_init__(self) -> None:
        self.best = self.current

    def cost(self, plan: Plan) -> int:
        return sum(self.subproblem.route_cost(vehicle, stops) for vehicle, stops in plan.routes.items())

    def missed(self, plan: Plan) -> int:
        return sum(self.subproblem.priorities[visit] for visit in plan.absent)

    def weight(self, visits: Sequence[int]) -> int:
        return sum(self.subproblem.weights[visit] for visit in visits)

    def value(self, plan: Plan, acceptance: Any) -> int:
        absences = sum(self.absences[visit] for visit in plan.absent)
        for_weights = acceptance.unserved_penalty * self.weight(plan.absent)
        return self.cost(plan) + for_weights + acceptance.absence_penalty * absences

    def score(self, plan: Plan) -> tuple[int, int]:
        return self.missed(plan), self.cost(plan)

    def run(self, acceptance: Any, rounds: int, batch: int) -> None:
        for number in range(rounds):
            old = self.current
            passed = []
            for index in range(batch):
                plan = self.playout(acceptance, number, index)
                if plan and not self._trades_visits_for_a_vehicle(plan):
                    passed.append((self._rank(plan, acceptance, number, index), plan))
            taken: list[Plan] = []
            for _, plan in sorted(passed):
                if not any(old.claims(plan) & old.claims(other) for other in taken):
                    taken.append(plan)
            self.current = old.merged(taken)
            improved = old.merged([plan for plan in taken if self.score(plan) < self.score(old)])
            self.best = min(self.best, improved, key=self.score)
            for visit in self.current.absent:
                self.absences[visit] += 1

    def _trades_visits_for_a_vehicle(self, plan: Plan) -> bool:
        return self.missed(plan) > self.missed(self.best) and plan.used < self.current.used

    def _rank(self, plan: Plan, acceptance: Any, number: int, index: int) -> tuple[bool, int, int]:
        """The cheapest go first, but those that only reorder one route go after all the others."""
        old = self.current
        is_reordering = len(old.claims(plan)) == 1 and len(plan.absent) == len(old.absent)
        change = self.value(plan, acceptance) - self.value(old, acceptance)
        if acceptance.ranks_by_margin:
            change -= self._threshold(acceptance, number, Draws(self.key, number, index))
        return is_reordering, max(-MAX_CHANGE, min(change // CHANGE_UNIT, MAX_CHANGE - 1)), index

    def _threshold(self, acceptance: Any, number: int, draws: Draws) -> int:
        """How much a playout may raise the value. This is the first of its own draws."""
        temperature = acceptance.temperature - number * acceptance.cooling
        quantile = int(self.tables.thresholds[draws.own(len(self.tables.thresholds))])
        return temperature * quantile >> THRESHOLD_BITS

    def playout(self, acceptance: Any, number: int, index: int) -> Plan | None:
        """One ruin and one recreate of the current plan; or None, once it has passed its threshold."""
        params = self.params
        draws = Draws(self.key, number, index)
        order = draws.shared(ORDERS)
        by_priority = draws.shared(params.ignore_priority_one_in) > 0
        slack = self._threshold(acceptance, number, draws)
        limit = self.value(self.current, acceptance) + slack

        plan = self.current.copy()
        untried = max(0, len(plan.absent) - params.retries)
        if untried:
            for place in reversed(range(untried, len(plan.absent))):
                other = draws.own(place + 1)
                plan.absent[place], plan.absent[other] = plan.absent[other], plan.absent[place]
        self._ruin(plan, draws, slack)
        if len(plan.absent) - untried > MAX_WAITING:
            return None

        noise = draws.own(2**31 - 1)
        jitter = KEY_SPAN if order == RANDOM_ORDER else params.order_jitter

        def sort_key(visit: int) -> tuple[int, int, int]:
            rank = self.subproblem.ranks[visit][order] + Draws.of_visit(noise, visit, jitter)
            return self.subproblem.importances[visit] * by_priority, rank, visit

        waiting = sorted(plan.absent[untried:], key=sort_key, reverse=True)
        del plan.absent[untried:]
        for visit in waiting:
            self._insert(plan, visit, draws.own(len(self.tables.blinks) // 2))
            if self.value(plan, acceptance) > limit:
                return None
        return None if self.value(plan, acceptance) > limit else plan

    def _insert(self, plan: Plan, visit: int, first_blink: int) -> None:
        def is_seen(position: int) -> bool:
            return bool(int(self.tables.blinks[first_blink + position // 64]) >> position % 64 & 1)

        used = plan.stops
        reloads = {
            vehicle: self.subproblem.free_reload(vehicle, used, first_blink) for vehicle in plan.routes
        }
        options = [
            (self.subproblem.added_cost(vehicle, stops, longer), positions, vehicle, longer)
            for vehicle, stops in plan.routes.items()
            for positions, longer in insertions(
                self.subproblem, vehicle, stops, visit, is_seen, reloads[vehicle]
            )
            if self.subproblem.is_legal(vehicle, longer)
        ]
        if options:
            _, _, vehicle, plan.routes[vehicle] = min(options)
        else:
            plan.absent.append(visit)

    def _ruin(self, plan: Plan, draws: Draws, slack: int) -> None:
        params = self.params
        choice = draws.shared(100)
        strings_after_swap = draws.shared(2)
        seed = draws.own(self.subproblem.visit_count)
        if plan.absent and draws.own(2):
            seed = plan.absent[-1 - draws.own(min(len(plan.absent), params.retries))]
        vehicle = plan.vehicle_of(seed)
        swap_percent = params.tail_swap_percent + params.vehicle_swap_percent
        has_swapped = has_carried = False
        if vehicle is not None and choice < params.tail_swap_percent:
            has_swapped = self._swap_tails_near(plan, vehicle, seed, draws)
        elif vehicle is not None and choice < swap_percent:
            other = draws.own(len(self.subproblem.types))
            has_swapped = self.subproblem.types[other] != self.subproblem.types[vehicle]
            if has_swapped and other in plan.routes:
                self._rebuild(plan, {vehicle: plan.routes[other], other: plan.routes[vehicle]})
            elif has_swapped:  # The two change places in the reserve.
                self._rebuild(plan, {other: plan.routes.pop(vehicle)})
        elif vehicle is not None and choice < swap_percent + params.carry_percent:
            stops = plan.routes[vehicle]
            if len(stops) >= params.long_route and not self.subproblem.data.has_shipments:
                carried = shortest_carry(self.subproblem, params, vehicle, stops, seed, draws, slack)
                if has_carried := bool(carried):
                    self._rebuild(plan, {vehicle: carried})
        if strings_after_swap or not (has_swapped or has_carried):
            self._remove_strings(plan, seed, draws)

    def _swap_tails_near(self, plan: Plan, vehicle: int, visit: int, draws: Draws) -> bool:
        """With the first route nearby for which each head, as it is timed now, reaches the other tail."""
        first_rank = 1 + draws.own(self.params.tail_swap_first_ranks)
        cut = plan.routes[vehicle].index(visit) + 1
        head, tail = plan.routes[vehicle][:cut], plan.routes[vehicle][cut:]
        for near in self.subproblem.neighbours[visit][first_rank:][: self.params.tail_swap_ranks]:
            other = plan.vehicle_of(near)
            if other is None or other == vehicle:
                continue
            cut = plan.routes[other].index(near)
            other_head, other_tail = plan.routes[other][:cut], plan.routes[other][cut:]
            there = self.subproblem.reaches(vehicle, head, other, other_tail)
            if there and self.subproblem.reaches(other, other_head, vehicle, tail):
                self._rebuild(plan, {vehicle: head + other_tail, other: other_head + tail})
                return True
        return False

    def _rebuild(self, plan: Plan, wanted: dict[int, list[int]]) -> None:
        """Each vehicle takes those of its visits that it can, in order, and ends where it can."""
        for vehicle, visits in wanted.items():
            stops = plan.routes[vehicle] = []
            for visit in visits:
                if self.subproblem.is_in_time_and_loaded(vehicle, [*stops, visit]):
                    stops.append(visit)
                else:
                    self._leave_out(plan, [visit])
            self._remove(plan, vehicle, len(stops), 0)
            self._mend(plan, vehicle)

    def _remove_strings(self, plan: Plan, seed: int, draws: Draws) -> None:
        params = self.params
        mean_size = (self.subproblem.visit_count - len(plan.absent)) // max(plan.used, 1)
        longest = max(1, min(params.longest_string, mean_size))
        budget = draws.shared(max(1, 4 * params.mean_removed - 1 - longest))
        ruined: set[int] = set()
        for visit in dict.fromkeys(self.subproblem.neighbours[seed]):
            vehicle = plan.vehicle_of(visit)
            if vehicle is not None and vehicle not in ruined and budget >= 0:
                if 2 * len(plan.routes[vehicle]) > self.subproblem.visit_count:  # It may be cut again.
                    budget -= (1 + longest) // 2
                else:
                    budget -= 1 + longest
                    ruined.add(vehicle)
                self._remove_string(plan, vehicle, visit, longest, draws)

    def _remove_string(self, plan: Plan, vehicle: int, visit: int, longest: int, draws: Draws) -> None:
        stops = plan.routes[vehicle]
        length = 1 + draws.shared(min(len(stops), longest))
        span = length
        if 1 < length < len(stops) and draws.own(2):  # spare a stretch in the middle
            span += 1 + draws.own(min(len(stops) - length, self.params.longest_spared))
        first = min(max(0, stops.index(visit) - draws.own(span)), len(stops) - span)
        if span > length:
            tail = 1 + draws.own(length - 1)
            self._remove(plan, vehicle, first + span - tail, tail)
            length -= tail
        if first < len(stops):
            self._remove(plan, vehicle, first, length)
        self._mend(plan, vehicle)

    def _remove(self, plan: Plan, vehicle: int, first: int, length: int) -> None:
        """Reloads stay. Then more stops go, until the route is legal: the next, or else the last.

        `_mend` may do that instead.
        """
        stops = plan.routes[vehicle]
        string = stops[first : first + length]
        self._leave_out(plan, string)
        stops[first : first + length] = [stop for stop in string if stop in self.subproblem.reloads]
        while stops and not self.subproblem.is_walked and not self.subproblem.is_legal(vehicle, stops):
            plan.absent.append(stops.pop(min(first, len(stops) - 1)))

    def _mend(self, plan: Plan, vehicle: int) -> None:
        """Under the walk's rules, lone visits and idle reloads go, and the last stop until all is legal."""
        stops = plan.routes[vehicle]
        while self.subproblem.is_walked:
            lone = [visit for visit in stops if self.subproblem.partner_of.get(visit, visit) not in stops]
            self._leave_out(plan, lone)
            stops[:] = [visit for visit in stops if visit not in lone]
            is_visit = [False, *(stop not in self.subproblem.reloads for stop in stops), False]
            stops[:] = [
                stop
                for place, stop in enumerate(stops, 1)
                if is_visit[place] or (any(is_visit[:place]) and is_visit[place + 1])
            ]
            if self.subproblem.is_legal(vehicle, stops):
                return
            self._leave_out(plan, [stops.pop()])

    def _leave_out(self, plan: Plan, visits: Sequence[int]) -> None:
        """A reload has no priority, and is not listed. Nor is a delivery, for its pickup stands for both."""
        plan.absent += [visit for visit in visits if self.subproblem.priorities[visit]]
