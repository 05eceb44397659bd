"""Links: a visit that comes `after` another, and visits that start `with` each other."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..errors import InputError, quoted
from .constants import Interval
from .notes import listing
from .records import Visit


class Lag(NamedTuple):
    """The `second` visit starts at least this many `minutes` after the `first` starts."""

    first: str
    second: str
    minutes: float  # This may be negative.


class Link(NamedTuple):
    visit: str
    other: str
    gap: Interval | None  # This is None if they start together.

    def lags(self, services: Mapping[str, float]) -> list[Lag]:
        """`services` has the minutes that each visit takes."""
        if self.gap is None:
            return [Lag(self.other, self.visit, 0.0), Lag(self.visit, self.other, 0.0)]
        least, most = (services[self.other] + minutes for minutes in self.gap)
        lags = [Lag(self.other, self.visit, least)]
        return lags if math.isinf(most) else [*lags, Lag(self.visit, self.other, -most)]

    def __str__(self) -> str:
        if self.gap is None:
            return f"with {self.other}"
        least, most = self.gap
        is_in_hours = least % 60 == 0 and (
            least >= 120 if math.isinf(most) else most >= 120 and most % 60 == 0
        )
        unit, scale = ("hours", 60) if is_in_hours else ("minutes", 1)
        if math.isfinite(most):
            return f"{least / scale:g} to {most / scale:g} {unit} after {self.other}"
        return f"at least {least / scale:g} {unit} after {self.other}" if least else f"after {self.other}"


class Links:
    """All the links of a problem. It is false if there are none.

    A *crew* is all the visits that start together. A *group* is all those that any links join.
    """

    def __init__(self, visits: Sequence[Visit], visit_index: Mapping[str, int]) -> None:
        self.all: list[Link] = []
        for position, visit in enumerate(visits):
            if visit.after is None and visit.with_ is None:
                continue
            for key, other, gap in (("after", visit.after, visit.gap), ("with", visit.with_, None)):
                place = f"visits[{position}] ({visit.id}): {key}"
                if other is None:
                    continue
                if other not in visit_index:
                    raise InputError(f"{place}: there is no visit {quoted(other)}")
                if other == visit.id:
                    raise InputError(f"{place}: the links form a circle: {visit.id} is {key} itself")
                is_repeat = gap is None and visits[visit_index[other]].with_ == visit.id and other < visit.id
                self.all += [] if is_repeat else [Link(visit.id, other, gap)]
        self.crew_of = _joined(link for link in self.all if link.gap is None)
        self.group_of = _joined(self.all)
        self._after = {link.visit: link for link in self.all if link.gap is not None}
        self._crews_in_order = self._sorted_crews()

    def __bool__(self) -> bool:
        return bool(self.all)

    def crew(self, visit: str) -> tuple[str, ...]:
        return self.crew_of.get(visit, (visit,))

    def of(self, visit: str) -> list[Link]:
        """What it comes after, and each other visit of its crew."""
        before = [self._after[visit]] if visit in self._after else []
        return before + [Link(visit, other, None) for other in self.crew(visit) if other != visit]

    def needs(self, visit: str) -> list[str]:
        """The visits without which it may not be served."""
        return [link.other for link in self.of(visit)]

    def unmet(self, served: Collection[str]) -> set[str]:
        """Those of the `served` visits that need one which is not served, or which is itself unmet."""
        missing: set[str] = set()
        for crew in self._crews_in_order:
            if any(visit not in served or not missing.isdisjoint(self.needs(visit)) for visit in crew):
                missing.update(crew)
        return {visit for visit in missing if visit in served}

    def _sorted_crews(self) -> list[tuple[str, ...]]:
        """Each comes after those that it needs. A visit that is in no crew makes one alone."""
        earlier = {
            crew: [self.crew(self._after[visit].other) for visit in crew if visit in self._after]
            for crew in dict.fromkeys(map(self.crew, self.group_of))
        }
        try:
            return list(TopologicalSorter(earlier).static_order())
        except CycleError as error:
            names = [" with ".join(crew) for crew in reversed(error.args[1])]
            circle = " after ".join(names) if len(names) <= 12 else listing(names, 12)
            raise InputError(f"visits: the links form a circle: {circle}") from None


def _joined(links: Iterable[Link]) -> dict[str, tuple[str, ...]]:
    """For each visit of these links, all that they join it to, itself included."""
    neighbours = defaultdict(list)
    for visit, other, _ in links:
        neighbours[other].append(visit)
        neighbours[visit].append(other)
    joined: dict[str, tuple[str, ...]] = {}
    for first in neighbours:
        if first in joined:
            continue
        members = [first]
        seen = {first}
        for visit in members:
            members += [other for other in dict.fromkeys(neighbours[visit]) if other not in seen]
            seen.update(neighbours[visit])
        joined |= dict.fromkeys(members, tuple(members))
    return joined
