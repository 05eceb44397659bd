"""The roles of sheets and the names of their columns. Most follow from the fields of the records."""

import re
from enum import Enum, auto
from functools import cache

from ....model.constants import LEVELS, NAMED_LEVELS, STATUSES
from ....model.fields import Field, Form, fields_of
from ....model.records import Vehicle, Visit
from ..cells.bare_times import READINGS

RECORD_TYPES: dict[str, type] = {"visits": Visit, "vehicles": Vehicle}
GEOGRAPHIC_AXES = ("lat", "lon")
PLANE_AXES = ("x", "y")
MATRICES = ("distances", "durations")
PROFILE_NAME = r"\w[\w-]{0,20}"  # A workbook takes no longer title.
IGNORED = "ignored"
PLACE_ROLES = ("places", "depots")
COLUMN_ROLES = (*RECORD_TYPES, *PLACE_ROLES, "shipments", "trips", "leave")
ROLES = (*COLUMN_ROLES, *MATRICES, IGNORED)
SINGLE_ROLES = (*RECORD_TYPES, "shipments", "leave", *MATRICES)
DATE_ORDERS = ("day first", "month first")
# These hold for all the sheets.
SETTINGS = {"windows_bound": ("service", "start"), "bare_times": tuple(READINGS), "dates": DATE_ORDERS}
SMALLEST_FIRST, LARGEST_FIRST = ORDERS = ("smallest first", "largest first")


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
    DATE = auto()  # or a day of the week, or a list or a range of either
    ONE_DATE = auto()
    DAY_HOURS = auto()  # a range, a tick or `off`
    VISIT = auto()  # the id of another
    CREW = auto()
    TICK = auto()  # yes, no, or the date of a yes
    STOP = auto()  # a kind of stop
    TEXT = auto()
    ADDRESS = auto()  # or a part of one
    AMOUNT = auto()  # of a stock
    UNIT = auto()  # of another column


_PLAIN_KINDS = {
    Form.MINUTES: Kind.DURATION,
    Form.NUMBER: Kind.NUMBER,
    Form.COUNT: Kind.COUNT,
    Form.VISIT: Kind.VISIT,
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
    "visits": {"status": Kind.STATUS, "date": Kind.DATE, "cancelled": Kind.TICK, "done": Kind.TICK},
    "vehicles": {"status": Kind.STATUS, "date": Kind.DATE, "available": Kind.FLAG, "off": Kind.FLAG},
}
ACTUAL_TIMES = ("actual_start", "actual_end")  # These are carried into the plan too.
WINDOW_SUFFIXES = ("", "_2", "_3", "_4", "_5")
_WINDOW_PARTS = {"": Kind.RANGE, "_start": Kind.TIME, "_end": Kind.TIME}
LATER_WINDOWS = [f"window{part}{suffix}" for suffix in WINDOW_SUFFIXES[1:] for part in _WINDOW_PARTS]
# No field of a record has these names.
TABLE_ONLY = {
    "visits": {
        **{f"booked{part}": kind for part, kind in _WINDOW_PARTS.items()},
        **{name: _WINDOW_PARTS[name[len("window") : -2]] for name in LATER_WINDOWS},
        "kind": Kind.STOP,
        "shipment": Kind.TEXT,
        "address": Kind.ADDRESS,
        "earliest_date": Kind.ONE_DATE,
        "due_date": Kind.ONE_DATE,
        "crew": Kind.CREW,
    },
    "vehicles": {
        "start_address": Kind.ADDRESS,
        "end_address": Kind.ADDRESS,
        "working_days": Kind.DATE,
        "leave": Kind.DATE,
        "leave_start": Kind.ONE_DATE,
        "leave_end": Kind.ONE_DATE,
    },
}
DAY_PREFIXES = ("shift", "shift_start", "shift_end")  # A day follows each, as in `shift:Mon`.
STOCK_PREFIXES = ("demand", "pickup", "capacity", "load")
# The user names these columns, as in `demand:boxes`.
PREFIXES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(COLUMN_ROLES, ()),
    "visits": ("demand", "pickup", "skill", "unit"),
    "vehicles": ("capacity", "skill", "unit", *DAY_PREFIXES),
    "shipments": ("load", "unit"),
}
DELIVERY, PICKUP, DEPOT = STOP_KINDS = ("delivery", "pickup", "depot")
OPEN, OFF = "open", "off"
WORD_VALUES: dict[Kind | None, tuple[str, ...]] = {
    Kind.STATUS: (OPEN, *STATUSES, OFF),
    Kind.PRIORITY: (*map(str, LEVELS), *NAMED_LEVELS),
    Kind.STOP: STOP_KINDS,
}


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
    if field.form is Form.GAP:
        return {f"{key}_min": Kind.DURATION, f"{key}_max": Kind.DURATION}
    if field.form is Form.OVERTIME:
        return {f"{key}_after": Kind.DURATION, f"{key}_cost_per_hour": Kind.NUMBER}
    if field.form in (Form.STOCKS, Form.TEXTS):  # the user names these
        return {}
    return {key: _KEY_KINDS.get(key) or _PLAIN_KINDS[field.form]}


@cache
def kinds_of(role: str) -> dict[str, Kind]:
    """The columns of a table that have fixed names."""
    if role == "shipments":
        return {"pickup": Kind.TEXT, "delivery": Kind.TEXT}
    if role == "leave":
        return {"id": Kind.TEXT, "date": Kind.DATE, "from": Kind.ONE_DATE, "to": Kind.ONE_DATE}
    if role == "trips":
        return {"from": Kind.TEXT, "to": Kind.TEXT, "duration": Kind.DURATION, "distance": Kind.LENGTH}
    if role in PLACE_ROLES:
        names = ("id", *GEOGRAPHIC_AXES, *PLANE_AXES, "coordinates", "lon_lat", "address", "kind")
        return {name: kinds_of("visits")[name] for name in names}
    kinds = {name: kind for field in fields_of(RECORD_TYPES[role]) for name, kind in _columns(field).items()}
    return kinds | FILTERS[role] | {"name": Kind.NAME} | TABLE_ONLY[role]


def kind_of(role: str, name: str) -> Kind | None:
    """A remark has none."""
    prefix = name.partition(":")[0]
    if name in kinds_of(role) or prefix not in PREFIXES[role]:
        return kinds_of(role).get(name)
    if prefix in DAY_PREFIXES:
        return Kind.DAY_HOURS
    return {"skill": Kind.FLAG, "unit": Kind.UNIT}.get(prefix, Kind.AMOUNT)


def stock_of(name: str) -> str:
    """The stock in a name like `demand:boxes`."""
    return name.partition(":")[2] or "load"


@cache
def slots_of(name: str) -> frozenset[str]:
    """Two columns that share a slot would say the same thing in two ways."""
    if found := re.fullmatch(r"(window|shift|booked)s?(_\d)?", name):
        return frozenset(f"{found[1]}_{end}{found[2] or ''}" for end in ("start", "end"))
    axes = {"coordinates": GEOGRAPHIC_AXES, "lon_lat": GEOGRAPHIC_AXES, "x": ("lon",), "y": ("lat",)}
    for ending, slots in axes.items():
        prefix = name.removesuffix(ending)
        if prefix in ("", "start_", "end_", "reload_"):
            return frozenset(prefix + slot for slot in slots)
    return frozenset((name,))
