"""Repair playouts on the CPU, and the rounds that select among them. `kernels/repair.cu` is its twin.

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
from .params import ANNEALING_ACCEPTANCE, TEMPERATURE_BITS, Acceptance, RepairParams
from .recreate import draw_order, recreate, sort_absent
from .rng import OWN, THRESHOLD_BITS, THRESHOLDS, Rng, draw, start_playout
from .ruin import ruin
from .workspace import Workspace

# A playout's grade. One that only equals the current plan's value is most likely the same plan.
DIFFERENT, EQUAL, REFUSED = range(3)
NO_LIMIT = 2**63 - 1


class Rounds(NamedTuple):
    key: int  # of the search
    first: int  # the number of the first round
    size: int
    batch: int
    ruins: bool = True  # if not, a playout only inserts absent visits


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
def _value(data: RepairData, solution: LinkedPlan, absences: NDArray, acceptance: Acceptance) -> int:
    totals = solution.totals[0]
    if acceptance.rule == ANNEALING_ACCEPTANCE:
        return totals.cost + acceptance.unserved_penalty * totals.weighted_unserved
    value = 0
    for place in range(totals.absent):
        visit = solution.absent[place]
        value += absences[visit] * data.visits[visit].weight
    return value


@jit_inline
def _grade(new: Any, old: Any, record: Any, value: int, old_value: int, rule: int) -> int:
    """Of a playout that did not give up. The first three are totals: its own, the current and the best."""
    if rule != ANNEALING_ACCEPTANCE:
        return DIFFERENT if new.missed < old.missed or value < old_value else REFUSED
    if new.missed > record.missed and new.routes < old.routes:
        return REFUSED  # a vehicle's fixed cost must not buy missed visits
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
) -> tuple[int, int, int]:
    """Go on from `current`, with each playout on `candidate`, and keep `best`.

    Returns the rounds played, those after which `current` served less than `best`, and the sum over
    the rounds of the dearest playout's work.
    """
    data = assume_row_widths(data)
    rng = workspace.rng
    new = candidate.totals[0]
    old = current.totals[0]
    record = best.totals[0]
    annealing = acceptance.rule == ANNEALING_ACCEPTANCE
    played = worse_rounds = priced_work = 0
    is_fresh = False  # whether `candidate` equals `current`
    while played < rounds.size and (annealing or old.missed):
        temperature = acceptance.temperature - played * acceptance.cooling
        old_value = _value(data, current, workspace.absences, acceptance)
        winner = winner_value = dearest = index = 0
        winner_grade = REFUSED + 1
        # One turn more plays the winner again, if it is needed and is no longer in `candidate`.
        for turn in range(rounds.batch + 1):
            if turn == rounds.batch and (winner == index or (annealing and winner_grade == REFUSED)):
                break
            index = turn if turn < rounds.batch else winner
            if not is_fresh:
                copy(current.memory, candidate.memory)
            is_fresh = False
            start_playout(rng, rounds.key, rounds.first + played, index)
            order, by_priority = draw_order(rng, params)
            threshold = workspace.thresholds[draw(rng, OWN, THRESHOLDS)]
            limit = old_value + (temperature * threshold >> TEMPERATURE_BITS + THRESHOLD_BITS)
            first = _pick_retries(candidate, rng, params.retries)
            if rounds.ruins:
                ruin(data, candidate, workspace, params)
            sort_absent(data, candidate, workspace, params, first, order, by_priority)
            grade = REFUSED
            value = 0
            if recreate(
                data,
                candidate,
                workspace,
                first,
                acceptance.unserved_penalty,
                limit if annealing else NO_LIMIT,
            ):
                value = _value(data, candidate, workspace.absences, acceptance)
                grade = _grade(new, old, record, value, old_value, acceptance.rule)
            if rounds.batch > 1:
                dearest = max(dearest, _take_priced_work(candidate, workspace.work_prices))
            if grade < winner_grade or (grade == winner_grade and value < winner_value):
                winner = index
                winner_grade = grade
                winner_value = value

        if not annealing:
            for place in range(new.absent):
                workspace.absences[candidate.absent[place]] += 1
        if winner_grade != REFUSED:
            copy(candidate.memory, current.memory)
            is_fresh = True
            if new.missed < record.missed or (new.missed == record.missed and new.cost < record.cost):
                copy(candidate.memory, best.memory)
        played += 1
        worse_rounds += old.missed > record.missed
        priced_work += dearest
    return played, worse_rounds, priced_work


@jit_entry
def assign(data: RepairData, solution: LinkedPlan, vehicles: NDArray, ends: NDArray, visits: NDArray) -> None:
    """Give each of `vehicles`, in place of its route, the visits up to its entry in `ends`."""
    start = 0
    for index in range(len(vehicles)):
        clear_route(data, solution, vehicles[index])
        build_route(data, solution, vehicles[index], visits[start : ends[index]])
        start = ends[index]
