"""What a solve with no `now` leaves out or ignores of a day that has begun."""

from ..model.notes import Notice, listing
from ..model.plan import PlanLike
from ..model.problem import Problem
from ..model.saved_plan import times_of
from .reports import is_reported


def fresh_start_notes(problem: Problem, initial: PlanLike | None) -> list[str]:
    notes: list[str] = []
    if closed := [visit.id for visit in problem.visits if visit.is_closed]:
        notes.append(Notice(f"left out, as done or cancelled: {listing(closed)}"))
    if begun := [visit.id for visit in problem.visits if is_reported(visit) and not visit.is_closed]:
        notes.append(f"planned as if not begun, for that needs --initial and --now: {listing(begun)}")
    if initial is not None and (now := times_of(initial).now) is not None:
        until = problem.calendar.clock(now)
        notes.append(
            f"the initial plan has a past until {until}, but the whole day is planned again; "
            "give --now to keep it"
        )
    return notes
