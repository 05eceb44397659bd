"""pandas DataFrames -> sheets, and rows -> DataFrames. Only the second needs pandas itself."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....errors import InputError
from ....model import limits
from ...decoding import tidy
from .sheet import Cells, Sheet
from .writer import Rows, Time


def from_frame(name: str, frame: Any, is_matrix: bool) -> Sheet:
    """Rows are numbered by position, from 0. An index counts if it has a name, or labels a matrix."""
    if not all(hasattr(frame, attribute) for attribute in ("columns", "index", "itertuples", "isna")):
        raise InputError(f"{name}: expected a pandas DataFrame, found {type(frame).__name__}")
    limits.check_count("columns", len(frame.columns))
    frame = frame.copy()  # A re-plan may read it again, after the caller has changed it.
    has_index = is_matrix or (frame.index.name is not None and frame.index.name not in frame.columns)

    def rows() -> Iterator[Cells]:
        yield -1, [_cell(label) for label in [frame.index.name or ""] * has_index + list(frame.columns)]
        blanks = frame.isna().to_numpy()
        for number, (label, *values) in enumerate(frame.itertuples(name=None)):
            cells = ["" if is_blank else _cell(value) for value, is_blank in zip(values, blanks[number])]
            if any(cell != "" for cell in cells):
                yield number, [_cell(label)] * has_index + cells

    return Sheet(f"the frame {name}", name, rows, ".")


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return ", ".join(map(str, value))
    if isinstance(value, int | float | dt.date | dt.time | dt.timedelta):
        return value
    return tidy(str(value))


def to_frame(rows: Rows) -> Any:
    """Times are Timedeltas since the first day's midnight, unless they count from some distant origin."""
    try:
        import pandas
    except ImportError:
        raise ImportError("DataFrames need pandas: install gpu-nrpa with its `pandas` extra") from None
    header, *body = rows
    times = [cell for row in body for cell in row if isinstance(cell, Time)]
    of_day = all(time.is_of_day or time.calendar.has_date(time.minutes) for time in times)

    def value(cell: Any) -> Any:
        if isinstance(cell, Time):
            return dt.timedelta(minutes=cell.minutes) if of_day else cell.minutes
        return None if cell == "" else cell

    return pandas.DataFrame([list(map(value, row)) for row in body], columns=list(header))
