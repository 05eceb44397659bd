"""The search for a plan whose every stop and return is on time with some chance.

Each attempt solves a problem with delays, and simulates its plan. The delays then grow at each stop that is
not safe, and all shrink if the plan is safe. The simulation alone decides what is safe.
"""

import math
from dataclasses import replace
from statistics import NormalDist

from ..model.changes import changes_between
from ..model.checker import Verdict
from ..model.effort import total_effort
from ..model.notes import LackOfTime, listing
from ..model.plan import Order, Plan, Unserved, figure_of
from ..model.problem import Problem
from ..model.risk import Risk, VisitRisk, chance_text
from ..model.steps import Promise
from ..model.times import DAY
from ..replan.promises import broken_promises
from .completion import completed
from .delayed_problem import DelayedProblem
from .judge import Judge, Trial
from .simulation import APPOINTMENT_HINT, has_no_room

RISK = "risk"  # This is the reason.
SHORT_OF_TIME = "on-time: the time was short for so many visits, so more would give a better plan"
_NORMAL = NormalDist()
_Z_90 = _NORMAL.inv_cdf(0.9)


class OnTimeSearch:
    """`plain` is the plan that was made with no thought of delays."""

    def __init__(self, judge: Judge, plain: Plan, plain_risk: Risk) -> None:
        self.judge = judge
        self.params = judge.params
        self.day = day = judge.day
        self.plain = plain
        self.plain_risk = plain_risk
        self.objective = plain.search["objective"]
        self._promised = _promises_in(plain)  # These are those of `keep_times`.
        self.searches = [plain.search]
        self._is_paid = self.objective == "cost" and any(each.pays_for_time for each in day.problem.vehicles)
        self.delayed = DelayedProblem(
            day.problem, day.fixed, judge.chance, judge.spreads, self._is_paid, self.params
        )
        self._best: tuple[Trial, Verdict] | None = None
        self._attempts: list[Trial] = []

        first = judge.trial(judge.rest_of(plain), self._promised)
        doubtful = {*first.late_visits, *(each.visit for each in plain.unserved)}
        doubtful.update(visit for name, stops in first.order if name in first.late_routes for visit in stops)
        self._alone = judge.alone([visit for visit in day.to_plan if visit.id in doubtful])
        self.delayed.left_out = {visit for visit, (own, _) in self._alone.items() if own < judge.chance}
        if not first.is_safe and self.delayed.left_out:
            first = judge.trial(judge.without(first.order, list(self.delayed.left_out)), first.promises)
        if first.is_safe:  # The search is faster without delays, and they may well be needless.
            self.delayed.scale = 0.0
        self._last = first
        self._offer(first)

    def next_attempt(self, done: float) -> tuple[Problem, Order]:
        """Its problem, and a plan to start from. This share of the attempts' time is `done`."""
        if done:
            self._choose_fleet(done)
        return self.delayed.as_problem(), self._last.order

    def judge_attempt(self, found: Plan) -> None:
        self.searches.append(found.search)
        self._last = self.judge.trial(self.judge.rest_of(found), self._promises_for(found))
        self._attempts.append(self._last)
        self._offer(self._last)
        self._learn(self._last)

    def _choose_fleet(self, done: float) -> None:
        """A short search that may add a vehicle does so at the first difficulty, and seldom loses it again.

        So the first attempt's fleet is kept, unless that has given no safe plan by the end.
        """
        delayed = self.delayed
        if len(self._attempts) == 1:
            delayed.fleet = {route.vehicle for route in self._last.usual.routes}
        if done >= self.params.same_fleet_share and not self._settles_for_first_fleet():
            delayed.fleet = None
            delayed.scale *= 1 if self._last.is_safe else self.params.ample_step

    def _settles_for_first_fleet(self) -> bool:
        """Whether a safe plan serves as much as the first attempt's, with no more vehicles.

        If none does, one within the sampling error of being safe will do, for a vehicle costs far more.
        """
        if not self._is_as_good_as_the_first():
            self.judge.allow_for_sampling_error()
            self._attempts = list(map(self.judge.judged_again, self._attempts))
            for trial in self._attempts:
                self._offer(trial)
        return self._is_as_good_as_the_first()

    def _is_as_good_as_the_first(self) -> bool:
        if self._best is None:
            return False
        first, best = self._attempts[0].usual, self._best[1]
        return len(best.routes) <= len(first.routes) and self._rank(best)[:2] <= self._rank(first)[:2]

    @property
    def is_cut_short(self) -> bool:
        return bool(self.searches[-1]["interrupted"] or "fault" in self.searches[-1])

    def _promises_for(self, found: Plan) -> dict[str, Promise]:
        """With no room for its delay, a visit might just fit an earlier window, so it is held to its own."""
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
        if trial.is_safe and (self._best is None or self._rank(trial.usual) < self._rank(self._best[1])):
            verdict = self.judge.leaving_late(trial) if self._is_paid else trial.verdict
            if self._best is None or self._rank(verdict) < self._rank(self._best[1]):
                self._best = trial, verdict

    def _rank_once_safe(self, trial: Trial) -> tuple[float, ...]:
        """An estimate. Each route that runs late must lose a visit, or give it to one more vehicle."""
        late = sum(map(trial.is_late, trial.usual.routes))
        summary = trial.usual.summary
        return summary.missed_high + summary.missed_low + summary.vehicles + late, *self._rank(trial.usual)

    def _offer_what_is_left(self) -> None:
        """Making a plan safe is slow, so of those that are not, only the nearest is tried."""
        if self._attempts:
            self._settles_for_first_fleet()
        unsafe = [trial for trial in self._attempts or [self._last] if not trial.is_safe]
        nearest = min(unsafe, key=self._rank_once_safe, default=None)
        best = self._best and self._best[0]
        if best:
            self._offer(self._completed(best))
        if nearest and not (best and self._rank_once_safe(best)[0] < self._rank_once_safe(nearest)[0]):
            self._offer(self._completed(self.judge.made_safe(nearest)))

    def _completed(self, trial: Trial) -> Trial:
        return completed(self.judge, trial, self.delayed.left_out, self._rank)

    def _rank(self, verdict: Verdict) -> tuple[float, ...]:
        """As in any re-plan, a promise gives way only to serve more."""
        high, others, *figures = verdict.summary.rank(self.objective, self.day.problem.balance_rate)
        return high, others, len(broken_promises(verdict.routes, self._promised)), *figures

    def _learn(self, trial: Trial) -> None:
        """Each stop and return that is not safe gets the minutes that the simulation shows it to lack."""
        delayed, params = self.delayed, self.params
        if not delayed.scale:
            delayed.scale = 0.0 if trial.is_safe else 1.0
            return
        deviations = {each.visit: self._deviation(each) for each in trial.risk.visits}
        of_visits = {}
        for visit, chance in trial.late_visits.items():
            delay = delayed.z * deviations[visit]
            needed = delay + self._minutes_lacking(chance, deviations[visit])
            of_visits[visit] = math.sqrt(needed**2 - delay**2)  # Delays add by their squares.
        last_visits = {route.vehicle: route.stops[-1].visit for route in trial.verdict.routes if route.stops}
        of_shifts = {
            vehicle: self._minutes_lacking(chance, deviations[last_visits[vehicle]])
            for vehicle, chance in trial.late_routes.items()
        }
        delayed.correct(of_visits, of_shifts)
        delayed.scale *= params.scale_step if trial.is_safe else 1 / params.scale_step

    def _deviation(self, risk: VisitRisk) -> float:
        """That of the visit's end."""
        visit = self.day.problem.visit_or_blank(risk.visit)
        of_service = self.judge.spreads.of_visit(visit) * visit.duration
        return math.hypot((risk.start_p90 - risk.start_p50) / _Z_90, of_service)

    def _minutes_lacking(self, chance: float, deviation: float) -> float:
        """How much earlier a normal time must be, to be safe."""
        wanted, own = (
            _NORMAL.inv_cdf(min(max(each, 1e-3), 1 - 1e-6)) for each in (self.judge.chance, chance)
        )
        return deviation * (wanted - own) + self.params.extra_minutes

    def plan(self) -> Plan:
        """Its risk is measured on days that no attempt was judged on."""
        self._offer_what_is_left()
        assert self._best
        judge, day, plain = self.judge, self.day, self.plain
        trial, verdict = self._best
        verdict = verdict if self._is_paid else judge.leaving_late(trial)
        risk = judge.risk(verdict.routes, judge.seed + 1)
        broken = broken_promises(verdict.routes, self._promised)
        notes = [SHORT_OF_TIME if isinstance(note, LackOfTime) else note for note in plain.notes]
        notes += [*risk.notes, *self._beyond_help(risk, trial)]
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
        record = {**plain.search, **total_effort(self.searches)}
        missed = [summary.missed_high + summary.missed_low for summary in (verdict.summary, plain.summary)]
        is_beaten = verdict.summary.rank(self.objective) < plain.summary.rank(self.objective)
        record["on_time"] = {
            "chance": self.judge.chance,
            "figure": figure,
            "plain": getattr(plain.summary, figure),
            "extra": getattr(verdict.summary, figure) - getattr(plain.summary, figure),
            "extra_missed": missed[0] - missed[1],
            "plain_worst_on_time": self.plain_risk.summary.worst_on_time,
            "plain_had_time": not is_beaten and not any(isinstance(note, LackOfTime) for note in plain.notes),
        }
        return record


def _promises_in(plan: Plan) -> dict[str, Promise]:
    steps = (step for route in plan.routes for step in route.steps)
    return {step.visit: step.promise for step in steps if step.visit and step.promise}
