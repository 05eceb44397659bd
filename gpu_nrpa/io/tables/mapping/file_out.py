"""A mapping as commented TOML, for a dispatcher to correct."""

import json
import textwrap
from collections.abc import Iterator

from .choices import Change, Choice, Correction, SheetMapping, TableMapping
from .schema import COLUMN_ROLES, LATER_WINDOWS, PREFIXES, SETTINGS, WORD_VALUES, kind_of, kinds_of

FORMAT = 1
DOUBT = "?"
WIDTH = 100
_COMMENT_COLUMN = 44
_PREFACE = """\
# How gpu-nrpa reads these tables. Correct what is wrong, and use it with --mapping.
# A value that ends in ? is a doubtful guess, and draws a warning until you correct it or remove the ?.
# A column that is a "remark" is only carried into the plan. A unit goes in brackets: "duration (h)".
"""


def mapping_toml(mapping: TableMapping) -> str:
    lines = [_PREFACE, f"format = {FORMAT}"]
    for key, choice in mapping.settings.items():
        lines.append(_line(key, choice, f"one of {', '.join(SETTINGS[key])}"))
    for title, sheet in mapping.sheets.items():
        lines += _sheet_lines(f"sheets.{_string(title)}", sheet)
    return "\n".join(lines) + "\n"


def _sheet_lines(path: str, sheet: SheetMapping) -> Iterator[str]:
    yield f"\n[{path}]"
    yield _line("role", sheet.role)
    if sheet.decimal:
        yield _line("decimal", sheet.decimal)
    if sheet.kind not in COLUMN_ROLES:
        return
    yield f"\n[{path}.columns]"
    for header, choice in sheet.columns.items():
        others = [_alternative(sheet, header, correction) for correction in choice.alternatives]
        yield _line(_string(header), choice, "; ".join(f"or {other}" for other in others))
    names = [name for name in kinds_of(sheet.kind) if name not in LATER_WINDOWS[3:]]
    names += [f"{prefix}:{'HEADER' if prefix == 'unit' else 'NAME'}" for prefix in PREFIXES[sheet.kind]]
    yield from textwrap.wrap(", ".join(names), WIDTH, initial_indent="# The names: ", subsequent_indent="# ")
    for header, choice in sheet.columns.items():
        if values := WORD_VALUES.get(kind_of(sheet.kind, choice.value or "")):
            yield f"\n[{path}.words.{_string(header)}]"
            yield f"# Each is one of {', '.join(values)}."
            yield from (_line(_string(word), each) for word, each in sheet.words.get(header, {}).items())


def _alternative(sheet: SheetMapping, header: str, correction: Correction) -> str:
    def text(change: Change) -> str:
        if (change.role, change.header) == (sheet.kind, header):
            return _string(change.value)
        return f"{_string(change.header)} = {_string(change.value)} in the {change.role}"

    return " with ".join(map(text, correction))


def _line(key: str, choice: Choice, advice: str = "") -> str:
    line = f"{key} = {_string(choice.text + DOUBT * choice.is_open)}"
    reason = "" if choice.is_settled else choice.reason
    comment = "; ".join(filter(None, [reason, advice]))
    printable = "".join(letter if letter.isprintable() else " " for letter in comment)
    return f"{line:<{_COMMENT_COLUMN}} # {printable}" if comment else line


def _string(text: str) -> str:
    """TOML's escapes are JSON's, but it has no lone surrogates and no bare DEL."""
    text = text.encode(errors="replace").decode()
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
