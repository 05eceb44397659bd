"""Which columns are stocks, and which demand goes with which capacity."""

import difflib
import re
from collections.abc import Callable
from typing import NamedTuple

from ....errors import quoted
from ....model.notes import listing
from ..cells.units import MASS, family_of, split_unit
from ..cells.values import as_text, unit_in
from ..mapping.choices import REMARK
from ..mapping.schema import PREFIXES
from ..sheets.grid import Column
from ..vocabulary import fold, is_word, key_of
from .draft import Draft
from .fit import is_quantity, share
from .headers import address_part, topic_of
from .params import PARAMS

ANY_LOAD = "load"
_FIRST_WORD = re.compile(r"^[^\W_]+[\W_]*")
_SECTIONS = {"visits": "demands", "vehicles": "capacities"}
_LONGEST_AMOUNT = 30  # characters


class Claim(NamedTuple):
    """A column that may be a stock."""

    column: Column
    key: str  # It is equal for the two columns of one stock.
    name: str
    is_explicit: bool  # If so, it is a stock even with no partner.
    unit: str | None
    measure: str | None  # This is weight or the like, if its name or its unit says so.


def _key(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def _holds_quantities(draft: Draft, column: Column) -> bool:
    return not draft.cells(column) or share(is_quantity, draft.sample(column)) >= PARAMS.most


def _unit(draft: Draft, column: Column) -> str | None:
    """From --column, the header, or else the cells."""
    of_header = split_unit(column.label).unit or key_of("units", column.label)
    if unit := draft.choice(column).unit or (of_header if family_of(of_header) else None):
        return unit
    typed = {unit_in(text) or "" for text in draft.distinct(column) if len(text) < _LONGEST_AMOUNT}
    return min(filter(family_of, typed), default=None)


def _claim(draft: Draft, column: Column) -> Claim | None:
    prefix = PREFIXES[draft.role][0]
    text = draft.sheet.columns[column.key].value or "" if column.key in draft.sheet.columns else column.label
    head, _, tail = _key(text).partition("_")
    is_own = head == prefix or (head == "stock" and bool(tail))
    if column.key in draft.sheet.columns and head != prefix:
        return None
    bare = split_unit(column.label).name
    measure = key_of(_SECTIONS[draft.role], column.label) or key_of(_SECTIONS[draft.role], bare)
    is_other = (
        is_word("remarks", column.label) or topic_of(column.label) or address_part(draft.role, column.label)
    )
    if not is_own and ((is_other and not measure) or not _holds_quantities(draft, column)):
        return None
    unit = _unit(draft, column)
    if family_of(unit):
        measure = "weight" if unit in MASS else "volume"
    if not is_own:
        return Claim(column, _key(text), column.label, False, unit, measure)
    name = _FIRST_WORD.sub("", text)
    name = name if "(" in name else name.rstrip(")]")
    is_explicit = head == prefix or draft.role == "vehicles"
    return Claim(
        column,
        tail or ANY_LOAD,
        name or ANY_LOAD,
        is_explicit,
        unit,
        measure if tail else measure or ANY_LOAD,
    )


def _goods_claim(draft: Draft, column: Column, prefix: str) -> Claim | None:
    """For a column like `pickup:crates`, whose stock the vehicles must carry."""
    bare, unit = split_unit(column.label)
    is_decided = column.key in draft.sheet.columns
    text = draft.name_of(column) if is_decided else bare if family_of(unit) else column.label
    found = re.fullmatch(rf"{prefix}(\s*:.+|[\W_].*)?", text, re.IGNORECASE | re.DOTALL)
    if not found:
        return None
    tail = (found[1] or "").strip()
    is_explicit = is_decided or tail.startswith(":") or draft.role == "shipments"
    if not (is_explicit or (_holds_quantities(draft, column) and not topic_of(column.label))):
        return None
    return Claim(column, _key(tail), tail.removeprefix(":").strip(), is_explicit, _unit(draft, column), None)


def guess_stocks(visits: Draft, vehicles: Draft, shipments: Draft | None) -> None:
    _count_or_stock(visits, vehicles)
    pairing = _Pairing(visits, vehicles)
    pairing.pair_by_key()
    pairing.pair_if_alone(_have_one_measure)
    pairing.pair_if_alone(_either_is_any_load)
    for claim in pairing.pickups:
        pairing.join(visits, claim, "pickup")
    for column in shipments.columns if shipments else ():
        if shipments and (load := _goods_claim(shipments, column, "load")):
            pairing.join(shipments, load, "load")
    pairing.take_unpaired(has_shipments=shipments is not None)


def _count_or_stock(visits: Draft, vehicles: Draft) -> None:
    """A header like Quantity counts the vehicles, unless the visits have it too."""
    count = vehicles.meanings.get("count")
    if count is None or not vehicles.is_guessed(count) or fold(count.label) == "count":
        return
    if any(fold(column.label) == fold(count.label) for column in visits.undecided):
        vehicles.reopen(count)


class _Pairing:
    """The vehicles' spelling names a stock."""

    def __init__(self, visits: Draft, vehicles: Draft) -> None:
        self.visits = visits
        self.vehicles = vehicles
        self.pickups = [
            claim for column in visits.columns if (claim := _goods_claim(visits, column, "pickup"))
        ]
        others = [
            column for column in visits.columns if column not in [claim.column for claim in self.pickups]
        ]
        self.demands = [claim for column in others if (claim := _claim(visits, column))]
        self.capacities = [claim for column in vehicles.columns if (claim := _claim(vehicles, column))]
        self.names: dict[Column, str] = {}  # These are the stocks of the capacities that are in use.

    @property
    def spare(self) -> list[Claim]:
        return [capacity for capacity in self.capacities if capacity.column not in self.names]

    def _take(self, draft: Draft, claim: Claim, prefix: str, stock: str, reason: str = "") -> None:
        name = f"{prefix}:{stock}"
        if draft.meanings.get(name, claim.column) is not claim.column:
            both = f"{quoted(draft.label(name))} and {quoted(claim.column.label)}"
            draft.assign(claim.column, None, f"the columns {both} are the same thing")
        elif draft.is_guessed(claim.column):
            draft.assign(claim.column, name, reason, claim.unit)
        else:
            draft.choice(claim.column).unit = claim.unit
            draft.rename(claim.column, name)
        if draft is self.vehicles:
            self.names[claim.column] = stock

    def _pair(self, demand: Claim, capacity: Claim, stock: str) -> None:
        self.demands.remove(demand)
        is_plain = demand.key == capacity.key and (demand.is_explicit or capacity.is_explicit)
        own, other = quoted(demand.column.label), quoted(capacity.column.label)
        self._take(
            self.visits, demand, "demand", stock, "" if is_plain else f"it goes with {other} of the vehicles"
        )
        self._take(
            self.vehicles,
            capacity,
            "capacity",
            stock,
            "" if is_plain else f"it goes with {own} of the visits",
        )
        has_cents = share(
            lambda cell: re.search(r"[.,]\d\d$", as_text(cell)), self.visits.sample(demand.column)
        )
        if is_plain:
            return
        if not demand.measure or (fold(demand.column.label) == "amount" and has_cents):
            neither = (
                self.visits.change(demand.column, REMARK),
                self.vehicles.change(capacity.column, REMARK),
            )
            self.visits.doubt(
                demand.column, f"only its header suggests that it draws on {other} of the vehicles", neither
            )
        else:
            self.visits.tell(
                f"{own} of the visits and {other} of the vehicles are read as one stock, "
                "which a route may not overdraw"
            )

    def pair_by_key(self) -> None:
        for demand in list(self.demands):
            for capacity in [each for each in self.spare if each.key == demand.key][:1]:
                if (
                    self.visits.cells(demand.column)
                    or self.vehicles.cells(capacity.column)
                    or demand.is_explicit
                ):
                    self._pair(demand, capacity, capacity.name)

    def pair_if_alone(self, match: Callable[[Claim, Claim], bool]) -> None:
        for demand in [each for each in self.demands if self.visits.cells(each.column)]:
            partners = [capacity for capacity in self.spare if match(demand, capacity)]
            if len(partners) == 1 and sum(match(other, partners[0]) for other in self.demands) == 1:
                measures = [each for each in (demand.measure, partners[0].measure) if each != ANY_LOAD]
                self._pair(demand, partners[0], next(iter(measures), None) or ANY_LOAD)

    def join(self, draft: Draft, claim: Claim, prefix: str) -> None:
        """Give the column its capacity's stock. If it has none, it may just as well be a remark."""
        in_use = [
            each for each in self.capacities if each.column in self.names or each.is_explicit or each.measure
        ]
        named = [
            each for each in self.capacities if claim.key in (each.key, _key(self.names.get(each.column, "")))
        ]
        partners = named if claim.key else in_use
        if len(partners) == 1:
            if partners[0].column not in self.names:
                self._take(self.vehicles, partners[0], "capacity", partners[0].name)
            self._take(draft, claim, prefix, self.names[partners[0].column])
        elif claim.is_explicit:
            names = listing([quoted(each.name) for each in in_use]) or "nothing"
            draft.assign(claim.column, None, f"it names no one stock, and the vehicles carry {names}")

    def take_unpaired(self, has_shipments: bool) -> None:
        explicit = [capacity for capacity in self.spare if capacity.is_explicit]
        for demand in [each for each in self.demands if each.is_explicit]:
            keys = [each.key for each in explicit]
            if similar := difflib.get_close_matches(demand.key, keys, n=1, cutoff=PARAMS.near_spelling):
                self.visits.assign(
                    demand.column, None, f"no vehicle carries it; did you mean {similar[0]!r}?"
                )
            else:
                self._take(self.visits, demand, "demand", demand.name)
        loose = [each for each in self.demands if not each.is_explicit and self.visits.cells(each.column)]
        for capacity in explicit:
            self._take(self.vehicles, capacity, "capacity", capacity.name)
            if not has_shipments:
                name = f"demand:{capacity.name}"
                alternatives = [(self.visits.change(each.column, name),) for each in loose]
                self.vehicles.doubt(
                    capacity.column, "it limits nothing, for the visits have no such demand", *alternatives
                )
        for demand in loose:
            for capacity in [each for each in self.spare if self.vehicles.cells(each.column)]:
                if demand.measure or capacity.measure:
                    self._offer(demand, capacity)

    def _offer(self, demand: Claim, capacity: Claim) -> None:
        """Neither column is a stock without the other, so the advice names both."""
        measures = [each for each in (demand.measure, capacity.measure) if each not in (None, ANY_LOAD)]
        if len(set(measures)) > 1:
            return
        stock = next(iter(measures), ANY_LOAD)
        both = (
            self.visits.change(demand.column, f"demand:{stock}"),
            self.vehicles.change(capacity.column, f"capacity:{stock}"),
        )
        draft, column = (self.visits, demand.column) if demand.measure else (self.vehicles, capacity.column)
        for table, claim in ((self.visits, demand), (self.vehicles, capacity)):
            if claim.column in table.undecided:  # One warning is enough for the two.
                table.assign(claim.column, REMARK, "")
        draft.doubt(
            column,
            "it may be a load, but no column clearly goes with it",
            *draft.choice(column).alternatives,
            both,
        )


def _have_one_measure(demand: Claim, capacity: Claim) -> bool:
    return demand.measure is not None and demand.measure == capacity.measure


def _either_is_any_load(demand: Claim, capacity: Claim) -> bool:
    is_named = all(claim.measure or claim.is_explicit for claim in (demand, capacity))
    return is_named and ANY_LOAD in (demand.measure, capacity.measure)
