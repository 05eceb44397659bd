"""Repair playouts on the CPU, and the rounds that select among them. `kernels/repair.cu` does the same.

A playout is one ruin and one recreate of the current plan. A round plays a batch of them, and merges those
that pass the rule of acceptance. With a batch of 1, that is plain simulated annealing.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..jit.decorators import jit_entry, jit_inline, jit_internal
from ..jit.simd import copy
from .cost_counters import RETRY, WorkRecord
from .edits import build_route, clear_route
from .linked_plan import LinkedPlan
from .merge import Batch, add_playout, apply, choose
from .node_arrays import RepairData, assume_row_widths
from .params import MAX_WAITING, TEMPERATURE_BITS, Acceptance, RepairParams
from .recreate import draw_order, plan_value, recreate, sort_absent
from .rng import OWN, THRESHOLD_BITS, THRESHOLDS, Rng, draw, start_playout
from .ruin import ruin
from .workspace import Workspace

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
def _trades_visits_for_a_vehicle(new: Any, old: Any, best: Any) -> bool:
    """Saving a vehicle's fixed cost must not pay for missed visits. The arguments are plans' totals."""
    return new.missed > best.missed and new.routes < old.routes


@jit_inline
def _keep_if_best(plan: LinkedPlan, best: LinkedPlan) -> None:
    if (plan.totals[0].missed, plan.totals[0].cost) < (best.totals[0].missed, best.totals[0].cost):
        copy(plan.memory, best.memory)


@jit_inline
def _sort_by_visit(plan: LinkedPlan) -> None:
    """Put the absent list in order, so that the next round does not depend on how the plan was reached."""
    absent = plan.absent
    for place in range(1, plan.totals[0].absent):
        visit = absent[place]
        while place > 0 and absent[place - 1] > visit:
            absent[place] = absent[place - 1]
            place -= 1
        absent[place] = visit


@jit_internal
def _merge(data: RepairData, batch: Batch, count: int, current: LinkedPlan, best: LinkedPlan) -> None:
    """The playouts that improve the plan go in first, for the plan may be the best yet without the others."""
    choose(batch, count)
    for is_better in (True, False):
        for index in range(count):
            if batch.is_merged[index] and batch.is_better[index] == is_better:
                apply(data, batch, index, current)
        _keep_if_best(current, best)


@jit_inline
def _price_playout(solution: LinkedPlan, work_record: WorkRecord, round_number: int) -> None:
    total = 0
    for unit in range(len(work_record.prices)):
        total += solution.work[unit] * work_record.prices[unit]
        solution.work[unit] = 0
    work_record.slowest[round_number] = max(work_record.slowest[round_number], total)


@jit_entry
def run_rounds(
    data: RepairData,
    candidate: LinkedPlan,
    current: LinkedPlan,
    best: LinkedPlan,
    workspace: Workspace,
    batch: Batch | None,
    work_record: WorkRecord | None,
    params: RepairParams,
    acceptance: Acceptance,
    rounds: Rounds,
) -> int:
    """Go on from `current`, play each playout on `candidate`, and keep the `best` plan.

    Returns the rounds played. Rounds of one playout have no `batch`. What is None is not compiled.
    """
    data = assume_row_widths(data)
    rng = workspace.rng
    new = candidate.totals[0]
    old = current.totals[0]
    best_totals = best.totals[0]
    played = 0
    _sort_by_visit(current)
    is_fresh = False  # This says whether `candidate` equals `current`.
    while played < rounds.size and (rounds.ruins or old.absent):
        temperature = acceptance.temperature - played * acceptance.cooling
        old_value = plan_value(data, current, workspace, acceptance)
        passed = 0
        for index in range(rounds.batch):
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
                ruin(data, candidate, workspace, params, limit - old_value)
            value = NO_LIMIT
            if new.absent - first <= MAX_WAITING:
                sort_absent(data, candidate, workspace, params, first, order, by_priority)
                value = recreate(data, candidate, workspace, first, acceptance, limit, work_record)
            if work_record is not None:
                _price_playout(candidate, work_record, rounds.first + played)
            if value > limit or _trades_visits_for_a_vehicle(new, old, best_totals):
                continue
            if batch is not None:
                change = value - (limit if acceptance.ranks_by_margin else old_value)
                passed += add_playout(data, batch, passed, candidate, current, change)
            else:  # One playout has no conflicts, and a copy is the quickest way to apply it.
                _sort_by_visit(candidate)
                copy(candidate.memory, current.memory)
                is_fresh = True
                _keep_if_best(current, best)

        if batch is not None and passed:
            _merge(data, batch, passed, current, best)
            _sort_by_visit(current)
        for place in range(old.absent):
            workspace.absences[current.absent[place]] += 1
        played += 1
    return played


@jit_entry
def assign(data: RepairData, solution: LinkedPlan, vehicles: NDArray, ends: NDArray, visits: NDArray) -> None:
    """Replace the route of each of `vehicles` with its part of `visits`, up to its entry in `ends`."""
    start = 0
    for index in range(len(vehicles)):
        clear_route(data, solution, vehicles[index])
        build_route(data, solution, vehicles[index], visits[start : ends[index]])
        start = ends[index]
