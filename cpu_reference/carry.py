"""A carry: a stretch of a route goes to another place in it, as it is or reversed."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from .repair_rules import Draws, Subproblem

Pieces = list[list[int]]  # A route is these, one after another.


def shortest_carry(
    subproblem: Subproblem, params: Any, vehicle: int, stops: list[int], seed: int, draws: Draws, slack: int
) -> list[int]:
    """The route after the carry whose new edges add least, if that is under `slack`. Otherwise, no stops."""
    is_after = bool(draws.own(2))
    first_rank = 1 + draws.own(1 + draws.own(params.carry_first_ranks))
    depot = [subproblem.depot(vehicle)]
    best: list[int] = []
    for near in subproblem.neighbours[seed][first_rank:][: params.carry_ranks]:
        if near == seed or near not in stops:
            continue
        for old, new in _carries(subproblem, params, stops, seed, near, is_after):
            added = _joins(subproblem, vehicle, [depot, *new, depot]) - _joins(
                subproblem, vehicle, [depot, *old, depot]
            )
            moved = [visit for piece in old[1:-1] for visit in piece]
            if added < slack and subproblem.may_precede(moved[-1], moved[0]):
                slack = added
                best = [visit for piece in new for visit in piece]
    return best


def _carries(
    subproblem: Subproblem, params: Any, stops: list[int], seed: int, near: int, is_after: bool
) -> Iterator[tuple[Pieces, Pieces]]:
    """Each way to put `near` next to `seed`, as the route's pieces before it and after it."""
    cut = stops.index(seed) + is_after
    low, high = sorted((cut, stops.index(near) + is_after))
    if high - low > 1:
        head, stretch, tail = stops[:low], stops[low:high], stops[high:]
        yield [head, stretch, tail], [head, stretch[::-1], tail]
    for rank in range(1, params.carry_closing_ranks + 1):
        for is_reversed in (False, True):
            first, end = _stretch_from(subproblem, stops, near, rank, is_after != is_reversed)
            if end - first < 2 or first <= cut <= end:
                continue
            stretch = stops[first:end]
            carried = stretch[::-1] if is_reversed else stretch
            if cut < first:
                head, passed, tail = stops[:cut], stops[cut:first], stops[end:]
                yield [head, passed, stretch, tail], [head, carried, passed, tail]
            else:
                head, passed, tail = stops[:first], stops[end:cut], stops[cut:]
                yield [head, stretch, passed, tail], [head, passed, carried, tail]


def _stretch_from(
    subproblem: Subproblem, stops: list[int], near: int, rank: int, is_first: bool
) -> tuple[int, int]:
    """It starts or ends with `near`. The stops on either side of it are neighbours of this rank."""
    place = stops.index(near)
    outside = place - 1 if is_first else place + 1
    neighbours = subproblem.neighbours[stops[outside]] if 0 <= outside < len(stops) else []
    if rank >= len(neighbours) or neighbours[rank] not in stops:
        return 0, 0
    beyond = stops.index(neighbours[rank])
    return (place, beyond) if is_first else (beyond + 1, place + 1)


def _joins(subproblem: Subproblem, vehicle: int, pieces: Pieces) -> int:
    """The distance of the edges from one piece to the next."""
    return sum(
        subproblem.distance(vehicle, one[-1], other[0]) for one, other in pairwise(filter(None, pieces))
    )
