"""The column `steps` of a plan's table: the exact record, which the other columns round or leave out.

Each cell is JSON. It has a row's own step and those since the row before, so that rows may be sorted.
"""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Sequence

from ....errors import InputError
from ....model.calendar import to_date
from ....model.plan import Plan, as_plain, needs_its_steps
from ....model.problem import Problem
from ....model.saved_plan import SavedPlan
from ....model.steps import Step
from ....model.values import to_count, to_name, to_number
from ...json import text as json_text
from ...plan_steps import steps_from_json

STEPS = "steps"


def is_needed(problem: Problem, plan: Plan) -> bool:
    """Otherwise, each exact time follows from the step before it."""
    if problem.links:
        return True
    return needs_its_steps(plan) or any(
        vehicle.duration_counts or vehicle.breaks or vehicle.reload for vehicle in problem.vehicles
    )


def step_cells(
    vehicle: str, steps: Sequence[Step], now: float | None, start_date: dt.date | None
) -> list[str]:
    """One for each visit."""
    ends = [place + 1 for place, step in enumerate(steps) if step.visit]
    ends[-1:] = [len(steps)]
    cells = []
    for first, end in zip([0, *ends], ends):
        plain = [as_plain(step) for step in steps[first:end]]
        for step in plain:
            step.pop("load", None)
        cell = {"vehicle": vehicle, "first": first, STEPS: plain} | ({} if now is None else {"now": now})
        cell |= {"start_date": start_date.isoformat()} if start_date else {}
        # Reading a table tidies its spaces.
        cells.append(json.dumps(cell, separators=(",", ":")).replace(" ", "\\u0020"))
    return cells


def read_step_cells(cells: Sequence[tuple[int, str]], plan: SavedPlan) -> None:
    """`cells` has the rows' numbers too. A damaged cell is no error, for the order does not need it."""
    by_vehicle: dict[str, dict[int, list[Step]]] = defaultdict(dict)
    for number, text in cells:
        try:
            cell = json_text.record(json_text.parse(text.encode()), ("vehicle", "first", STEPS), None)
            steps = steps_from_json(cell[STEPS])
            by_vehicle[to_name(cell["vehicle"])][to_count(cell["first"])] = steps
            plan.now = to_number(cell["now"]) if "now" in cell else plan.now
            plan.start_date = to_date(cell["start_date"]) if "start_date" in cell else plan.start_date
        except InputError:
            plan.notes.append(f"row {number}: {STEPS}: the cell is not as it was written, so it is ignored")
    for vehicle, pieces in by_vehicle.items():
        plan.steps[vehicle] = [step for first in sorted(pieces) for step in pieces[first]]
