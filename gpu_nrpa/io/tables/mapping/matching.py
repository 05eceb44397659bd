"""Lays a saved mapping over today's sheets, and finds what is new and what is missing."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from ....errors import InputError, quoted
from ....model.notes import listing
from ..sheets.grid import Grid, Grids, IsKnown
from ..sheets.sheet import Sheet
from ..vocabulary import fold
from .choices import REMARK, Choice, SheetMapping, TableMapping
from .schema import COLUMN_ROLES, IGNORED

NEW = "it is new to the mapping"


def by_title(sheets: Sequence[Sheet]) -> dict[str, Sheet]:
    """Two files with one stem go by their whole names."""
    uses = Counter(sheet.title for sheet in sheets)
    return {sheet.title if uses[sheet.title] == 1 else sheet.name: sheet for sheet in sheets}


def has_header(sheet: SheetMapping) -> IsKnown:
    folded = set(map(fold, sheet.columns))
    return lambda label: fold(label) in folded


def match_sheets(saved: TableMapping, sheets: dict[str, Sheet], grids: Grids) -> dict[str, SheetMapping]:
    """By title; or else by the title without its digits, by the role, or by most of the headers."""

    def has_most_headers(title: str, _: str, mapping: SheetMapping) -> bool:
        return grids.header(sheets[title], has_header(mapping)).known > len(mapping.columns) / 2

    tests = (
        lambda title, old_title, _: title == old_title,
        lambda title, old_title, _: _undated(title) == _undated(old_title),
        lambda title, _, mapping: title.casefold() == mapping.role.value,
        has_most_headers,
    )
    matched: dict[str, SheetMapping] = {}
    left = dict(saved.sheets)
    for test in tests:
        for old_title, mapping in list(left.items()):
            titles = [title for title in sheets if title not in matched and test(title, old_title, mapping)]
            if len(titles) == 1:
                matched[titles[0]] = left.pop(old_title)
    return matched


def _undated(title: str) -> str:
    return re.sub(r"[\W\d_]+", "", title.casefold())


def match_columns(saved: SheetMapping, grid: Grid) -> tuple[SheetMapping, list[str]]:
    """The mapping under today's spelling of the headers, and the headers that today's sheet lacks."""
    keys = {column.key for column in grid.columns}
    left = [header for header in saved.columns if header not in keys]
    sheet = replace(saved, columns={}, words={})
    for column in grid.columns:
        header: str | None = column.key
        if header not in saved.columns:
            header = next((header for header in left if fold(header) == fold(column.key)), None)
        if header is None:
            continue
        left = [other for other in left if other != header]
        sheet.columns[column.key] = replace(saved.columns[header])
        sheet.words[column.key] = dict(saved.words.get(header, {}))
    return sheet, left


def fitted(
    saved: TableMapping, sheets: dict[str, Sheet], grids: Grids, flagged: Collection[str]
) -> TableMapping:
    """It has every sheet and column of today's tables. `flagged` has the names that --column gives."""
    matched = match_sheets(saved, sheets, grids)
    for title, sheet in saved.sheets.items():
        if sheet.kind != IGNORED and not any(sheet is other for other in matched.values()):
            found = listing([quoted(each) for each in sheets]) or "none"
            raise InputError(
                f"{sheet.role.reason}: no one sheet is {quoted(title)}, or like it; found: {found}"
            )
    new = partial(Choice, reason=NEW, is_doubtful=True)
    mapping = TableMapping(settings=saved.settings)
    for title, source in sheets.items():
        sheet = matched.get(title) or SheetMapping(new(IGNORED))
        if sheet.kind in COLUMN_ROLES:
            grid = grids.of(source, has_header(sheet))
            old = sheet
            sheet, missing = match_columns(old, grid)
            for header in missing:
                _refuse_if_needed(header, old.columns[header], sheet, grid, flagged)
            sheet.columns = {
                column.key: sheet.columns.get(column.key) or new(REMARK) for column in grid.columns
            }
        mapping.sheets[title] = sheet
    return mapping


def _refuse_if_needed(
    header: str, choice: Choice, sheet: SheetMapping, grid: Grid, flagged: Collection[str]
) -> None:
    if choice.value == REMARK or choice.value in flagged:
        return
    new = [quoted(column.key) for column in grid.columns if column.key not in sheet.columns]
    hint = f"if it is now {' or '.join(new[:4])}, rename it there, or else" if new else "if it is gone,"
    raise InputError(
        f"{choice.reason}: {grid.name} has no column {quoted(header)} to give the {choice.value}; "
        f"{hint} delete that line"
    )
