"""The columns that are left. One that could change the plan is doubted, or refused if it is misspelt."""

import difflib
import re
from collections.abc import Collection

from ....errors import quoted
from ....model.constants import CANCELLED
from ..apply.fleet_names import name_key
from ..cells.units import split_unit
from ..cells.values import as_names
from ..mapping.choices import REMARK, with_unit
from ..mapping.names import fitting_unit
from ..mapping.schema import (
    FILTERS,
    OPEN,
    PICKUP,
    PLACE_ROLES,
    PREFIXES,
    RECORD_TYPES,
    TABLE_ONLY,
    kinds_of,
    stock_of,
)
from ..sheets.grid import Column
from ..vocabulary import header_words, is_word, key_of, words_of
from .draft import Draft
from .fit import is_number, mostly
from .headers import address_part, candidates, has_word, hints, topic_of
from .links import share_naming_rows
from .looks import Look, look_of
from .offers import Offers
from .params import PARAMS

_COSTS = ("cost_per_hour", "cost_per_km", "fixed_cost")
_HINTED_LOOKS = {"priority": Look.PRIORITIES, "skills": Look.SKILLS, "status": Look.STATUS}
NO_IDS = "no column gives the ids, so the row numbers do"


def explain_unused(draft: Draft, other: Draft | None) -> None:
    """`other` is the visits for the vehicles, and the vehicles for the visits and the shipments."""
    known = _names_in(other) if other else {}
    offers = Offers(draft, _stocks_for(draft, other) if other else [])
    for column in draft.undecided:
        if meant := _misspelt_name(draft, column):
            choice = draft.assign(column, None, f"did you mean {meant!r}?")
            choice.alternatives = [(draft.change(column, name),) for name in (meant, REMARK)]
        else:
            draft.assign(column, REMARK, "")
            _doubt(draft, column, known, offers)
    if draft.role in RECORD_TYPES and "id" not in draft.meanings and "shipment" not in draft.meanings:
        _doubt_lack_of_ids(draft)


def _names_in(draft: Draft) -> dict[Look, Collection[str]]:
    skills = [cell for column in draft.named("skills") for cell in draft.distinct(column)]
    ids = [
        cell for column in draft.named("id") if draft.role == "vehicles" for cell in draft.distinct(column)
    ]
    return {
        Look.VEHICLES: set(map(name_key, ids)),
        Look.SKILLS: {name_key(name) for cell in skills for name in as_names(cell)},
    }


def _stocks_for(draft: Draft, other: Draft) -> list[str]:
    own, theirs = PREFIXES[draft.role][0], PREFIXES[other.role][0]
    return [f"{own}:{stock_of(other.name_of(column))}" for column in other.with_prefix(theirs)]


def _doubt(draft: Draft, column: Column, known: dict[Look, Collection[str]], offers: Offers) -> None:
    topic = topic_of(column.label)
    cells = draft.sample(column)
    reason, lost_name = draft.rejected.get(column, (None, None))
    if draft.role == "visits" and _doubt_orders(draft, column):
        return
    if topic == "money" and draft.role == "vehicles" and mostly(is_number, cells):
        draft.doubt(column, "it may be a cost", *(name for name in _COSTS if not draft.has(name)))
        return
    if topic in ("history", "money", "size") and not lost_name:
        return
    is_text = topic or is_word("remarks", column.label) or address_part(draft.role, column.label)
    if not cells:  # It draws no warning while it is blank, but a saved mapping must not hide it for good.
        names = [each.name for each in candidates(draft.role, column.label)]
        if names or not is_text:
            draft.doubt(column, "it is blank, so it cannot be judged", *names)
        return
    look = look_of(cells, bool(is_text), known)
    if (
        draft.role == "visits"
        and not mostly(is_number, cells)
        and share_naming_rows(draft, column) > PARAMS.most
    ):
        look = Look.VISITS
    if draft.role == "leave" and look is not Look.DATES:
        if any(key_of("statuses", word) == CANCELLED for word in draft.distinct(column)):
            draft.doubt(
                column, "some of the leave may be cancelled, but every row counts; delete any that is"
            )
        return
    hinted = next(
        (_HINTED_LOOKS[hint] for hint in hints(draft.role, column.label) if hint in _HINTED_LOOKS), None
    )
    if not (look or hinted or reason):
        return
    names = offers.names(column, hinted or look)
    if lost_name:  # It may also be a second of its kind, as `window_2` is.
        names = [*(name for name in names if name.startswith(f"{lost_name}_")), lost_name]
    unit = split_unit(column.label).unit
    texts = [with_unit(name, fitting_unit(draft.role, name, unit)) for name in names]
    why = f"its cells look like {look}" if look else f"its header suggests {hinted}"
    if draft.role in PLACE_ROLES:
        why += ", but a table of places gives only where they are, so move it to the visits"
    elif draft.role == "visits" and look in (Look.TIMES, Look.RANGES) and has_word("closed", column.label):
        why, texts = "it may say when the customer is closed; give the open hours as several windows", []
    draft.doubt(column, reason or why, *texts)


