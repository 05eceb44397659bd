"""The columns whose headers name them: by our own name, or by an ordinary one and cells that fit."""

import re
from collections.abc import Collection

from ....errors import quoted
from ..apply.fleet_names import name_key
from ..cells.days import names_a_day
from ..cells.units import split_unit
from ..cells.values import as_point, as_text, parses
from ..mapping.choices import REMARK, Origin
from ..mapping.names import fitting_unit, is_repeatable, units_of
from ..mapping.schema import Kind, kinds_of, slots_of
from ..sheets.grid import Column
from ..vocabulary import fold, is_word, key_of
from .draft import Draft
from .fit import is_late_clock, is_number, is_time_of_day, mostly, share, share_that_fits
from .headers import (
    BY_KEYWORD,
    ORDINARY_WORDS,
    OWN_NAME,
    Candidate,
    address_part,
    candidates,
    is_longitude_first,
    topic_of,
)
from .links import may_be_links
from .params import PARAMS

# A column that could be one of these is no loss if it turns out to be a remark.
_OPTIONAL = (Kind.ID, Kind.NAME, Kind.STATUS, Kind.STOP, Kind.TEXT)
_SIZES = ("length", "länge", "longueur", "largo")


def assign_meanings(draft: Draft, names: Collection[str] | None, has_date: bool, has_days: bool) -> None:
    """`names` are the keys of what a cell may refer to: vehicles for visits, and profiles for vehicles.

    It is None if any name will do. `has_date` says that the user has chosen a day, and `has_days` several.
    """
    kinds = kinds_of(draft.role)
    claims = []
    for place, column in enumerate(draft.undecided):
        found = _candidates(draft, column, has_date)
        fitting = [each for each in found if _fits(draft, column, each, names)]
        fitting.sort(key=lambda each: kinds[each.name] is not Kind.ONE_DATE)  # A date is a time too.
        if has_days and not fitting and any(map(names_a_day, draft.sample(column))):
            # The reading then names the cell, which is better than planning somebody's day off.
            fitting = [each for each in found if kinds[each.name] is Kind.DATE and each.rank < BY_KEYWORD]
        own = [each for each in found if each.rank == OWN_NAME and each.name not in ORDINARY_WORDS]
        for order, candidate in enumerate(fitting or own):
            claims.append((candidate.rank > OWN_NAME, order, candidate.rank, place, column, candidate))
        is_expected = found and found[0].rank < BY_KEYWORD and kinds[found[0].name] not in _OPTIONAL
        if is_expected and draft.cells(column) and not fitting:
            draft.rejected[column] = f"its cells do not fit {found[0].name}", None
    for *_, column, candidate in sorted(claims, key=lambda claim: claim[:4]):
        if column.key not in draft.sheet.columns:
            _claim(draft, column, candidate)
    _name_as_id(draft)
    _ends_as_shift(draft)
    _bookings_beside_rules(draft)
    _start_date_as_earliest(draft)
    _order_of_coordinates(draft)
    for column in draft.named("cancelled"):
        if draft.choice(column).origin is Origin.FLAG and key_of("statuses", column.label) == "done":
            draft.rename(column, "done")  # One name once stood for both, and the header decided.


def _candidates(draft: Draft, column: Column, has_date: bool) -> list[Candidate]:
    found = [*candidates(draft.role, column.label)]
    if column.key != column.label and not any(each.rank == OWN_NAME for each in found):
        found = [*candidates(draft.role, column.key)] or found
    if is_word("order_dates", column.label):
        late = [each._replace(rank=BY_KEYWORD) for each in found if each.name == "date" and has_date]
        return [each for each in found if each.name == "duration"] + late
    is_size = fold(split_unit(column.label).name) in map(fold, _SIZES)
    if is_size and any(topic_of(other.label) == "size" for other in draft.columns):
        found = [each for each in found if each.name != "duration"]
        if not found:
            draft.assign(column, REMARK, "it is a size, like the columns beside it")
    return found


def _fits(draft: Draft, column: Column, candidate: Candidate, names: Collection[str] | None) -> bool:
    kind = kinds_of(draft.role)[candidate.name]
    cells = draft.sample(column)
    if not cells:
        return False
    if kind is Kind.NAME:
        return len(set(map(as_text, draft.cells(column)))) == len(draft.rows)
    if kind in (Kind.VEHICLE, Kind.PROFILE):
        is_named = names is None or any(name_key(text) in names for text in draft.distinct(column))
        return is_named and not mostly(is_time_of_day, cells)
    if kind in (Kind.STOP, Kind.TEXT, Kind.ADDRESS):
        return draft.role in ("trips", "shipments", "leave")  # Other parts of the guess see to the rest.
    if kind is Kind.VISIT:
        return may_be_links(draft, column)
    if kind is Kind.ONE_DATE and draft.role == "leave":
        return share_that_fits(Kind.DATE, cells) >= PARAMS.least_fit
    if kind is Kind.STATUS:
        return _is_status(draft, column)
    may_be_a_time = kind is Kind.DURATION and not re.search("dur|dauer", fold(column.label))
    if may_be_a_time and share(is_late_clock, cells) == 1:
        return False
    if kind is Kind.TIME and candidate.rank >= BY_KEYWORD and mostly(is_number, cells):
        return bool(
            re.search("time|window|tw|zeit|heure|hora", fold(column.label))
        )  # `Ship to` has numbers too.
    if candidate.name == "booked" and mostly(is_time_of_day, cells):
        return False  # That may be when the customer booked.
    return share_that_fits(kind, cells) >= PARAMS.least_fit


