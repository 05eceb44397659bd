"""Repair playouts on the CPU, and the rounds that select among them. `kernels/repair.cu` does the same.

A playout is one ruin and one recreate of the current plan. A round plays a batch of them, and the
best that passes the rule of acceptance becomes the current plan.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import copy
from .cost_counters import RETRY
from .edits import build_route, clear_route
from .linked_plan import LinkedPlan
from .node_arrays import RepairData, assume_row_widths
from .params import TEMPERATURE_BITS, Acceptance, RepairParams
from .recreate import draw_order, plan_value, recreate, sort_absent
from .rng import OWN, THRESHOLD_BITS, THRESHOLDS, Rng, draw, start_playout
from .ruin import ruin
from .workspace import Workspace

# These are the grades of a playout, the best first. A playout whose value equals the current plan's is most
# likely the same plan.
DIFFERENT, EQUAL, REFUSED = range(3)
NO_LIMIT = 2**63 - 1


class Rounds(NamedTuple):
    key: int  # The key seeds the search's random numbers.
    first: int  # This is the number of the first round.
    size: int
    batch: int
    ruins: bool = True  # If False, a playout only inserts absent visits, whatever they cost.


@jit_inline
def _pick_retries(solution: LinkedPlan, rng: Rng, retries: int) -> int:
    """Move a few absent visits to the end of the list. Returns where they begin."""
    absent = solution.absent
    count = solution.totals[0].absent
    if count <= retries:
        return 0
    solution.work[RETRY] += retries
    for place in range(count - 1, count - retries - 1, -1):
        other = draw(rng, OWN, place + 1)
        absent[place], absent[other] = absent[other], absent[place]
    return count - retries


@jit_inline
def _grade(new: Any, old: Any, best: Any, value: int, old_value: int) -> int:
    """Grade a playout whose value is within the limit. `new`, `old` and `best` are the plans' totals."""
    if new.missed > best.missed and new.routes < old.routes:
        return REFUSED  # Saving a vehicle's fixed cost must not pay for missed visits.
    return EQUAL if value == old_value else DIFFERENT


@jit_inline
def _take_priced_work(solution: LinkedPlan, prices: NDArray) -> int:
    total = 0
    for unit in range(len(prices)):
        total += solution.work[unit] * prices[unit]
        solution.work[unit] = 0
    return total


@jit_entry
def run_rounds(
    data: RepairData,
    candidate: LinkedPlan,
    current: LinkedPlan,
    best: LinkedPlan,
    workspace: Workspace,
    params: RepairParams,
    acceptance: Acceptance,
    rounds: Rounds,
) -> tuple[int, int]:
    """Go on from `current`, play each playout on `candidate`, and keep the `best` plan.

    Returns the rounds played, and the sum over them of the slowest playout's work.
    """
    data = assume_row_widths(data)
    rng = workspace.rng
    new = candidate.totals[0]
    old = current.totals[0]
    best_totals = best.totals[0]
    played = priced_work = 0
    is_fresh = False  # This says whether `candidate` equals `current`.
    while played < rounds.size and (rounds.ruins or old.absent):
        temperature = acceptance.temperature - played * acceptance.cooling
        old_value = plan_value(data, current, workspace, acceptance)
        winner = winner_value = most_work = index = 0
        winner_grade = REFUSED
        # The extra turn plays the winner again, if a later playout has overwritten it.
        for turn in range(rounds.batch + 1):
            if turn == rounds.batch and (winner == index or winner_grade == REFUSED):
                break
            index = turn if turn < rounds.batch else winner
            if not is_fresh:
                copy(current.memory, candidate.memory)
            is_fresh = False
            start_playout(rng, rounds.key, rounds.first + played, index)
            order, by_priority = draw_order(rng, params)
            threshold = workspace.thresholds[draw(rng, OWN, THRESHOLDS)]
            first = _pick_retries(candidate, rng, params.retries)
            limit = NO_LIMIT
            if rounds.ruins:
                limit = old_value + (temperature * threshold >> TEMPERATURE_BITS + THRESHOLD_BITS)
                ruin(data, candidate, workspace, params)
            sort_absent(data, candidate, workspace, params, first, order, by_priority)
            value = recreate(data, candidate, workspace, first, acceptance, limit)
            grade = _grade(new, old, best_totals, value, old_value) if value <= limit else REFUSED
            if rounds.batch > 1:
                most_work = max(most_work, _take_priced_work(candidate, workspace.work_prices))
            if grade < winner_grade or (grade == winner_grade and value < winner_value):
                winner = index
                winner_grade = grade
                winner_value = value

        if winner_grade != REFUSED:
            copy(candidate.memory, current.memory)
            is_fresh = True
            if (new.missed, new.cost) < (best_totals.missed, best_totals.cost):
                copy(candidate.memory, best.memory)
        for place in range(old.absent):
            workspace.absences[current.absent[place]] += 1
        played += 1
        priced_work += most_work
    return played, priced_work


@jit_entry
def assign(data: RepairData, solution: LinkedPlan, vehicles: NDArray, ends: NDArray, visits: NDArray) -> None:
    """Replace the route of each of `vehicles` with its part of `visits`, up to its entry in `ends`."""
    start = 0
    for index in range(len(vehicles)):
        clear_route(data, solution, vehicles[index])
        build_route(data, solution, vehicles[index], visits[start : ends[index]])
        start = ends[index]
