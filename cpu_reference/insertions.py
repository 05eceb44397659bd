"""The ways in which a repair playout tries to put a visit, or a whole shipment, into one route."""

from collections.abc import Callable, Iterator

from .repair_rules import Subproblem

RELOAD_FIRST = 2**15


def insertions(
    subproblem: Subproblem,
    vehicle: int,
    stops: list[int],
    visit: int,
    is_seen: Callable[[int], bool],
    reload: int | None,
) -> Iterator[tuple[tuple[int, int], list[int]]]:
    """Each as two numbers that break ties, and the longer route. `reload` is a node that is free for one."""
    delivery = subproblem.delivery_of.get(visit)
    for place, position in enumerate([subproblem.depot(vehicle), *stops]):
        if not is_seen(position):
            continue
        head, tail = stops[:place], stops[place:]
        if delivery is None:
            yield (position, visit), [*head, visit, *tail]
            if reload is not None and subproblem.ends_in_time(vehicle, [*head, visit, *tail]):
                yield (position, reload), [*head, visit, reload, *tail]
                yield (position, reload + RELOAD_FIRST), [*head, reload, visit, *tail]
            continue
        yield (position, visit), [*head, visit, delivery, *tail]
        # Where other stops come between the two, each must be in time even alone.
        if not subproblem.ends_in_time(vehicle, [*head, visit, *tail]):
            continue
        for count, node in enumerate(tail, 1):
            between, rest = tail[:count], tail[count:]
            if is_seen(node) and subproblem.ends_in_time(vehicle, [*head, *between, delivery, *rest]):
                yield (position, node), [*head, visit, *between, delivery, *rest]
