"""Problem and settings in, checked plan out."""

import math
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from pathlib import Path

from .checked_plan import checked_plan
from .errors import InputError, checked_number, error_context, quoted
from .fairness import CHEAPEST_SHARE, balance_rate, with_its_price
from .model.changes import changes_between
from .model.checker import name_vehicles
from .model.open_visits import open_visits
from .model.plan import Order, Plan, PlanLike, order_of
from .model.problem import Problem, check_objective, require_problem
from .model.saved_plan import times_of
from .model.values import to_amount
from .progress import Progress, as_part_of_whole
from .replan.day import DayState
from .replan.departures import with_departures_of
from .replan.fresh_start import fresh_start_notes
from .replan.now import Now
from .replan.planning import Replanner
from .replan.same_days import on_the_same_days
from .search.algorithms import is_deterministic
from .search.budget import GRACE_SECONDS
from .settings import Settings
from .timed_search import TimedSearch

_CHECKED = ("summary", "routes", "unserved", "places")


def solve(
    problem: Problem,
    *,
    algorithm: str = "auto",
    backend: str = "auto",
    objective: str | None = None,
    time_limit: float | None = None,
    level: int | None = None,
    iterations: int | None = None,
    batch: int | None = None,
    searches: int | None = None,
    alpha: float = 1.0,
    runs: int = 1,
    seed: int = 0,
    threads: int | None = None,
    device: int = 0,
    initial: PlanLike | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    now: Now | None = None,
    move_cost: float | None = None,
    keep_times: float | None = None,
    move_code: str = Settings.move_code,
    fairness: float = 0.0,
    on_time: float | None = None,
    service_spread: float | None = None,
    travel_spread: float | None = None,
) -> Plan:
    """Plan the routes. `None` leaves a value to the algorithm.

    Args:
        problem: The visits, the vehicles and the roads.
        algorithm: `auto`, `gnrpa`, `nrpa`, `nrpaD`, `nrpaDQ` or `greedy-lns`.
        backend: Where playouts run: `cuda`, `cpu`, or the slow `reference`. `auto` takes a working
            GPU where that is expected to give a plan that is no worse.
        objective: What to minimise after missed visits: `cost`, `vehicles`, `distance` or `balanced`.
            The default is the problem's.
        time_limit: Seconds for the whole call, not counting a first compile. With neither this nor
            `iterations`, `auto` and `gnrpa` take 1 s per 20 visits, up to 60 s. Beyond 30,000 visits, they
            take 1 s per 500.
        level: NRPA's levels of nesting.
        iterations: Iterations per level. It bounds the run by work, so that the same seed gives the
            same routes on any number of threads. A GPU chooses its own `batch` and `searches`; given
            those, any back end gives its routes.
        batch: Playouts on one frozen policy or, in `auto`, repair playouts from one plan.
        searches: Searches side by side.
        alpha: The step of adapt.
        runs: Independent runs, which share the time limit. The best is kept, and the plan's `runs`
            has the result of each.
        seed: Of all random numbers.
        threads: CPU threads. The default is one for each core.
        device: The number of the CUDA device.
        initial: A plan to start from, repaired if need be: a `Plan`, its `order`, or visit ids by
            vehicle id. The result then lists its `changes`.
        checkpoint: A file to which the search is saved, and from which it resumes.
        progress: Called with a `Progress` about ten times a second, from any thread. Its `plan` is the
            best so far.
        stop: Setting it ends the search early, with the best plan so far and `search["interrupted"]` set.
            During the first compile, that plan is `initial` if it is legal, and otherwise empty.
        now: A time like "11:00" or "2027-03-02 11:00". What `initial` has begun before it stays as it is, and
            nothing else starts before it. The visits' statuses and actual times outrank those of `initial`.
        move_cost: What moving a visit of `initial` to another vehicle must save, in the objective's units.
            With `now`, the default is the mean cost of one of its stops; without, it is 0.
        keep_times: Each visit of `initial` starts within this many minutes of its old start, unless that
            would leave a visit unserved.
        move_code: Which of NRPA's moves share a weight: all those along one `edge`, those of one `type`
            of vehicle, or those of one `vehicle`.
        fairness: From 0, for the cheapest plan, to 1, for the most `balanced`. The cheapest is then sought
            first, and the plan's `search["fairness"]` says what the fairness cost.
        on_time: Every stop and every return is on time with at least this chance, like 0.9. The plan's `risk`
            then has each one's chance, and `search["on_time"]` what the safety cost.
        service_spread: With `on_time`, as for `simulate`.
        travel_spread: With `on_time`, as for `simulate`.

    Returns:
        The best plan found. It is always legal.

    Raises:
        InputError: If an argument or the checkpoint is wrong.
        BackendError: If the back end that was asked for cannot run.

    Warns:
        RuntimeWarning: If the device fails under `backend="cuda"` after a plan was found. That plan is
            returned, with the cause in `search["fault"]`.
    """
    given = locals()
    require_problem(problem)
    if progress and not callable(progress):
        raise InputError(f"progress: expected a function that takes a Progress, found {quoted(progress)}")
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    path = None if checkpoint is None else Path(checkpoint)
    others = {name: given[name] for name in Solver.__annotations__}
    plan = Solver(problem, settings, initial, path, progress, stop or threading.Event(), **others).run()
    if fault := fault_message(plan):
        warnings.warn(fault, RuntimeWarning, stacklevel=2)
    return plan


