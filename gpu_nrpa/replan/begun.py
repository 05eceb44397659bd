"""The steps of one route that have begun, and their times.

Three sources count, in this order: a visit's status and actual times; what an earlier re-plan recorded;
and the old plan, which is otherwise taken to have been kept.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ..model.constants import CANCELLED, DONE, SECOND, STARTED, TOLERANCE, Interval
from ..model.loads import goods_at
from ..model.notes import Notice
from ..model.pauses import after_trip, before_trip, service_start
from ..model.problem import Problem
from ..model.records import Visit
from ..model.steps import Step, StepKind, break_steps, intervals_of, start_step
from ..model.walk import window_at
from .old_plan import served_after, trip_between
from .past_break import overlaps
from .reports import actual_start, after_now, in_reported_order, report_of


def _as_cancelled(step: Step) -> Step:
    return replace(step, status=CANCELLED, demand={}, pickup={}, shipped={}, window=None)


class BegunSteps:
    """`steps` has the start and each visit, reload or return that has begun.

    `visits` are the planned visits, reloads and returns that are still this vehicle's, and any that it took
    over.
    """

    def __init__(
        self, problem: Problem, vehicle: str, planned: Sequence[Step], visits: Sequence[Step], now: float
    ) -> None:
        self.problem = problem
        self.calendar = problem.calendar
        self.vehicle_id = vehicle
        index = problem.vehicle_index.get(vehicle)
        self.vehicle = None if index is None else problem.vehicles[index]
        self._shift_opens = self.vehicle.shift[0] if self.vehicle else -math.inf
        self.now = now
        self.notes: list[str] = []
        self._break_steps = break_steps(planned)  # One that floats moves on when a service runs into it.
        trips = pairwise(step for step in planned if step.kind is not StepKind.BREAK)
        self._planned_before = {(step.visit, step.start): before for before, step in trips}
        self.steps = [planned[0]]
        self.following: Step | None = None  # The next visit, put off by any delay.
        self.later: list[Step] = []  # The visits that were to come after that.
        self._as_planned = [planned[0]]  # For each of `steps`.
        self._add_all(in_reported_order(problem, visits))
        self._end_before_the_next()
        for step, old in zip(self.steps, self._as_planned):
            if step.status == CANCELLED != old.status:
                times = self.calendar.span((step.start, step.end), False)
                there = f"{vehicle} is taken to have been there {times}"
                self.notes.append(Notice(f"{step.visit} is cancelled, and does not count as served; {there}"))

    @property
    def breaks(self) -> list[Interval]:
        return sorted(intervals_of(self._break_steps))

    def visit(self, step: Step) -> Visit | None:
        index = self.problem.visit_index.get(step.visit or "")
        return None if index is None else self.problem.visits[index]

    def served(self, step: Step) -> Visit | None:
        """Its visit, with the duration that it has if it comes next."""
        visit = self.visit(step)
        return visit and served_after(self.problem, self.vehicle_id, self.steps[-1], visit)

    def _report(self, step: Step) -> Visit | None:
        return report_of(self.problem, step) and self.served(step)

    def _actual_start(self, step: Step) -> float | None:
        visit = self._report(step)
        return None if visit is None else actual_start(visit, step.start, self.now, self.calendar)

    def _add_all(self, steps: list[Step]) -> None:
        reported = [place for place, step in enumerate(steps) if self._report(step)]
        for place, planned in enumerate(steps):
            next_report = next((steps[later] for later in reported if later > place), None)
            step = self._delayed(planned)
            if visit := self._report(planned):
                self._append(planned, self._as_reported(step, visit, is_last=next_report is None))
            elif self._has_begun(planned, step, next_report):
                self._append(planned, self._as_kept(step, is_last=next_report is None))
            elif next_report:
                if planned.is_served and planned.start < self.now:
                    self.notes.append(
                        f"{planned.visit} was to start at {self.calendar.clock(planned.start, False)}, but "
                        f"{next_report.visit} is reported instead, so it is planned again"
                    )
            else:
                later = [each for each in steps[place:] if each.is_served]
                self.following = self._delayed(later[0]) if later else None
                self.later = later[1:]
                return

    def _delayed(self, planned: Step) -> Step:
        """As planned, unless the step before it is another or has ended later."""
        before = self.steps[-1]
        expected = self._planned_before.get((planned.visit, planned.start))
        if expected and expected.visit == before.visit and before.end <= expected.end + TOLERANCE:
            return planned
        trip = trip_between(self.problem, self.vehicle_id, before, planned)
        driving, km = trip or (planned.driving, planned.distance)
        step = replace(planned, driving=driving, distance=km)
        soonest = after_trip(before.end, driving, self.breaks)
        if before.kind is StepKind.START or soonest <= planned.start + TOLERANCE:
            return step
        length = planned.end - planned.start
        start = service_start(soonest, length, self.breaks)
        return replace(step, start=start, end=start + length)

    def _has_begun(self, planned: Step, step: Step, next_report: Step | None) -> bool:
        """For a step that has no report of its own. `step` is `planned` with any delay."""
        if next_report is None and self.steps[-1].status == STARTED:
            return False
        if step.kind is StepKind.RELOAD:  # A vehicle that has left for its reload goes through with it.
            return bool(planned.status or next_report) or max(step.leaves, self.steps[-1].end) < self.now
        if planned.status:
            return next_report is not None or step.start <= self.now
        limit = self.now
        if next_report and (start := self._actual_start(next_report)) is not None:
            trip = trip_between(self.problem, self.vehicle_id, step, next_report)
            limit = start - (trip[0] if trip else 0.0)
        visit = self.served(step)
        # No guess may claim that a visit was served outside its window.
        is_too_late = visit and step.start > planned.start and not self.is_in_window(visit, step.start)
        return step.start < limit - TOLERANCE and not is_too_late

    def is_in_window(self, visit: Visit, start: float) -> bool:
        opens, closes = window_at(visit, start, self.problem.windows_bound)
        last = start + visit.duration if self.problem.windows_bound == "service" else start
        return opens - TOLERANCE <= start and last <= closes + TOLERANCE

    def _end(self, step: Step, visit: Visit | None) -> float:
        """A visit follows its present duration, unless it is over either way or was recorded as over."""
        if visit is None or step.status in (DONE, CANCELLED):
            return step.end
        end = step.start + visit.duration
        return end if max(end, step.end) > self.now and abs(end - step.end) > TOLERANCE else step.end

    def _as_kept(self, step: Step, is_last: bool) -> Step:
        visit = self.served(step)
        if step.kind is StepKind.RELOAD and step.end > self.now:
            return replace(step, status=STARTED if step.start < self.now else None)
        if step.kind is StepKind.RELOAD:
            return replace(step, status=DONE)
        if not step.visit or not step.is_served:
            return replace(step, status=step.status or DONE)
        if self.problem.closed.get(step.visit) == CANCELLED:
            return _as_cancelled(replace(step, end=min(step.end, self.now)))
        end = self._end(step, visit)
        is_back_under_way = step.end <= self.now < end
        if is_last and (is_back_under_way or end < step.end):
            lasts = f"{step.visit} lasts {end - step.start:.0f} minutes by the problem"
            new, old = (self.calendar.clock(time, False) for time in (end, step.end))
            self.notes.append(Notice(f"{lasts}, so it is taken to end at {new}, not {old}"))
        return replace(step, end=end, status=STARTED if end > self.now else DONE)

    def _as_reported(self, step: Step, visit: Visit, is_last: bool) -> Step:
        now = self.now
        start = self._reported_start(step, visit)
        if start != step.start:
            step = replace(step, start=start, end=start + visit.duration)
        end = self._end(step, visit)
        if visit.actual_end is not None:
            end = visit.actual_end
        elif visit.status == STARTED and is_last:
            end = start + visit.duration
            if end < now:
                due = self.calendar.clock(end, False)
                self.notes.append(
                    f"{visit.id} is still under way, though it was to end at {due}, so it is "
                    "taken to end now; if it will last longer, raise its duration"
                )
            return replace(step, end=max(end, now), status=STARTED)
        elif visit.is_closed:
            end = min(end, now)
        if visit.is_closed and end > now + SECOND:
            raise after_now(visit, "actual_end", end, now, self.calendar)
        step = replace(step, end=end, status=STARTED if end > now else DONE)
        return _as_cancelled(step) if visit.status == CANCELLED else step

    def _reported_start(self, step: Step, visit: Visit) -> float:
        before = self.steps[-1]
        start = actual_start(visit, step.start, self.now, self.calendar)
        if start is not None and visit.actual_start is None and visit.actual_end is not None:
            # It is only a guess, so it follows every actual time before it.
            reports = [report for report in map(self._report, self.steps) if report]
            known = [
                time for each in reports for time in (each.actual_start, each.actual_end) if time is not None
            ]
            return min(max([start, *known]), visit.actual_end)
        if start is not None:
            return start
        if step.start < self.now or (step.status and step.start <= self.now):
            return step.start
        start = self.now
        if visit.status == DONE:
            free = self._shift_opens if before.kind is StepKind.START else before.end
            opens = min(visit.all_windows[0][0], self.now - visit.duration)
            soonest = max(after_trip(free, step.driving, self.breaks), opens)
            start = min(self.now, service_start(soonest, visit.duration, self.breaks))
        self.notes.append(
            Notice(
                f"{visit.id} is {visit.status} earlier than planned, so it is taken to have started at "
                f"{self.calendar.clock(start, False)}; its actual_start would settle that"
            )
        )
        return start

    def _append(self, planned: Step, step: Step) -> None:
        visit = self.served(step)
        if visit and step.is_served:
            window = window_at(visit, step.start, self.problem.windows_bound)
            served = [each.visit for each in self.steps if each.is_served]
            step = replace(step, window=window, **goods_at(self.problem, visit, served))
        self.steps.append(replace(step, extra=visit.extra) if visit else step)
        self._as_planned.append(planned)
        floating = (
            {each.number: each for each in self.vehicle.all_breaks if not each.is_fixed}
            if self.vehicle
            else {}
        )
        free = step.end
        for place, each in enumerate(self._break_steps):
            is_pushed = free > step.end and each.start < free
            if each.number in floating and (is_pushed or overlaps(step, (each.start, each.end))):
                self._break_steps[place] = replace(
                    each, start=free, end=free + floating[each.number].duration
                )
                free = self._break_steps[place].end

    def _end_before_the_next(self) -> None:
        """A later report cuts short what was only guessed."""
        steps = self.steps
        for place in range(len(steps) - 2, 0, -1):
            step, after = steps[place], steps[place + 1]
            planned = self._as_planned[place + 1]
            expected = self._planned_before.get((planned.visit, planned.start))
            is_as_planned = expected and expected.visit == step.visit and after.start == planned.start
            if is_as_planned and step.end <= after.start:
                continue
            visit = self._report(step)
            latest = after.start - after.driving
            is_end_known = visit is not None and visit.actual_end is not None
            if is_end_known and step.end > after.start + SECOND:
                self.notes.append(f"the actual times of {step.visit} and {after.visit} overlap")
            if step.end > latest + SECOND and not is_end_known:
                is_start_known = visit is not None and visit.actual_start is not None
                start = step.start if is_start_known else min(step.start, after.start)
                step = replace(step, start=start, end=max(start, latest))
                if step.is_served and visit is None:
                    end = self.calendar.clock(step.end, False)
                    self.notes.append(
                        f"{step.visit} is taken to have been done by {end}, because "
                        f"{after.visit} has begun; give its status or its actual times to settle that"
                    )
            steps[place] = replace(step, status=DONE) if step.status == STARTED else step

    def with_trips(self, breaks: Sequence[Interval]) -> list[Step]:
        """The steps, with each trip timed again if the steps at its ends are not as planned."""
        steps = [self.steps[0]]
        for step, planned in zip(self.steps[1:], self._as_planned[1:]):
            before = steps[-1]
            expected = self._planned_before.get((planned.visit, planned.start))
            is_after_the_same = expected and (expected.visit, expected.end) == (before.visit, before.end)
            if not is_after_the_same or step.start != planned.start:
                free = min(before.end, self._shift_opens) if before.kind is StepKind.START else before.end
                wanted = before.end if before.kind is StepKind.START else planned.leaves
                leaves = max(free, min(wanted, before_trip(step.start, step.driving, breaks)))
                arrival = min(step.start, after_trip(leaves, step.driving, breaks))
                step = replace(step, leaves=min(leaves, arrival), arrival=arrival)
            steps.append(step)
        if len(steps) > 1:
            steps[0] = replace(start_step(min(steps[0].start, steps[1].leaves)), status=DONE)
        return steps
