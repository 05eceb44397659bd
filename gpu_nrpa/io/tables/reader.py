"""The planner's tables -> a problem: a guess or a saved mapping, and then a strict reading by it."""

from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.notes import listing
from .apply.needed import LackingColumns
from .apply.problem import ProblemReader, Source
from .cells.values import means_none
from .findings import Errors, Findings
from .guess.mapping import guess_mapping
from .mapping.advice import Advice
from .mapping.choices import REMARK, Choice, SheetMapping, TableMapping
from .mapping.file_in import read_mapping
from .mapping.file_out import mapping_toml
from .mapping.flags import checked_flags, settle
from .mapping.matching import NEW, fitted, has_header
from .mapping.names import check_sheet
from .mapping.schema import COLUMN_ROLES, IGNORED
from .sheets.sheet import Sheet


def saved_mapping(source: Source) -> TableMapping | None:
    return None if source.options.mapping is None else read_mapping(Path(source.options.mapping))


def checked(mapping: TableMapping) -> TableMapping:
    for sheet in mapping.sheets.values():
        check_sheet(sheet)
    return mapping


def _mapping_for(source: Source, saved: TableMapping | None) -> TableMapping:
    if saved is None:
        return checked(guess_mapping(source))
    flags = checked_flags(source.options.columns)
    mapping = fitted(saved, source.sheets, source.grids, {text.partition(" (")[0] for text in flags.values()})
    tables = [(title, sheet) for title, sheet in mapping.sheets.items() if sheet.kind in COLUMN_ROLES]
    settle(
        [(sheet, source.grids.of(source.sheets[title], has_header(sheet))) for title, sheet in tables], flags
    )
    return checked(mapping)


def read_tables(source: Source, saved: TableMapping | None, notes: list[str]) -> dict[str, Any]:
    """The arguments of Problem, with the additions of `ProblemReader.read` and the `crowding_doubts`."""
    mapping = _mapping_for(source, saved)
    findings = Findings(notes)
    notes += mapping.notices
    warnings, errors = doubts_of(mapping, source)
    findings.errors += errors
    try:
        if any(choice.value is None for choice in mapping.settings.values()):
            findings.stop_at_errors()
        arguments = ProblemReader(source, mapping, findings).read()
    except Errors:
        pass  # They are raised again below.
    except InputError as error:  # This one ends the reading, after any that did not.
        advice = warnings if isinstance(error, LackingColumns) else []
        findings.errors.append("\n  ".join([str(error), *advice]))
    notes += warnings
    findings.close()
    return arguments | {"crowding_doubts": mapping.crowding_doubts}


def describe(source: Source, saved: TableMapping | None) -> tuple[str, list[str]]:
    """The guess as TOML, and what it leaves open."""
    mapping = checked(guess_mapping(source, saved))
    if source.windows_bound:
        mapping.settings["windows_bound"] = Choice(source.windows_bound, "by --windows-bound")
    warnings, errors = doubts_of(mapping, source)
    advice = Advice(mapping)
    for title, sheet in mapping.sheets.items():
        for header, words in sheet.words.items():
            for word, choice in words.items():
                if choice.is_open:
                    warnings.append(
                        f"{source.sheets[title].name}: {advice.of_word(sheet, header, word, choice)}"
                    )
    return mapping_toml(mapping), [*errors, *warnings]


def doubts_of(mapping: TableMapping, source: Source) -> tuple[list[str], list[str]]:
    """The warnings and the errors that the mapping itself holds. Those of words are told row by row."""
    advice = Advice(mapping)
    told: list[tuple[Choice, str]] = []
    for key, choice in mapping.settings.items():
        if choice.is_open:
            told.append((choice, advice.of_setting(key, choice)))
    unread = []
    for title, sheet in mapping.sheets.items():
        name = source.sheets[title].name
        if sheet.role.is_doubtful and sheet.kind == IGNORED:
            unread.append(name)
        for header, choice in sheet.columns.items():
            if choice.is_open and not _is_harmless(header, sheet, source.sheets[title], source):
                told.append((choice, advice.of_column(name, sheet, header)))
    warnings = [f"not read: {listing(unread)}; a mapping can say what each sheet is"] * bool(unread)
    warnings += [text for choice, text in told if choice.value]
    return warnings, [text for choice, text in told if not choice.value]


def _is_harmless(header: str, mapping: SheetMapping, sheet: Sheet, source: Source) -> bool:
    """An unused column cannot matter while it is blank."""
    choice = mapping.columns[header]
    if choice.value != REMARK or choice.reason == NEW:
        return False
    grid = source.grids.of(sheet, has_header(mapping))
    column = next(column for column in grid.columns if column.key == header)
    return all(means_none(row.cells[column]) for row in grid.rows if column in row.cells)
