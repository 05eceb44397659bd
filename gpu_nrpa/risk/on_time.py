"""The search for a plan whose every stop and return is on time with some chance.

Each attempt solves a padded problem and simulates its plan. The padding is then corrected at each stop that
is near its limit, and all of it shrinks if the plan is safe. The simulation alone decides what is safe.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist

from ..model.changes import changes_between
from ..model.checker import Verdict
from ..model.notes import listing
from ..model.plan import Order, Plan, Unserved, figure_of
from ..model.problem import Problem
from ..model.risk import Risk, VisitRisk, chance_text
from ..model.steps import Promise
from ..model.times import DAY
from ..replan.promises import broken_promises
from .completion import completed
from .judge import Judge, Trial
from .padding import Padding
from .simulation import APPOINTMENT_HINT, has_no_room

RISK = "risk"  # This is the reason.
_NORMAL = NormalDist()
_Z_90 = _NORMAL.inv_cdf(0.9)


class OnTimeSearch:
    """`plain` is the plan that was made with no thought of delays."""

    def __init__(self, judge: Judge, plain: Plan) -> None:
        self.judge = judge
        self.params = judge.params
        self.day = day = judge.day
        self.plain = plain
        self.objective = plain.search["objective"]
        self._promised = _promises_in(plain)  # These are those of `keep_times`.
        self.searches = [plain.search]
        self.padding = Padding(day.problem, plain.routes, day.fixed, judge.chance, judge.spreads, self.params)
        self._best: tuple[Trial, Verdict] | None = None
        self._nearest: Trial | None = None
        self._first: Verdict | None = None  # This is the first attempt's plan.
        self._is_paid = self.objective == "cost" and any(each.pays_for_time for each in day.problem.vehicles)

        first = judge.trial(judge.rest_of(plain), self._promised)
        doubtful = {*first.late_visits, *(each.visit for each in plain.unserved)}
        doubtful.update(visit for name, stops in first.order if name in first.late_routes for visit in stops)
        self._alone = judge.alone([visit for visit in day.to_plan if visit.id in doubtful])
        self.padding.left_out = {visit for visit, (own, _) in self._alone.items() if own < judge.chance}
        if not first.is_safe and self.padding.left_out:
            first = judge.trial(judge.without(first.order, list(self.padding.left_out)), first.promises)
        if first.is_safe:  # Padding may well be needless.
            self.padding.scale = 0.0
        self._last = first
        self._offer(first)

    def attempt(self, solve: Callable[[Problem, Order], Plan], done: float) -> None:
        """`solve` takes a problem and a plan to start from. This share of the attempts is `done`."""
        if done:
            self._choose_fleet(done)
        padded = self.padding.padded()
        found = solve(padded, self._last.order)
        self.searches.append(found.search)
        self._last = trial = self.judge.trial(self.judge.rest_of(found), self._promises_for(found))
        self._offer(trial)
        self._learn(trial, padded, found)

    def _choose_fleet(self, done: float) -> None:
        """A short search that may add a vehicle does so at the first difficulty, and seldom loses it again.

        So the first attempt's fleet is kept, unless that has given no safe plan by the end.
        """
        padding = self.padding
        if self._first is None:
            self._first = self._last.usual
            padding.fleet = {route.vehicle for route in self._first.routes}
        first, best = self._first, self._best and self._best[1]
        is_as_good = (
            best and len(best.routes) <= len(first.routes) and self._rank(best)[:2] <= self._rank(first)[:2]
        )
        has_others = len(self._first.routes) < len(self.day.problem.vehicles)
        if done < self.params.same_fleet_share or is_as_good or not has_others:
            return
        if padding.fleet is not None:
            padding.fleet = None
            padding.scale = max(padding.scale, 1.0) * self.params.ample_step
        elif not self._last.is_safe:
            padding.scale *= self.params.ample_step

    @property
    def is_cut_short(self) -> bool:
        return bool(self.searches[-1]["interrupted"] or "fault" in self.searches[-1])

    def _promises_for(self, found: Plan) -> dict[str, Promise]:
        """Without its padding a visit might just fit an earlier window, so it is held to its own."""
        promises = {}
        for route in found.routes:
            for stop in route.stops:
                windows = self.day.problem.visit_or_blank(stop.visit).all_windows
                passed = [closes for _, closes in windows if closes < stop.start]
                if passed and passed[-1] > route.departure and len(passed) < len(windows):
                    opens, closes = windows[len(passed)]
                    promises[stop.visit] = Promise(opens, min(closes, route.arrival + DAY), stop.start)
        return promises | self._promised

    def _offer(self, trial: Trial) -> None:
        """Making a plan safe is slow, so of those that are not, the nearest is kept until the end."""
        if not trial.is_safe:
            self._nearest = min(self._nearest or trial, trial, key=self._rank_once_safe)
        elif self._best is None or self._rank(trial.usual) < self._rank(self._best[1]):
            verdict = self.judge.leaving_late(trial) if self._is_paid else trial.verdict
            if self._best is None or self._rank(verdict) < self._rank(self._best[1]):
                self._best = trial, verdict

    def _rank_once_safe(self, trial: Trial) -> tuple[float, ...]:
        """An estimate. Each route that runs late must lose a visit, or give it to one more vehicle."""
        late = sum(map(trial.is_late, trial.usual.routes))
        summary = trial.usual.summary
        return summary.missed_high + summary.missed_low + summary.vehicles + late, *self._rank(trial.usual)

    def _offer_what_is_left(self) -> None:
        best = self._best and self._best[0]
        if best:
            self._offer(self._completed(best))
        if self._nearest and not (
            best and self._rank_once_safe(best)[0] < self._rank_once_safe(self._nearest)[0]
        ):
            self._offer(self._completed(self.judge.made_safe(self._nearest)))

    def _completed(self, trial: Trial) -> Trial:
        return completed(self.judge, trial, self.padding.left_out, self._rank)

    def _rank(self, verdict: Verdict) -> tuple[float, ...]:
        """As in any re-plan, a promise gives way only to serve more."""
        high, others, *figures = verdict.summary.rank(self.objective, self.day.problem.balance_rate)
        return high, others, len(broken_promises(verdict.routes, self._promised)), *figures

    def _learn(self, trial: Trial, padded: Problem, found: Plan) -> None:
        """Each stop and return near its limit gets the time to spare that the simulation shows it to have."""
        padding, params = self.padding, self.params
        visits = {each.visit: each for each in trial.risk.visits}
        ends = {each.vehicle: each.on_time for each in trial.risk.routes}
        of_windows, of_shifts = {}, {}
        for route in [route for route in found.routes if route.vehicle in padded.vehicle_index]:
            deviation = 0.0
            for step in [step for step in route.steps if step.visit in visits and step.window]:
                assert step.visit and step.window
                own = visits[step.visit]
                deviation = self._deviation(own)
                if own.on_time < params.near_chance:
                    spare = step.window[1] - (step.end if padded.windows_bound == "service" else step.start)
                    of_windows[step.visit] = spare - self._time_to_spare(own.on_time, deviation)
            if ends.get(route.vehicle, 1.0) < params.near_chance:
                spare = padded.vehicles[padded.vehicle_index[route.vehicle]].shift[1] - route.arrival
                of_shifts[route.vehicle] = spare - self._time_to_spare(ends[route.vehicle], deviation)
        padding.correct(of_windows, of_shifts)
        if trial.is_safe:
            padding.scale *= params.scale_step
        elif self._first is None or self._rank(trial.usual)[:2] <= self._rank(self._first)[:2]:
            padding.scale /= params.scale_step  # It has lost no visit, so there may be room for more.

    def _deviation(self, risk: VisitRisk) -> float:
        """That of the visit's end."""
        visit = self.day.problem.visit_or_blank(risk.visit)
        of_service = self.judge.spreads.of_visit(visit) * visit.duration
        return math.hypot((risk.start_p90 - risk.start_p50) / _Z_90, of_service)

    def _time_to_spare(self, chance: float, deviation: float) -> float:
        """How much later a normal time could be, and still be safe. It is below 0 if it is not safe now."""
        wanted, own = (
            _NORMAL.inv_cdf(min(max(each, 1e-3), 1 - 1e-6)) for each in (self.judge.chance, chance)
        )
        return deviation * (own - wanted) - self.params.extra_minutes * (own < wanted)

    def plan(self) -> Plan:
        """Its risk is measured on days that no attempt was judged on."""
        self._offer_what_is_left()
        assert self._best
        judge, day, plain = self.judge, self.day, self.plain
        trial, verdict = self._best
        verdict = verdict if self._is_paid else judge.leaving_late(trial)
        risk = judge.risk(verdict.routes, judge.seed + 1)
        broken = broken_promises(verdict.routes, self._promised)
        notes = [*plain.notes, *risk.notes, *self._beyond_help(risk, trial)]
        notes += [f"keep-times: to be on time, these promises could not be kept: {listing(broken)}"] * bool(
            broken
        )
        changes = None
        if plain.changes is not None:
            changes = changes_between(day.problem, day.old.order, day.old.starts, verdict.routes, broken)
        return replace(
            plain,
            summary=verdict.summary,
            routes=verdict.routes,
            unserved=self._unserved(verdict),
            search=self._record(verdict),
            notes=tuple(notes),
            changes=changes,
            risk=risk,
        )

    def _unserved(self, verdict: Verdict) -> tuple[Unserved, ...]:
        unserved = self.day.unserved(verdict.routes)
        crowded = [
            self.day.problem.visit_or_blank(each.visit) for each in unserved if each.reason == "crowded_out"
        ]
        alone = self._alone | self.judge.alone([visit for visit in crowded if visit.id not in self._alone])
        wanted = f"{100 * self.judge.chance:g}%"

        def with_risk(each: Unserved) -> Unserved:
            if each.reason not in ("crowded_out", "link", "shipment") or each.visit not in alone:
                return each
            chance, vehicle = alone[each.visit]
            if chance < self.judge.chance:
                detail = (
                    f"even alone with {vehicle}, it would be on time only {chance_text(chance)} of the time"
                )
                visit = self.day.problem.visit_or_blank(each.visit)
                hint = f"; {APPOINTMENT_HINT}" * has_no_room(self.day.problem, visit)
                return replace(each, reason=RISK, detail=detail + hint)
            detail = (
                f"{vehicle} could serve it, but the search found no room that is safe {wanted} of the time"
            )
            return replace(each, detail=detail) if each.reason == "crowded_out" else each

        return tuple(map(with_risk, unserved))

    def _beyond_help(self, risk: Risk, trial: Trial) -> list[str]:
        """In a re-plan, some of the risk is in what has begun."""
        going_on = {vehicle for vehicle, _ in trial.order}
        late = [
            each.visit
            for each in risk.visits
            if each.visit in self.day.fixed and each.on_time < self.judge.chance
        ]
        ended = [each for each in risk.routes if each.vehicle not in going_on]
        late += [f"the return of {each.vehicle}" for each in ended if each.on_time < self.judge.chance]
        return [
            f"on-time: these are less safe than that, but cannot be changed any more: {listing(late)}"
        ] * bool(late)

    def _record(self, verdict: Verdict) -> dict[str, object]:
        plain, figure = self.plain, figure_of(self.objective)
        record = dict(plain.search)
        for key in ("playouts", "repair_playouts", "seconds"):
            record[key] = sum(search[key] for search in self.searches)
        record |= {
            key: self.searches[-1][key] for key in ("interrupted", "fault") if key in self.searches[-1]
        }
        missed = [summary.missed_high + summary.missed_low for summary in (verdict.summary, plain.summary)]
        record["on_time"] = {
            "chance": self.judge.chance,
            "figure": figure,
            "plain": getattr(plain.summary, figure),
            "extra": getattr(verdict.summary, figure) - getattr(plain.summary, figure),
            "extra_missed": missed[0] - missed[1],
            "plain_worst_on_time": self.judge.risk(plain.routes).summary.worst_on_time,
        }
        return record


def _promises_in(plan: Plan) -> dict[str, Promise]:
    steps = (step for route in plan.routes for step in route.steps)
    return {step.visit: step.promise for step in steps if step.visit and step.promise}
