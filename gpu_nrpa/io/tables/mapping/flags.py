"""--column: corrections to a mapping, from the command line."""

import shlex
from collections.abc import Iterator, Mapping, Sequence

from ....errors import InputError, error_context, quoted
from ..cells.units import split_unit
from ..cells.values import as_label
from ..sheets.grid import Column, Grid
from ..vocabulary import fold
from .choices import BLANK, REMARK, Change, Choice, Origin, SheetMapping, word_key
from .names import fitting_unit, is_repeatable, parse_name, unknown_name
from .schema import ROLES

Mapped = tuple[SheetMapping, Grid]


def flag_text(change: Change, is_qualified: bool = False) -> str:
    """It can be pasted into a shell."""
    target = f"{change.role}.{change.header}" if is_qualified else change.header
    target += "" if change.word is None else f":{change.word}"
    pair = " ".join(f"{target}={change.value}".split())
    quoted_pair = shlex.quote(pair)
    return f"--column '{pair}'" if quoted_pair == pair else f"--column {quoted_pair}"


def checked_flags(flags: Mapping[str, str] | None) -> Mapping[str, str]:
    flags = flags or {}
    if not isinstance(flags, Mapping) or not all(isinstance(text, str) for text in (*flags, *flags.values())):
        raise InputError(f"columns: expected headers with their names, found {quoted(flags)}")
    return flags


def settle(tables: Sequence[Mapped], flags: Mapping[str, str]) -> None:
    """A flag holds for each table that has its header and can have its name."""
    said: set[tuple[int, str]] = set()
    for target, text in flags.items():
        flag = f"--column {quoted(f'{target}={text}')}"
        with error_context(flag):
            if owners := _owners(tables, target):
                names = [_settle_column(sheet, column, text, flag, said) for sheet, _, column in owners]
                if not any(names):
                    raise InputError(
                        unknown_name(min((sheet.kind for sheet, *_ in owners), key=ROLES.index), text)
                    )
            elif not _settle_word(tables, target, Choice(text.strip().lower(), flag, origin=Origin.FLAG)):
                found = "; ".join(f"{grid.name} has {grid.headers}" for _, grid in tables)
                raise InputError(f"no table has that header: {found}")


def _owners(tables: Sequence[Mapped], target: str) -> list[tuple[SheetMapping, Grid, Column]]:
    columns = [(sheet, grid, column) for sheet, grid in tables for column in grid.columns]
    role, _, header = target.partition(".")
    of_role = [each for each in columns if each[0].kind == role]
    for normal in (word_key, fold):
        for among, wanted in ((columns, target), (of_role, header)):
            found = [each for each in among if normal(each[2].key) == normal(wanted)]
            # `fold` drops a colon, which may set a word apart from its header.
            if found and (normal is word_key or ":" not in wanted or ":" in found[0][2].key):
                return [each for each in found if each[2].key == wanted] or found
    return []


def _settle_column(
    sheet: SheetMapping, column: Column, text: str, flag: str, said: set[tuple[int, str]]
) -> bool:
    """`said` has the names that earlier flags gave in each sheet."""
    name, unit = parse_name(sheet.kind, text)
    if name is None:
        return False
    if not is_repeatable(name):
        for header in [header for header, choice in sheet.columns.items() if choice.value == name]:
            if (id(sheet), name) in said:
                raise InputError(f"{quoted(header)} is already that")
            if header != column.key:
                sheet.columns[header] = Choice(REMARK, flag, origin=Origin.FLAG)
                sheet.words.pop(header, None)
    before = sheet.columns.get(column.key)
    if before and (before.value, before.unit) != (name, unit):
        words = sheet.words.pop(column.key, {})
        sheet.words[column.key] = {word: each for word, each in words.items() if each.origin is Origin.FLAG}
    said.add((id(sheet), name))
    unit = unit or fitting_unit(sheet.kind, name, split_unit(column.label).unit)
    sheet.columns[column.key] = Choice(name, flag, unit, origin=Origin.FLAG)
    return True


def _splits(target: str) -> Iterator[tuple[str, str]]:
    """Both a header and a word may have a colon."""
    for place, letter in enumerate(target):
        if letter == ":":
            yield target[:place], target[place + 1 :].strip()


def _settle_word(tables: Sequence[Mapped], target: str, choice: Choice) -> bool:
    for header, word in _splits(target):
        owners = _owners(tables, header)
        with_word = [(sheet, grid, column) for sheet, grid, column in owners if _has_word(grid, column, word)]
        for sheet, _, column in with_word or owners:
            words = sheet.words.setdefault(column.key, {})
            spelling = next((known for known in words if word_key(known) == word_key(word)), word)
            words[spelling] = choice
        if owners:
            return True
    return False


def _has_word(grid: Grid, column: Column, word: str) -> bool:
    return any(word_key(as_label(row.cells.get(column, BLANK))) == word_key(word) for row in grid.rows)
