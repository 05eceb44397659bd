"""Skills that no header calls so: ticked columns, and columns whose words are in both tables."""

from ....errors import quoted
from ....model.notes import listing
from ..cells.values import as_names
from ..mapping.choices import REMARK
from ..mapping.schema import Kind
from ..sheets.grid import Column
from ..vocabulary import fold, header_words, keys_in, lookup
from .draft import Draft
from .fit import is_number, is_time_of_day, mostly, share_that_fits
from .headers import address_part, topic_of
from .params import PARAMS

_AROUND_A_SKILL = ("needs", "need", "requires", "required", "has", "can", "is", "certified", "qualified")


def is_ticked(draft: Draft, column: Column) -> bool:
    return share_that_fits(Kind.FLAG, draft.distinct(column)[: PARAMS.most_words]) == 1


def _skill_in(label: str) -> str:
    """`Needs gas` and `Skill: gas` are about the same as `Gas`."""
    words = header_words(label)
    kept = [
        word
        for word in words
        if word not in _AROUND_A_SKILL and "skills" not in lookup("visit_keywords", word)
    ]
    return fold(" ".join(kept or words))


def _ticked(draft: Draft) -> dict[str, Column]:
    """A blank column counts, for today no row may have its skill."""
    return {
        _skill_in(column.label): column
        for column in draft.undecided
        if (is_ticked(draft, column) or not draft.cells(column))
        and not (
            keys_in("demands", column.label)
            or topic_of(column.label)
            or (":" in column.label and column.label.lower().startswith(("demand", "capacity", "pickup")))
        )
    }


def _listed_skills(draft: Draft) -> dict[str, str]:
    names = [
        name for column in draft.named("skills") for cell in draft.distinct(column) for name in as_names(cell)
    ]
    names += [
        draft.name_of(column).partition(":")[2] or column.label for column in draft.with_prefix("skill")
    ]
    return {_skill_in(name): name for name in reversed(names)}


def guess_ticked_skills(visits: Draft, vehicles: Draft) -> None:
    for draft in (visits, vehicles):
        for column in [column for column in draft.undecided if column.label.lower().startswith("skill:")]:
            if name := column.label.partition(":")[2].strip():
                draft.assign(column, f"skill:{name}", "")
    of_visits, of_vehicles = _ticked(visits), _ticked(vehicles)
    names = _listed_skills(visits) | _listed_skills(vehicles)
    for key in of_visits.keys() & of_vehicles.keys():
        if visits.cells(of_visits[key]) or vehicles.cells(of_vehicles[key]):
            names.setdefault(key, of_vehicles[key].label)
    for draft, ticked in ((visits, of_visits), (vehicles, of_vehicles)):
        skills = [(key, column) for key, column in ticked.items() if key in names]
        for key, column in skills:
            draft.assign(
                column, f"skill:{names[key]}", "it is ticked, and the other table has that skill too"
            )
        if skills and draft is vehicles:
            for column in [
                column for key, column in ticked.items() if key not in names and draft.cells(column)
            ]:
                draft.rejected[column] = (
                    "it may be a skill, which no visit needs today",
                    f"skill:{column.label}",
                )


def _names(draft: Draft, cell: str) -> frozenset[str]:
    return frozenset(map(fold, as_names(cell)))


def _may_be_a_rule(draft: Draft, column: Column) -> bool:
    is_address = address_part(draft.role, column.label) in ("street", "number", "country")
    is_other = is_address or topic_of(column.label) in ("history", "money", "size")
    cells = draft.sample(column)
    is_dated = mostly(is_time_of_day, cells) or share_that_fits(Kind.DATE, cells) > PARAMS.most
    return bool(cells) and not (is_other or is_dated or is_ticked(draft, column))


def doubt_shared_words(visits: Draft, vehicles: Draft) -> None:
    """A territory or a type of vehicle that both tables name is probably a rule."""
    offered = [column for column in vehicles.undecided if _may_be_a_rule(vehicles, column)]
    held = {column: [_names(vehicles, cell) for cell in vehicles.distinct(column)] for column in offered}
    all_held = {column: frozenset().union(*names) for column, names in held.items()}
    for column in [column for column in visits.undecided if held and _may_be_a_rule(visits, column)]:
        needs = [_names(visits, cell) for cell in visits.sample(column)]
        needed = frozenset().union(*needs)
        is_numeric = mostly(is_number, visits.sample(column))
        for other in offered:
            shared = needed & all_held[other]
            has_its_header = fold(other.label) == fold(column.label)
            is_mostly_shared = not is_numeric and mostly(shared.intersection, needs)
            is_always_met = not vehicles.has_blanks(other) and all(needed <= names for names in held[other])
            is_an_id = (
                topic_of(column.label) == "reference" and is_numeric and len(needed) == len(visits.rows)
            )
            if not shared or is_always_met or is_an_id or not (has_its_header or is_mostly_shared):
                continue
            words = listing(
                [quoted(name) for name in visits.distinct(column) if _names(visits, name) & shared], 3
            )
            reason = (
                f"{quoted(other.label)} of the vehicles has its words too ({words}), so it may say who can go"
            )
            visits.doubt(column, reason, (visits.change(column, "skills"), vehicles.change(other, "skills")))
            if other in vehicles.undecided:
                vehicles.assign(other, REMARK, f"see {quoted(column.label)} of the visits")
            break
