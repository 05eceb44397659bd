"""What one row says about a place."""

from functools import partial
from typing import NamedTuple

from ..cells.units import LENGTH
from ..cells.values import as_degrees, as_label, as_measure, as_point
from ..sheets.grid import Row
from .table import Table

_LATITUDE = partial(as_degrees, hemispheres="NS")
_LONGITUDE = partial(as_degrees, hemispheres="EW")
_LONGITUDE_FIRST = partial(as_point, lon_first=True)


class Point(NamedTuple):
    is_geographic: bool
    first: float  # the latitude, or x
    second: float


class Site(NamedTuple):
    label: str | None
    point: Point | None
    address: str | None
    source: str  # for messages


def site_of(table: Table, row: Row, prefix: str, label: str | None, owner: str) -> Site:
    """`prefix` goes before `lat` and `address` in the names of its columns."""
    parts = [table.value_in(row, column, as_label) for column in table.named(f"{prefix}address")]
    address = " ".join(", ".join(part.replace("\n", ", ") for part in parts if part).split())
    return Site(label, _point(table, row, prefix), address or None, f"{table.place(row)} ({owner})")


def _point(table: Table, row: Row, prefix: str) -> Point | None:
    lat, lon, x, y = (prefix + axis for axis in ("lat", "lon", "x", "y"))
    pair = table.value(row, f"{prefix}coordinates", as_point)
    pair = pair or table.value(row, f"{prefix}lon_lat", _LONGITUDE_FIRST)
    if table.cell(row, lat) is not None or table.cell(row, lon) is not None:
        pair = (table.required(row, lat, _LATITUDE), table.required(row, lon, _LONGITUDE))
    elif not pair and (table.cell(row, x) is not None or table.cell(row, y) is not None):
        first, second = (_length(table, row, name) for name in (x, y))
        return None if first is None or second is None else Point(False, first, second)
    if not pair or None in pair:
        return None
    if not (abs(pair[0]) <= 90 and abs(pair[1]) <= 360):
        cause = f"({pair[0]:g}, {pair[1]:g}) is not a valid latitude and longitude"
        table.refuse(row, lat, cause + "; are they swapped?" * (abs(pair[1]) <= 90))
        return None
    return Point(True, *pair)


def _length(table: Table, row: Row, name: str) -> float | None:
    unit = table.choice(table.meanings[name]).unit if name in table.meanings else None
    convert = partial(as_measure, decimal=table.decimal, units={}, factor=LENGTH[unit or "km"])
    return table.required(row, name, convert)