def fault_message(plan: Plan) -> str | None:
    """What to tell the user if the device failed during the search."""
    fault = plan.search.get("fault")
    return fault and f"{fault}; this is the best plan found before that"


@dataclass(kw_only=True)
class Solver(TimedSearch):
    """One call of `solve`, with what only the command line and the benchmarks need to set."""

    now: Now | None = None
    keep_times: float | None = None
    move_cost: float | None = None
    fairness: float = 0.0
    on_time: float | None = None
    service_spread: float | None = None
    travel_spread: float | None = None

    def run(self) -> Plan:
        if self._replanning_options and self.initial is None:
            raise InputError(f"{self._replanning_options[0]}: it needs an initial plan (--initial)")
        if self.initial is not None:
            self.initial = on_the_same_days(self.problem, self.initial, self.now is not None)
            self.problem = with_departures_of(self.problem, self.initial)
        if self.on_time is None and (self.service_spread, self.travel_spread) != (None, None):
            raise InputError("a spread counts only with a chance to be on time (--on-time)")
        fairness = checked_number("fairness", self.fairness, Real, 0, 1)
        plan = self._run_fairly(fairness) if fairness else self._run_once()
        notes = [*plan.notes, *(() if self.initial is None else times_of(self.initial).notes)]
        if self.now is None:
            notes += fresh_start_notes(self.problem, self.initial)
        return replace(plan, notes=tuple(notes))

    @property
    def _replanning_options(self) -> list[str]:
        options = {"now": self.now, "move-cost": self.move_cost, "keep-times": self.keep_times}
        return [name for name, value in options.items() if value is not None]

    def _run_once(self) -> Plan:
        return self._run_plainly() if self.on_time is None else self._run_safely(self.on_time)

    def _run_safely(self, chance: float) -> Plan:
        """The simulation is imported here, so that other solves start sooner."""
        from .risk.attempts import Allotment, Attempts, checked_chance
        from .risk.spreads import Spreads

        settings = self.settings
        if settings.time_limit is None and not is_deterministic(settings):
            usual = self.timing.default_seconds(len(self.problem.visits))
            settings = replace(settings, time_limit=self.share * usual)
        whole = replace(self, settings=settings, log=cache(self.log))  # The attempts repeat no note.

        def attempt(problem: Problem, start: Order, given: Allotment) -> Plan:
            part = replace(whole._part(given.first, given.last), checkpoint=None, slow_outputs=0)
            if tell := part.progress:  # A copy has no plan, and that of an attempt would mislead.
                part.progress = lambda so_far: tell(replace(so_far))
            part.earlier_best = [] if self._replanning_options else start
            part = replace(part, problem=problem, settings=given.settings, params=given.params)
            return replace(part, began=self.clock())._run_plainly()

        def clock() -> float:
            return self.clock() - sum(self.compile_times)

        spreads = Spreads.of(self.service_spread, self.travel_spread)
        assert self.began is not None
        deadline = self.began - sum(self.compile_times) + (settings.time_limit or 0) + self.timing.free_start
        attempts = Attempts(checked_chance(chance), spreads, settings, self.params, clock, deadline)
        plain = whole._part(0, attempts.params.plain_share)._run_plainly()
        plan = attempts.run(DayState(self.problem, self.initial or [], self.now), plain, attempt, whole.log)
        return replace(plan, search={**plan.search, "time_limit": self.settings.time_limit})

    def _run_plainly(self) -> Plan:
        return self._run_from_the_old_plan() if self._replanning_options else self._run_on_the_open_visits()

    def _run_fairly(self, fairness: float) -> Plan:
        """The cheapest plan gives the scale of the fairness, and is what its price is measured from."""
        objective = self.settings.objective or self.problem.objective
        if objective == "balanced":
            raise InputError("fairness: the objective is `balanced` already, which is a fairness of 1")
        check_objective("balanced", self.problem.vehicles)
        cheapest = replace(self._part(0, CHEAPEST_SHARE), checkpoint=None)._run_once()
        if cheapest.search["interrupted"] or "fault" in cheapest.search or not cheapest.routes:
            return cheapest
        second = replace(self._part(CHEAPEST_SHARE, 1), problem=self.problem.replace(), began=self.clock())
        if fairness < 1:
            second.problem.balance_rate = balance_rate(fairness, cheapest)
        else:
            second.settings = replace(second.settings, objective="balanced")
        if not self._replanning_options:
            second.earlier_best = cheapest.order
        fair = second._run_once()
        goal = (fair.search["objective"], second.problem.balance_rate)
        best = cheapest if cheapest.summary.rank(*goal)[:2] < fair.summary.rank(*goal)[:2] else fair
        search = {**fair.search, "time_limit": self.settings.time_limit}
        return with_its_price(self.problem, fairness, replace(best, search=search), cheapest)

    def _part(self, first: float, last: float) -> "Solver":
        """For the time between these shares of the limit."""
        limit, progress = self.settings.time_limit, self.progress
        tell = (lambda so_far: progress(as_part_of_whole(so_far, first, last))) if progress else None
        settings = replace(self.settings, time_limit=limit and (last - first) * limit)
        return replace(self, settings=settings, progress=tell, share=self.share * (last - first))

    def _run_on_the_open_visits(self) -> Plan:
        whole = self.problem
        problem = whole
        if any(visit.is_closed for visit in whole.visits):
            visits, shipments = open_visits(whole, [visit for visit in whole.visits if not visit.is_closed])
            problem = whole.replace(visits=visits, shipments=shipments)
        plan = replace(self, problem=problem).plan()
        if problem is not whole and (whole.shipments or whole.links):
            # The search has not seen every visit that is missed, nor every link.
            checked = checked_plan(whole, plan.order, plan.search)
            plan = replace(plan, **{name: getattr(checked, name) for name in _CHECKED})
        if self.initial is None:
            return plan
        before = name_vehicles(whole, order_of(self.initial))
        return replace(
            plan, changes=changes_between(whole, before, times_of(self.initial).starts, plan.routes)
        )

    def _run_from_the_old_plan(self) -> Plan:
        assert self.initial is not None
        with error_context("move-cost"):
            move_cost = None if self.move_cost is None else to_amount(self.move_cost)
        with error_context("keep-times"):
            keep_times = None if self.keep_times is None else to_amount(self.keep_times)
        objective = self.settings.objective or self.problem.objective
        check_objective(objective, self.problem.vehicles)
        limit = self.settings.time_limit
        solver = self
        deadline = math.inf

        def search(problem: Problem, initial: Order, share: float, whole_day: Callable[[Plan], Plan]) -> Plan:
            nonlocal solver, deadline
            settings = replace(self.settings, objective=objective, time_limit=limit and share * limit)
            own = replace(solver, problem=problem, settings=settings, initial=initial, whole_day=whole_day)
            plan = own.plan()
            if solver is self and limit is not None:  # A first compile is over by now, and does not count.
                deadline = self.clock() + max((1 - share) * limit, GRACE_SECONDS)
            # A checkpoint belongs to the first search's problem.
            solver = replace(self, checkpoint=None, began=self.clock())
            return replace(plan, search={**plan.search, "time_limit": limit})

        def is_late() -> bool:
            return self.stop.is_set() or self.clock() > deadline

        day = DayState(self.problem, self.initial, self.now)
        return Replanner(day, objective, search, limit is not None, is_late, move_cost, keep_times).plan()
