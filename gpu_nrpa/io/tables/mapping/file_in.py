"""A mapping from its TOML file. Every error names its line."""

import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....errors import InputError, error_context, quoted, suggestion
from ....model import limits
from ... import decoding
from ..cells.units import LENGTH, TIME, split_unit
from .choices import Choice, Origin, SheetMapping, TableMapping, word_key
from .file_out import DOUBT, FORMAT
from .names import check_sheet, parse_name, unknown_name
from .schema import COLUMN_ROLES, MATRICES, ROLES, SETTINGS, SINGLE_ROLES

Keys = tuple[str, ...]


def read_mapping(path: Path) -> TableMapping:
    with error_context(path):
        content = decoding.to_utf8(decoding.read_bytes(path, limits.PART_BYTES), [])
    text = decoding.unix_lines(content.decode())
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at (?:line (\d+).*|end of document)\)", str(error), re.DOTALL)
        cause, line = found.groups() if found else (str(error), None)
        hint = 'each line is like "Header" = "name", with straight quotes, and stands once'
        raise InputError(
            f"{path.name}, line {line or len(text.splitlines())}: not valid TOML: {cause}; {hint}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not valid TOML: a value is too large or too deeply nested") from None
    return _Parser(path.name, text).mapping(document)


def _paths(value: Any) -> Iterator[Keys]:
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield (key,)
        yield from ((key, *path) for path in _paths(inner))


def _line_numbers(text: str) -> dict[Keys, int]:
    """tomllib keeps no places, so each line is parsed again on its own."""
    numbers: dict[Keys, int] = {}
    table: Keys = ()
    for number, line in enumerate(text.split("\n"), 1):
        with suppress(tomllib.TOMLDecodeError):
            paths = list(_paths(tomllib.loads(line)))
            is_heading = line.lstrip().startswith("[")
            for path in paths:
                numbers.setdefault(path if is_heading else table + path, number)
            table = paths[-1] if is_heading else table
    return numbers


class _Parser:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.lines = _line_numbers(text)

    def place(self, keys: Keys) -> str:
        while keys and keys not in self.lines:
            keys = keys[:-1]
        return f"{self.name}, line {self.lines.get(keys, 1)}"

    def table(self, value: Any, keys: Keys, known: Collection[str] | None = None) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"{self.place(keys)}: expected a [section], found {quoted(value)}")
        for key in [key for key in value if known is not None and key not in known]:
            raise InputError(
                f"{self.place((*keys, key))}: unknown key {quoted(key)}; {suggestion(key, known or ())}"
            )
        return value

    def choice(self, value: Any, keys: Keys, allowed: Collection[str] | None = None) -> Choice:
        place = self.place(keys)
        if type(value) not in (str, int) or value == "":
            raise InputError(f"{place}: expected a text in quotes, found {quoted(value)}")
        typed = str(value).strip()
        text = typed.removesuffix(DOUBT).strip()
        if allowed is not None and text and text not in allowed:
            raise InputError(f"{place}: unknown {quoted(text)}; expected one of {', '.join(allowed)}")
        return Choice(text or None, place, is_doubtful=typed != text, origin=Origin.FILE)

    def mapping(self, document: dict[str, Any]) -> TableMapping:
        if document.get("format", FORMAT) != FORMAT:
            found = quoted(document["format"])
            raise InputError(f"{self.place(('format',))}: this release reads format {FORMAT}, not {found}")
        self.table(document, (), ("format", *SETTINGS, "sheets"))
        mapping = TableMapping()
        for key in [key for key in document if key in SETTINGS]:
            mapping.settings[key] = self.choice(document[key], (key,), SETTINGS[key])
        for title, value in self.table(document.get("sheets", {}), ("sheets",)).items():
            sheet = self.sheet(value, ("sheets", title))
            roles = [other.role.value for other in mapping.sheets.values()]
            if sheet.kind in SINGLE_ROLES and sheet.role.value in roles:
                raise InputError(f"{sheet.role.reason}: another sheet is already the {sheet.role.value}")
            mapping.sheets[title] = sheet
        if not any(sheet.kind == "visits" for sheet in mapping.sheets.values()):
            raise InputError(f'{self.place(("sheets",))}: no sheet has role = "visits"')
        return mapping

    def sheet(self, value: Any, keys: Keys) -> SheetMapping:
        table = self.table(value, keys, ("role", "decimal", "columns", "words"))
        if "role" not in table:
            raise InputError(f"{self.place(keys)}: the sheet {quoted(keys[-1])} has no role")
        sheet = SheetMapping(self.role(table["role"], (*keys, "role")))
        if "decimal" in table:
            sheet.decimal = self.choice(table["decimal"], (*keys, "decimal"), (".", ","))
        if sheet.kind not in COLUMN_ROLES:  # A sheet can then be set aside by its role alone.
            return sheet
        for header, name in self.table(table.get("columns", {}), (*keys, "columns")).items():
            sheet.columns[header] = self.column(sheet.kind, name, (*keys, "columns", header))
        if not sheet.columns:
            raise InputError(f"{self.place(keys)}: the sheet {quoted(keys[-1])} has no columns")
        for header, words in self.table(table.get("words", {}), (*keys, "words"), sheet.columns).items():
            sheet.words[header] = self.words(words, (*keys, "words", header))
        check_sheet(sheet)
        return sheet

    def role(self, value: Any, keys: Keys) -> Choice:
        choice = self.choice(value, keys)
        text = choice.value or ""
        role, unit = split_unit(text) if text.endswith(")") else (text, None)
        kind, colon, profile = role.partition(":")
        kind = kind.lower()
        if kind not in ROLES or (colon and not (profile and kind in MATRICES)):
            raise InputError(
                f"{choice.reason}: unknown role {quoted(role)}; expected one of {', '.join(ROLES)}"
            )
        units = {"durations": TIME, "distances": LENGTH}.get(kind, {})
        if unit and unit not in units:
            raise InputError(f"{choice.reason}: unknown unit {quoted(unit)} for {kind}")
        choice.value, choice.unit = kind + colon + profile, unit
        return choice

    def column(self, role: str, value: Any, keys: Keys) -> Choice:
        choice = self.choice(value, keys)
        if (text := choice.value) is not None:
            with error_context(choice.reason):
                choice.value, choice.unit = parse_name(role, text)
                if choice.value is None:
                    raise InputError(unknown_name(role, text))
        return choice

    def words(self, value: Any, keys: Keys) -> dict[str, Choice]:
        words: dict[str, Choice] = {}
        spellings: dict[str, str] = {}
        for word, meaning in self.table(value, keys).items():
            words[word] = choice = self.choice(meaning, (*keys, word))
            choice.value = choice.value and choice.value.lower()
            if spellings.setdefault(word_key(word), word) != word:
                raise InputError(f"{choice.reason}: {quoted(word)} is listed twice")
        return words
