"""The loop of ruin and recreate, under two rules of acceptance."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import copy
from .data import RepairData, assume_row_widths
from .edits import build_route, clear_route
from .params import RepairParams
from .recreate import recreate
from .rng import Rng, randint, uniform
from .ruin import ruin
from .solution import LinkedSolution
from .workspace import Workspace

# The Metropolis rule, on cost + unserved_penalty × weighted_unserved.
ANNEALING_ACCEPTANCE = 0
# Ignore cost, and prefer to leave out the visits that have seldom been left out, so that the hard ones
# find a place. The steps end early if all are served.
ABSENCE_ACCEPTANCE = 1


class StepParams(NamedTuple):
    """What may change from one call of `run_steps` to the next."""

    acceptance: int
    temperature: float = 0.0  # in units of cost, at the first step
    cooling: float = 1.0  # factor per step
    unserved_penalty: float = 0.0  # cost per unit of an absent visit's weight
    ruins: bool = True  # if not, a step only inserts absent visits


@jit_inline
def _sum_of_absences(data: RepairData, solution: LinkedSolution, absences: NDArray) -> int:
    total = 0
    for place in range(solution.totals[0].absent):
        visit = solution.absent[place]
        total += absences[visit] * data.visits[visit].weight
    return total


@jit_inline
def _pick_retries(solution: LinkedSolution, rng: Rng, retries: int) -> int:
    """Move a few absent visits to the end of the list. Returns where they begin."""
    absent = solution.absent
    count = solution.totals[0].absent
    if count <= retries:
        return 0
    for place in range(count - 1, count - retries - 1, -1):
        other = randint(rng, place + 1)
        absent[place], absent[other] = absent[other], absent[place]
    return count - retries


@jit_entry
def run_steps(
    data: RepairData,
    candidate: LinkedSolution,
    current: LinkedSolution,
    best: LinkedSolution,
    workspace: Workspace,
    params: RepairParams,
    step_params: StepParams,
    first_step: int,
    steps: int,
) -> int:
    """Step from `current`, trying each change on `candidate`, and keep `best`.

    Returns the number of steps after which `current` served less than `best`.
    """
    data = assume_row_widths(data)
    new = candidate.totals[0]
    old = current.totals[0]
    record = best.totals[0]
    annealing = step_params.acceptance == ANNEALING_ACCEPTANCE
    penalty = step_params.unserved_penalty
    temperature = step_params.temperature
    worse_steps = 0
    copy(current.memory, candidate.memory)
    for step in range(first_step, first_step + steps):
        first = _pick_retries(candidate, workspace.rng, params.retries)
        if step_params.ruins:
            ruin(data, candidate, workspace, params, step)
        threshold = temperature * math.log(uniform(workspace.rng))
        temperature *= step_params.cooling
        cost_limit = old.cost + penalty * old.weighted_unserved - threshold if annealing else np.inf
        accepted = recreate(data, candidate, workspace, params, first, penalty, cost_limit)
        if not annealing:
            new_absences = _sum_of_absences(data, candidate, workspace.absences)
            old_absences = _sum_of_absences(data, current, workspace.absences)
            accepted = new.missed < old.missed or new_absences < old_absences
            for place in range(new.absent):
                workspace.absences[candidate.absent[place]] += 1
        elif new.missed > record.missed and new.routes < old.routes:
            accepted = False  # a vehicle's fixed cost must not buy missed visits
        if accepted:
            copy(candidate.memory, current.memory)
            if new.missed < record.missed or (new.missed == record.missed and new.cost < record.cost):
                copy(candidate.memory, best.memory)
            if not annealing and not new.missed:
                break
        else:
            copy(current.memory, candidate.memory)
        worse_steps += old.missed > record.missed
    return worse_steps


@jit_entry
def assign(
    data: RepairData, solution: LinkedSolution, vehicles: NDArray, ends: NDArray, visits: NDArray
) -> None:
    """Give each of `vehicles`, in place of its route, the visits up to its entry in `ends`."""
    start = 0
    for index in range(len(vehicles)):
        clear_route(data, solution, vehicles[index])
        build_route(data, solution, vehicles[index], visits[start : ends[index]])
        start = ends[index]