def _is_status(draft: Draft, column: Column) -> bool:
    """Under such a header, words that we do not know are statuses too, and each draws a warning."""
    words = draft.distinct(column)
    if share_that_fits(Kind.STATUS, words[: PARAMS.sampled_cells]):
        return True
    if fold(column.label) in ("state", "estado"):  # That may be a part of the address.
        has_address = any(
            address_part(draft.role, each.label) in ("street", "city", "postcode") for each in draft.columns
        )
        if has_address or all(len(word) == 2 for word in words):
            return False
    has_other_names = any(each.name != "status" for each in candidates(draft.role, column.label))
    return not has_other_names and len(words) <= PARAMS.most_words


def _claim(draft: Draft, column: Column, candidate: Candidate) -> None:
    rank, name, _ = candidate
    rivals = [other for taken, other in draft.meanings.items() if slots_of(taken) & slots_of(name)]
    is_settled = not all(map(draft.is_guessed, rivals))
    if rank == OWN_NAME and name in draft.meanings and not is_settled:
        same = f"the columns {quoted(draft.label(name))} and {quoted(column.label)} are the same thing"
        draft.assign(column, None, same).alternatives = [(draft.change(column, REMARK),)]
    elif not rivals or name == "status" or (not is_settled and (is_repeatable(name) or rank == OWN_NAME)):
        _accept(draft, column, candidate)
    elif is_settled and rank > OWN_NAME and not is_repeatable(name):
        draft.rejected.pop(column, None)
    elif kinds_of(draft.role)[name] not in (Kind.ID, Kind.NAME):
        draft.rejected[column] = f"{quoted(rivals[0].label)} already gives the {name}", name


def _accept(draft: Draft, column: Column, candidate: Candidate) -> None:
    rank, name, unit = candidate
    reason = "" if column.label == name else "by its header" + " and its cells" * (rank > OWN_NAME)
    choice = draft.assign(column, name, reason, fitting_unit(draft.role, name, unit))
    units = units_of(draft.role, name)
    is_measured = units or kinds_of(draft.role)[name] is Kind.NUMBER
    if unit and not choice.unit and is_measured and name != "priority":
        draft.doubt(column, f"{quoted(unit)} is ignored", *(f"{name} ({each})" for each in list(units)[1:3]))


def _name_as_id(draft: Draft) -> None:
    """A column of names that all differ can stand in for the ids. Otherwise it is a remark."""
    if column := draft.meanings.get("name"):
        if "id" in draft.meanings:
            draft.reopen(column)
        elif draft.is_guessed(column):
            draft.assign(column, "id", "no column has ids, and these names all differ")
        else:
            draft.rename(column, "id")


def _ends_as_shift(draft: Draft) -> None:
    """Numbers under Start and End label places, unless the shift has no other columns."""
    ends = {}
    for end in [end for end in ("start", "end") if not draft.has(f"shift_{end}")]:
        column = draft.meanings.get(end)
        if not (column and draft.is_guessed(column)):
            return
        if share_that_fits(Kind.TIME, draft.sample(column)) < PARAMS.least_fit:
            return
        ends[end] = column
    for end, column in ends.items():
        draft.assign(column, f"shift_{end}", "no other column gives the shift", draft.choice(column).unit)


def _bookings_beside_rules(draft: Draft) -> None:
    """Beside a duration or a window, a scheduled time may be only the result of an earlier plan."""
    if not (draft.has("duration") or draft.has("window")):
        return
    for name in ("booked_start", "booked_end"):
        column = draft.meanings.get(name)
        if column and draft.is_guessed(column) and fold(column.label) != fold(name):
            draft.reopen(column)
            draft.rejected[column] = "it may be a fixed booking, or only an earlier plan's time", name


def _start_date_as_earliest(draft: Draft) -> None:
    start, end = (draft.meanings.get(name) for name in ("date", "due_date"))
    if start and end and draft.is_guessed(start) and not draft.has("earliest_date"):
        is_a_pair = fold(start.label) == fold("start date") and fold(end.label) == fold("end date")
        if is_a_pair and any(row.cells.get(start) != row.cells.get(end) for row in draft.rows):
            draft.assign(start, "earliest_date", f"it makes a range with {quoted(end.label)}")


def _order_of_coordinates(draft: Draft) -> None:
    for name, column in list(draft.meanings.items()):
        if not name.endswith("coordinates") or draft.choice(column).origin is Origin.FILE:
            continue
        points = [as_point(cell) for cell in draft.sample(column) if parses(as_point, cell)]
        must_be_swapped = points and all(abs(first) > 90 >= abs(second) for first, second in points)
        if is_longitude_first(column.label) or must_be_swapped:
            draft.rename(column, name.replace("coordinates", "lon_lat"))
