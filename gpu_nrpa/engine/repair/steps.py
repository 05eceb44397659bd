"""The loop of ruin and recreate, under two rules of acceptance."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import HIGH
from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import copy
from .data import RepairData
from .recreate import HIGH_WEIGHT, Workspace, recreate, weighted_unserved
from .rng import randint, uniform
from .ruin import find_tail_swap, remove_strings, swap_tails
from .solution import CLOSED, LinkedSolution, build_route, remove_string

ANNEAL, ABSENCE_ACCEPTANCE = range(2)
RETRIED = 6  # visits that were already absent and get another try in a step


class StepParams(NamedTuple):
    rule: int
    temperature: float  # in units of cost, at the first step
    cooling: float  # factor per step
    unserved_penalty: float  # of a unit of shortfall
    mean_removed: float
    tail_share: float
    vehicle_share: float


@jit_inline
def _sum_of_absences(data: RepairData, solution: LinkedSolution, workspace: Workspace) -> int:
    total = 0
    for place in range(solution.totals[0].absent):
        visit = solution.absent[place]
        total += workspace.absences[visit] * (HIGH_WEIGHT if data.visits[visit].priority == HIGH else 1)
    return total


@jit_inline
def _pick_retries(solution: LinkedSolution, workspace: Workspace) -> int:
    """Move a few absent visits to the end of the list. Returns where they begin."""
    absent = solution.totals[0].absent
    first = max(0, absent - RETRIED)
    if first:
        for place in range(absent - 1, first - 1, -1):
            other = randint(workspace.rng, place + 1)
            solution.absent[place], solution.absent[other] = solution.absent[other], solution.absent[place]
    return first


@jit_inline
def _ruin(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, params: StepParams, step: int
) -> None:
    count, absent = len(data.visits), solution.totals[0].absent
    seed, choice = randint(workspace.rng, count), uniform(workspace.rng)
    if absent and randint(workspace.rng, 2):
        seed = solution.absent[absent - 1 - randint(workspace.rng, min(absent, RETRIED))]
    position = other_position = -1
    if solution.departure[seed] != CLOSED:
        if choice < params.tail_share:
            position, other_position = (
                seed,
                find_tail_swap(data, solution, seed, 1 + randint(workspace.rng, 4)),
            )
        elif choice < params.tail_share + params.vehicle_share:
            position, other_position = (
                count + solution.vehicle[seed],
                count + randint(workspace.rng, len(data.vehicles)),
            )
            same = (
                data.vehicles[position - count].vehicle_type
                == data.vehicles[other_position - count].vehicle_type
            )
            other_position = -1 if same or solution.departure[other_position] == CLOSED else other_position
    if other_position >= 0:
        swap_tails(data, solution, workspace, position, other_position)
    if other_position < 0 or randint(workspace.rng, 2):
        remove_strings(data, solution, workspace, seed, params.mean_removed, step)


@jit_entry
def run_steps(
    data: RepairData,
    solution: LinkedSolution,
    current: LinkedSolution,
    best: LinkedSolution,
    workspace: Workspace,
    params: StepParams,
    first_step: int,
    steps: int,
) -> int:
    """Step from `current`, using `solution` as the workbench, and keep `best`.

    ANNEAL accepts by the Metropolis rule on cost + price × shortfall.
    ABSENCE_ACCEPTANCE ignores cost and prefers to leave out the visits that have seldom been left out, so
    the hard ones find a place. It ends early if all are served.
    Returns the number of steps after which `current` served less than `best`.
    """
    temperature, new, now, record = params.temperature, solution.totals[0], current.totals[0], best.totals[0]
    worse_steps = 0
    copy(current.memory, solution.memory)
    for step in range(first_step, first_step + steps):
        first = _pick_retries(solution, workspace)
        if params.mean_removed:
            _ruin(data, solution, workspace, params, step)
        cost_limit = (
            now.cost
            + params.unserved_penalty * weighted_unserved(now.missed)
            - temperature * math.log(uniform(workspace.rng))
        )
        temperature *= params.cooling
        accepted = recreate(
            data,
            solution,
            workspace,
            first,
            params.unserved_penalty,
            cost_limit if params.rule == ANNEAL else np.inf,
        )
        if params.rule == ABSENCE_ACCEPTANCE:
            accepted = new.missed < now.missed or _sum_of_absences(
                data, solution, workspace
            ) < _sum_of_absences(data, current, workspace)
            for place in range(new.absent):
                workspace.absences[solution.absent[place]] += 1
        elif new.missed > record.missed and new.routes < now.routes:
            accepted = False  # a vehicle's fixed cost must not buy missed visits
        if accepted:
            copy(solution.memory, current.memory)
            if new.missed < record.missed or (new.missed == record.missed and new.cost < record.cost):
                copy(solution.memory, best.memory)
            if params.rule == ABSENCE_ACCEPTANCE and not new.missed:
                break
        else:
            copy(current.memory, solution.memory)
        worse_steps += now.missed > record.missed
    return worse_steps


@jit_entry
def assign(
    data: RepairData, solution: LinkedSolution, vehicles: NDArray, stops: NDArray, visits: NDArray
) -> None:
    """Give each of `vehicles`, in place of its route, the visits up to its entry in `stops`."""
    start = 0
    for index in range(len(vehicles)):
        depot = len(data.visits) + vehicles[index]
        if solution.succ[depot] != depot:
            remove_string(data, solution, solution.succ[depot], len(data.visits))
        build_route(data, solution, vehicles[index], visits[start : stops[index]])
        start = stops[index]
