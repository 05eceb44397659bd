"""Units that no header gives: in a column of their own, or suggested by the numbers."""

import numpy as np

from ....errors import quoted
from ....model.plausibility import look_like_degrees, suspected_unit
from ..cells.units import DOTTED, family_of, unit_named
from ..cells.values import as_number, own_decimal, parses
from ..mapping.choices import Origin, with_unit
from ..mapping.names import fitting_unit
from ..mapping.schema import Kind, kind_of, stock_of
from ..sheets.grid import Column
from ..vocabulary import header_words
from .draft import Draft
from .fit import mostly
from .headers import has_word
from .params import PARAMS

_MEASURED = (Kind.DURATION, Kind.AMOUNT)
_SELDOM_SHARED = ("t", "g")  # If one table has these units, the other is as likely to have kg.
_EVEN_FRACTIONS = (0, 25, 50)  # These hundredths of an hour are as likely as that many minutes.


def guess_unit_columns(draft: Draft) -> None:
    measured = [column for column in draft.columns if kind_of(draft.role, draft.name_of(column)) in _MEASURED]
    for column in [column for column in draft.undecided if measured and draft.cells(column)]:
        words = draft.distinct(column)[: PARAMS.most_words]
        named = [other for other in measured if _is_named_after(column, other)]
        is_called_so = has_word("unit", column.label)
        if not (mostly(unit_named, words) or (named and any(map(unit_named, words)))):
            if named and is_called_so:
                draft.doubt(column, f"it may hold units for {quoted(named[0].label)} that we do not know")
        elif is_called_so or all(len(word) > 1 for word in words):  # M, L and S may be sizes.
            units = set(filter(None, map(unit_named, words)))
            fitting = [other for other in named or measured if _takes(draft, other, units)]
            if fitting:
                measured.remove(_assign_unit_column(draft, column, fitting))


def _assign_unit_column(draft: Draft, column: Column, fitting: list[Column]) -> Column:
    """A unit usually follows its amount. Returns that column."""
    place = draft.columns.index(column)
    before = [other for other in fitting if draft.columns.index(other) < place]
    measured = (before or fitting)[-1]
    draft.assign(column, f"unit:{measured.key}", "its cells are units")
    others = [f"unit:{other.key}" for other in fitting if other is not measured]
    if others and draft.columns[place - 1] is not measured:
        draft.doubt(column, "it may belong to another column", *others)
    return measured


def _is_named_after(column: Column, measured: Column) -> bool:
    """As `Weight UOM` is after `Weight`."""
    words = {word for word in header_words(column.label) if not has_word("unit", word)}
    return bool(words) and words <= set(header_words(measured.label))


def _takes(draft: Draft, column: Column, units: set[str]) -> bool:
    name = draft.name_of(column)
    if kind_of(draft.role, name) is Kind.AMOUNT:
        return any(map(family_of, units))
    return any(fitting_unit(draft.role, name, unit) for unit in units)


def guess_missing_units(visits: Draft, vehicles: Draft) -> None:
    """A stock's column with no unit is taken to be in that of the other table."""
    for demand in visits.with_prefix("demand") + visits.with_prefix("pickup"):
        if capacity := vehicles.meanings.get(f"capacity:{stock_of(visits.name_of(demand))}"):
            _take_unit(vehicles, capacity, _units_in(visits, demand))
            _take_unit(visits, demand, _units_in(vehicles, capacity))


def _units_in(draft: Draft, column: Column) -> list[str]:
    holder = draft.meanings.get(f"unit:{column.key}")
    units = set(map(unit_named, draft.distinct(holder))) if holder else {draft.choice(column).unit}
    return sorted(unit for unit in units if unit and family_of(unit))


def _take_unit(draft: Draft, column: Column, others: list[str]) -> None:
    if not others or _units_in(draft, column) or draft.choice(column).origin is Origin.FILE:
        return
    usual = next(iter(family_of(others[0])))
    unit = others[0] if len(others) == 1 else usual
    if len(others) == 1 and unit not in _SELDOM_SHARED:
        draft.choice(column).unit = unit
        return
    name = draft.name_of(column)
    draft.assign(column, name, "", unit)  # Even --column has left the unit open.
    alternatives = [with_unit(name, each) for each in dict.fromkeys([usual, *others]) if each != unit]
    draft.doubt(column, "it has no unit of its own", *alternatives)


def _numbers(draft: Draft, column: Column) -> list[float]:
    """They are all its cells, or none."""
    cells = draft.sample(column)
    if not all(parses(lambda cell: as_number(cell, own_decimal(cell)), cell) for cell in cells):
        return []
    return [as_number(cell, own_decimal(cell)) for cell in cells]


def doubt_durations(visits: Draft, has_short_shifts: bool) -> None:
    column = visits.meanings.get("duration")
    if column is None or visits.has_unit_column(column) or not (numbers := _numbers(visits, column)):
        return
    unit = visits.choice(column).unit
    hundredths = {number: round(number % 1 * 100, 6) for number in numbers}
    telling = [number for number, part in hundredths.items() if part not in _EVEN_FRACTIONS]
    may_be_dotted = bool(telling) and all(part < 60 and part % 5 == 0 for part in hundredths.values())
    if unit == "h" and may_be_dotted:
        minutes = int(telling[0]) * 60 + hundredths[telling[0]]
        example = f"{telling[0]:.2f} may be {minutes:g} minutes, not {telling[0] * 60:g}"
        visits.doubt(column, f"its cells look like hours and minutes, so {example}", f"duration ({DOTTED})")
    may_lack_a_unit = unit is None and not has_short_shifts and visits.is_guessed(column)
    if may_lack_a_unit and (suspected := suspected_unit(np.array(numbers, float))):
        units = [DOTTED, suspected] if may_be_dotted and suspected == "hours" else [suspected]
        reason = f"no visit lasts more than {max(numbers):.3g} minutes: the durations look like {suspected}"
        visits.doubt(column, reason, *(f"duration ({each})" for each in units))
        visits.choice(column).unit = "min"


def doubt_plane(drafts: list[Draft]) -> None:
    """x and y count in km, but many exports have degrees under those headers."""
    changes = []
    numbers: dict[str, list[float]] = {"x": [], "y": []}
    for draft in drafts:
        for name, column in draft.meanings.items():
            if kind_of(draft.role, name) is Kind.LENGTH and name[-1] in numbers:
                numbers[name[-1]] += _numbers(draft, column)
                changes.append(draft.change(column, name[:-1] + ("lon" if name[-1] == "x" else "lat")))
    if not numbers["x"] or len(numbers["x"]) != len(numbers["y"]):
        return
    if look_like_degrees(np.array(list(numbers.values()), float).T):
        draft = next(draft for draft in drafts if draft.role == changes[0].role)
        column = next(column for column in draft.columns if column.key == changes[0].header)
        draft.doubt(column, "x and y count in km, and these look like degrees", tuple(changes))
