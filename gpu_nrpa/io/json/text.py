"""JSON with its large matrices set aside, so that they go straight into arrays, a row at a time."""

import json
import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_context, quoted, suggestion
from ...model import limits

_MATRIX_START = re.compile(rb'(?<!\\)"(?:distances|durations|times|weights|costs|matrix)"\s*:\s*(\[)\s*\[')
_AFTER_ROW = re.compile(rb"\s*(?:(\])|,\s*(?=\[))")
_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')
_PLACEHOLDER = "\0matrix"


@dataclass(frozen=True)
class LazyMatrix:
    content: bytes
    rows: list[tuple[int, int]]  # where each starts and stops


def is_json(content: bytes) -> bool:
    return bool(re.match(rb"\s*[{\[]", content))


def parse(content: bytes) -> Any:
    """Like json.loads, but matrices such as `distances` come back unparsed, for `matrix`."""
    pieces: list[bytes] = []
    matrices: list[LazyMatrix] = []
    position = 0
    while found := _MATRIX_START.search(content, position, position + limits.RECORD_BYTES):
        rows, end = _find_rows(content, found.end() - 1)
        # Keeping the line breaks keeps the line numbers in messages right.
        breaks = b"\n" * content.count(b"\n", found.start(1), end) if end - position < 2**26 else b""
        pieces += [
            content[position : found.start(1)],
            json.dumps({_PLACEHOLDER: len(matrices)}).encode() + breaks,
        ]
        matrices.append(LazyMatrix(content, rows))
        position = end
    size = sum(map(len, pieces[::2])) + len(content) - position
    limits.check_size(size, limits.RECORD_BYTES, "the JSON outside the matrices")
    text = b"".join([*pieces, content[position:]])
    _check_nesting(text)

    def to_object(pairs: list[tuple[str, Any]]) -> Any:
        record = dict(pairs)
        if len(record) < len(pairs):
            keys = sorted(key for key, _ in pairs)
            twice = next(key for key, after in pairwise(keys) if key == after)
            raise InputError(f"the key {quoted(twice)} is given twice in one object{_owner(record)}")
        return matrices[record[_PLACEHOLDER]] if record.get(_PLACEHOLDER) in range(len(matrices)) else record

    try:
        return json.loads(text.decode(), object_pairs_hook=to_object)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the JSON ends too early; is the file truncated?" if cut else f"not valid JSON: {error.msg}"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON: a number has too many digits") from None


def _owner(record: dict[str, Any]) -> str:
    return f" (id {quoted(record['id'])})" if "id" in record else ""


def _find_rows(content: bytes, position: int) -> tuple[list[tuple[int, int]], int]:
    rows: list[tuple[int, int]] = []
    while True:
        stop = content.find(b"]", position) + 1
        after = _AFTER_ROW.match(content, stop) if stop else None
        if not after:
            line = content.count(b"\n", 0, stop or len(content)) + 1
            cut = not stop or content.find(b"]", stop) < 0
            cause = "ends too early; is the file truncated?" if cut else "is not a list of rows of numbers"
            raise InputError(f"line {line}: a matrix, at its row {len(rows)}, {cause}")
        rows.append((position, stop))
        limits.check_count("locations in a matrix", len(rows))
        if after[1]:
            return rows, after.end()
        position = after.end()


def _check_nesting(text: bytes) -> None:
    bare = _STRING.sub(b"", text)
    # An empty one takes 3 bytes here and 20 times that as a Python object.
    if bare.count(b"{") + bare.count(b"[") > limits.JSON_CONTAINERS:
        raise InputError(f"the JSON's objects and lists are over the limit of {limits.JSON_CONTAINERS:,}")
    marks = np.frombuffer(bare, np.uint8) | 0x20  # folds [ into { and ] into }
    brackets = marks[(marks == ord("{")) | (marks == ord("}"))]
    if np.cumsum(ord("|") - brackets.astype(np.int32)).max(initial=0) > limits.JSON_DEPTH:
        raise InputError(f"the JSON is nested deeper than the limit of {limits.JSON_DEPTH} levels")


def matrix(name: str, value: Any, columns: int | None = None) -> NDArray[np.float64]:
    """The matrix as an array, with inf for null. It is square unless `columns` is given."""
    if value == []:
        return np.zeros((0, columns or 0))
    if not isinstance(value, LazyMatrix):
        raise InputError(f"{name}: expected a list of rows, found {quoted(value)}")
    columns = len(value.rows) if columns is None else columns
    rows = np.empty((len(value.rows), columns))
    for index, (start, stop) in enumerate(value.rows):
        place = f"{name}[{index}]"
        text = value.content[start:stop]
        found = text.count(b",") + 1 if text[1:-1].strip() else 0
        if found != columns:
            with error_context(place):
                limits.check_count("locations in a matrix", found)
            raise InputError(f"{place}: the matrix is ragged: this row has {found} entries, not {columns}")
        rows[index] = _row(place, text)
    return rows


def _row(place: str, text: bytes) -> NDArray[np.float64]:
    if not text[1:].translate(None, b"0123456789.,+-eE] \t\r\nnul"):
        with suppress(ValueError, OverflowError):
            return np.array(json.loads(text.replace(b"null", b"Infinity")), np.float64)
    cells = text[1:-1].split(b",")
    column = next((column for column, cell in enumerate(cells) if not _is_entry(cell)), 0)
    found = cells[column].decode(errors="replace").strip()[:40] or "nothing"
    raise InputError(f"{place}[{column}]: expected a number, or null for no road, found {found}")


def _is_entry(cell: bytes) -> bool:
    try:
        value = json.loads(cell, parse_int=float) if b"[" not in cell else ""
    except ValueError:
        return False
    return value is None or (isinstance(value, float) and math.isfinite(value))


def record(value: Any, required: Collection[str], optional: Collection[str] | None) -> dict[str, Any]:
    """`value` as an object that has these keys and, unless `optional` is None, no others."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object, found {_described(value)}")
    for key in value:
        if optional is not None and key not in required and key not in optional:
            raise InputError(f"unknown key {quoted(key)}; {suggestion(key, [*required, *optional])}")
    for key in required:
        if value.get(key) is None:
            raise InputError(f"the key {key!r} is missing")
    return {key: item for key, item in value.items() if item is not None}


def listed(document: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(document[key], list):
        raise InputError(f"{key}: expected a list, found {_described(document[key])}")
    return document[key]


def _described(value: Any) -> str:
    return "a matrix" if isinstance(value, LazyMatrix) else quoted(value)