def _doubt_orders(draft: Draft, column: Column) -> bool:
    """Whether it says that some rows need no visit, or a second one."""
    words = draft.distinct(column)
    unwanted = [word for word in words[: PARAMS.most_words] if is_word("no_visit", word)]
    if unwanted and len(words) <= PARAMS.most_words:
        meanings = [draft.change(column, CANCELLED if word in unwanted else OPEN, word) for word in words]
        correction = (draft.change(column, "status"), *meanings)
        draft.doubt(column, f"the rows with {quoted(unwanted[0])} may need no visit", correction)
        return True
    rest = [word for word in header_words(column.label) if key_of("stop_kinds", word) != PICKUP]
    is_place = address_part("visits", " ".join(rest)) == "street" or hints("visits", " ".join(rest)) == [
        "lat"
    ]
    if words and is_place and len(rest) < len(header_words(column.label)):
        draft.doubt(
            column, "a row is one stop, so a pickup needs a row of its own, with a kind and a shipment"
        )
        return True
    return False


def _misspelt_name(draft: Draft, column: Column) -> str | None:
    """A misspelt rule must not be carried along as if it were an address."""
    label = column.label
    is_known = is_word("remarks", label) or candidates(draft.role, label) or topic_of(label)
    if draft.role not in RECORD_TYPES or is_known:
        return None
    head, *tail = words_of(label) or [""]
    prefix = PREFIXES[draft.role][0]
    if tail and head != prefix and _nearest(head, ["demand", "capacity"]):
        return prefix + ":" + re.sub(r"^[^\W_]+[\W_]*", "", label)
    key = "_".join([head, *tail])
    ordinary = ("name", key, *FILTERS[draft.role], *TABLE_ONLY[draft.role], *draft.meanings)
    names = [name for name in kinds_of(draft.role) if name not in ordinary and len(name) > 2]
    return _nearest(key, names) or next((name for name in names if sorted(name) == sorted(key)), None)


def _nearest(word: str, names: list[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word, names, n=1, cutoff=PARAMS.near_spelling)), None)


def _doubt_lack_of_ids(draft: Draft) -> None:
    """Row numbers change when the table is sorted, and a re-plan would then mix the rows up."""
    quiet = [column for column in draft.named(REMARK) if not draft.choice(column).is_doubtful]
    distinct = [column for column in quiet if len(draft.distinct(column)) == len(draft.rows)]
    if distinct and all(map(draft.is_guessed, distinct)):
        likeliest = min(
            distinct, key=lambda each: ("id" not in header_words(each.label), bool(topic_of(each.label)))
        )
        draft.doubt(likeliest, NO_IDS, "id")
    else:
        draft.tell(f"{draft.name}: {NO_IDS}")
