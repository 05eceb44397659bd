"""The ways to take a plan apart. Each leaves it legal, with more visits absent."""

from ..jit.decorators import jit_inline
from .data import RepairData
from .recreate import Workspace
from .rng import randint, uniform
from .solution import CLOSED, LinkedSolution, build_route, remove_string

LONGEST_STRING = 10


@jit_inline
def remove_strings(
    data: RepairData,
    solution: LinkedSolution,
    workspace: Workspace,
    seed: int,
    mean_removed: float,
    step: int,
) -> None:
    """Cut a string of visits out of each of a few routes that pass near `seed`."""
    count, totals = len(data.visits), solution.totals[0]
    longest = max(1.0, min(LONGEST_STRING, (count - totals.absent) / max(totals.routes, 1)))
    strings = int(uniform(workspace.rng) * (4 * mean_removed / (1 + longest) - 1) + 1)
    for rank in range(data.neighbours.shape[1]):
        visit = data.neighbours[seed, rank]
        vehicle = solution.vehicle[visit]
        if solution.departure[visit] == CLOSED or workspace.ruined[vehicle] == step:
            continue
        workspace.ruined[vehicle] = step
        size = solution.size[vehicle]
        length = min(int(uniform(workspace.rng) * min(size, longest) + 1), size)
        # Half the strings spare a stretch in their middle.
        spared = (
            1 + randint(workspace.rng, size - length)
            if 1 < length < size and randint(workspace.rng, 2)
            else 0
        )
        first = visit
        for _ in range(randint(workspace.rng, length + spared)):
            if solution.pred[first] < count:
                first = solution.pred[first]
        last = first
        for _ in range(length + spared - 1):
            if solution.succ[last] < count:
                last = solution.succ[last]
            else:
                first = solution.pred[first]
        if spared:
            tail = 1 + randint(workspace.rng, length - 1)
            for _ in range(tail - 1):
                last = solution.pred[last]
            remove_string(data, solution, last, tail)
            length -= tail
        if solution.departure[first] != CLOSED:
            remove_string(data, solution, first, length)
        strings -= 1
        if strings <= 0:
            break


@jit_inline
def _list_visits(solution: LinkedSolution, workspace: Workspace, place: int, position: int, stop: int) -> int:
    """Write the visits after `position`, up to and including the node `stop`, at `place`. Returns their end."""
    while position != stop:
        position = solution.succ[position]
        workspace.string[place] = position
        place += 1
    return place


@jit_inline
def swap_tails(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, position: int, other_position: int
) -> None:
    """Two vehicles swap what they do after these gaps. From their depots, that is swapping vehicles."""
    depot, other_depot = (
        len(data.visits) + solution.vehicle[position],
        len(data.visits) + solution.vehicle[other_position],
    )
    middle = _list_visits(solution, workspace, 0, depot, position)
    middle = _list_visits(solution, workspace, middle, other_position, solution.pred[other_depot])
    end = _list_visits(solution, workspace, middle, other_depot, other_position)
    end = _list_visits(solution, workspace, end, position, solution.pred[depot])
    for node in (depot, other_depot):
        if solution.succ[node] != node:
            remove_string(data, solution, solution.succ[node], len(data.visits))
    build_route(data, solution, solution.vehicle[depot], workspace.string[:middle])
    build_route(data, solution, solution.vehicle[other_depot], workspace.string[middle:end])


@jit_inline
def find_tail_swap(data: RepairData, solution: LinkedSolution, visit: int, first_rank: int) -> int:
    """A gap of another route whose tail can, as far as time goes, be swapped with that after `visit`."""
    following = solution.succ[visit]
    for rank in range(first_rank, min(first_rank + 16, data.neighbours.shape[1])):
        near = data.neighbours[visit, rank]
        if solution.departure[near] != CLOSED and solution.vehicle[near] != solution.vehicle[visit]:
            position = solution.pred[near]
            if (
                solution.departure[visit] + data.travel[visit, near] <= solution.latest_arrival[position]
                and solution.departure[position] + data.travel[position, following]
                <= solution.latest_arrival[visit]
            ):
                return position
    return -1
