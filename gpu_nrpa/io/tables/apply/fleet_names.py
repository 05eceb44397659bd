"""How the visits' cells name vehicles: by id, in any case, or by a remark that no other vehicle has."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ....errors import InputError, quoted
from ....model.people import person_of
from ....model.records import Vehicle, names_of
from ..cells.values import as_label
from ..mapping.choices import REMARK
from ..sheets.grid import Row
from ..vocabulary import fold
from .table import Table

_BETWEEN_ITEMS = re.compile(r"[;|\n]")
_BETWEEN_ITEMS_OR_COMMA = re.compile(r"[;|\n]|,(?!\d)")  # A comma before a digit is a decimal mark.


def name_key(cell: object) -> str:
    return fold(as_label(cell))


@dataclass
class FleetNames:
    ids: dict[str, str | None] = field(default_factory=dict)  # A vehicle that is left out has None.

    def __contains__(self, name: str) -> bool:
        return name in self.ids or name_key(name) in self.ids

    def id_of(self, name: str) -> str | None:
        if name not in self:
            raise InputError(f"there is no vehicle {quoted(name)}")
        return self.ids[name if name in self.ids else name_key(name)]

    def ids_in(self, text: str) -> list[str]:
        """Those in a list like `T1; T2`, but for those that are left out. A name may have a comma."""
        ids: list[str] = []
        for item in filter(None, map(str.strip, _BETWEEN_ITEMS.split(text))):
            names = [item] if item in self else filter(None, map(str.strip, item.split(",")))
            ids += filter(None, map(self.id_of, names))
        return ids

    def figures_in(self, text: str) -> dict[str, str]:
        """The text for each vehicle in a list like `T1: 45; T2: 1:30`, but for those that are left out."""
        figures: dict[str, str] = {}
        between_items = _BETWEEN_ITEMS if any("," in name for name in self.ids) else _BETWEEN_ITEMS_OR_COMMA
        for item in filter(None, map(str.strip, between_items.split(text))):
            # Both an id and a duration may have a colon.
            splits = [
                (item[: mark.start()].strip(), item[mark.end() :]) for mark in re.finditer("[:=]", item)
            ]
            if not splits:
                raise InputError(
                    f"expected vehicles with their minutes, like 'T1: 45; T2: 30', found {quoted(item)}"
                )
            name, figure = next((split for split in splits if split[0] in self), splits[0])
            vehicle = self.id_of(name)
            if vehicle in figures:
                raise InputError(f"{quoted(name)} is listed twice")
            if vehicle is not None:
                figures[vehicle] = figure.strip()
        return figures


def fleet_names(vehicles: Table, fleet: Mapping[Row, Vehicle]) -> FleetNames:
    names: dict[str, str | None] = {}
    for column in vehicles.named(REMARK):
        people: dict[str, set[str | None]] = {}
        for row, vehicle in fleet.items():
            person = person_of(vehicle.id) if vehicle.count == 1 else None
            people.setdefault(name_key(row.cells.get(column, "")), set()).add(person)
        if all(len(own) == 1 for own in people.values()):
            names |= {text: person for text, (person,) in people.items() if person}
    for row in [row for row in vehicles.grid.rows if row not in fleet]:
        names[name_key(vehicles.cell(row, "id"))] = None
    ids = [name for vehicle in fleet.values() for name in names_of(vehicle)]
    ids += list(map(person_of, ids))
    return FleetNames(names | {name_key(name): name for name in ids} | {name: name for name in ids})
