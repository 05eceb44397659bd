"""The columns of the tables `visits` and `vehicles`, which follow from the fields of the records."""

from enum import Enum, auto
from functools import cache

from ....model.fields import Field, Form, fields_of
from ....model.records import Vehicle, Visit

RECORD_TYPES: dict[str, type] = {"visits": Visit, "vehicles": Vehicle}
GEOGRAPHIC_AXES = ("lat", "lon")
PLANE_AXES = ("x", "y")


class Kind(Enum):
    """What a column's cells hold."""

    ID = auto()
    NAME = auto()  # which is the id if nothing else is
    VEHICLE = auto()
    PROFILE = auto()
    PLACE = auto()  # its label
    LATITUDE = auto()
    LONGITUDE = auto()
    POINT = auto()
    TIME = auto()
    RANGE = auto()
    BREAK = auto()  # a range or a duration
    BREAKS = auto()
    DURATION = auto()
    LENGTH = auto()
    NUMBER = auto()
    COUNT = auto()
    FLAG = auto()
    PRIORITY = auto()
    SKILLS = auto()
    VEHICLES = auto()
    BY_VEHICLE = auto()  # vehicles, each with a duration
    STATUS = auto()
    DATE = auto()


_PLAIN_KINDS = {
    Form.MINUTES: Kind.DURATION,
    Form.NUMBER: Kind.NUMBER,
    Form.COUNT: Kind.COUNT,
    Form.FLAG: Kind.FLAG,
    Form.TIME: Kind.TIME,
    Form.WINDOWS: Kind.RANGE,
    Form.BREAKS: Kind.BREAKS,
    Form.STATUS: Kind.STATUS,
    Form.PRIORITY: Kind.PRIORITY,
    Form.NAMES: Kind.SKILLS,
    Form.VEHICLES: Kind.VEHICLES,
    Form.MINUTES_BY_VEHICLE: Kind.BY_VEHICLE,
}
_KEY_KINDS = {"id": Kind.ID, "vehicle": Kind.VEHICLE, "profile": Kind.PROFILE, "max_distance": Kind.LENGTH}
# These choose the rows that are read. They are carried into the plan as well.
FILTERS = {
    "visits": {"status": Kind.STATUS, "date": Kind.DATE, "cancelled": Kind.FLAG},
    "vehicles": {"status": Kind.STATUS, "date": Kind.DATE, "available": Kind.FLAG},
}
GOODS_PREFIXES = ("pickup",)  # Like `demand`, each has a column for each stock.
ACTUAL_TIMES = ("actual_start", "actual_end")  # These are carried into the plan too.


def axis_prefix(field: Field) -> str:
    """What goes before `lat` or `x` in the columns of a location."""
    return "" if field.key == "location" else f"{field.key}_"


def _columns(field: Field) -> dict[str, Kind]:
    key = field.key
    if field.form is Form.RELOAD:
        place = _columns(field._replace(form=Form.LOCATION))
        return place | {f"{key}_duration": Kind.DURATION, f"{key}_max": Kind.COUNT}
    if field.form is Form.LOCATION:
        parts = {"lat": Kind.LATITUDE, "lon": Kind.LONGITUDE, "x": Kind.LENGTH, "y": Kind.LENGTH}
        parts |= {"coordinates": Kind.POINT, "lon_lat": Kind.POINT}
        return {key: Kind.PLACE} | {axis_prefix(field) + part: kind for part, kind in parts.items()}
    ends = {f"{key}_start": Kind.TIME, f"{key}_end": Kind.TIME}
    if field.form is Form.INTERVAL:
        return {key: Kind.RANGE, **ends}
    if field.form is Form.BREAK:
        return {key: Kind.BREAK, **ends, f"{key}_duration": Kind.DURATION}
    if field.form is Form.OVERTIME:
        return {f"{key}_after": Kind.DURATION, f"{key}_cost_per_hour": Kind.NUMBER}
    if field.form in (Form.STOCKS, Form.TEXTS):  # the user names these
        return {}
    return {key: _KEY_KINDS.get(key) or _PLAIN_KINDS[field.form]}


@cache
def kinds_of(table: str) -> dict[str, Kind]:
    """The columns of a table that have fixed names."""
    kinds = {name: kind for field in fields_of(RECORD_TYPES[table]) for name, kind in _columns(field).items()}
    return kinds | FILTERS[table] | {"name": Kind.NAME}


@cache
def slots_of(meaning: str) -> frozenset[str]:
    """Two columns that share a slot would say the same thing in two ways."""
    if meaning in ("window", "windows", "shift"):
        key = meaning.removesuffix("s")
        return frozenset((f"{key}_start", f"{key}_end"))
    axes = {"coordinates": GEOGRAPHIC_AXES, "lon_lat": GEOGRAPHIC_AXES, "x": ("lon",), "y": ("lat",)}
    for ending, slots in axes.items():
        prefix = meaning.removesuffix(ending)
        if prefix in ("", "start_", "end_", "reload_"):
            return frozenset(prefix + slot for slot in slots)
    return frozenset((meaning,))


def stock_prefix(table: str) -> str:
    return next(field.key for field in fields_of(RECORD_TYPES[table]) if field.form is Form.STOCKS)
