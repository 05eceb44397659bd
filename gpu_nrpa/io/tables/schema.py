"""The columns of the tables `visits` and `vehicles`, which follow from the fields of the records."""

from ...model.fields import Field, Form, fields_of
from ...model.records import Vehicle, Visit

RECORD_TYPES: dict[str, type] = {"visits": Visit, "vehicles": Vehicle}
GEOGRAPHIC_AXES = ("lat", "lon")
PLANE_AXES = ("x", "y")
_AXES = GEOGRAPHIC_AXES + PLANE_AXES

ALIASES = {
    "visits": {
        **dict.fromkeys(("visit", "visit_id"), "id"),
        **dict.fromkeys(("service", "service_time"), "duration"),
        **dict.fromkeys(("earliest", "from", "start", "tw_start", "time_window_start"), "window_start"),
        **dict.fromkeys(("latest", "to", "end", "tw_end", "time_window_end"), "window_end"),
        **dict.fromkeys(("technician", "vehicle_id", "pinned"), "vehicle"),
        "time_window": "window",
        "time_windows": "windows",
        "required_skills": "skills",
    },
    "vehicles": {
        **dict.fromkeys(("vehicle", "vehicle_id"), "id"),
        **dict.fromkeys(("depot", "location", "start_location"), "start"),
        **{axis: f"start_{axis}" for axis in _AXES},
        "end_location": "end",
    },
}


def axis_prefix(field: Field) -> str:
    """What goes before `lat` or `x` in the columns of a location."""
    return "" if field.key == "location" else f"{field.key}_"


def _columns(field: Field) -> list[str]:
    if field.form is Form.LOCATION:
        return [field.key, *(axis_prefix(field) + axis for axis in _AXES)]
    if field.form is Form.INTERVAL:
        return [field.key, f"{field.key}_start", f"{field.key}_end"]
    if field.form is Form.BREAK:
        return [field.key, *(f"{field.key}_{part}" for part in ("start", "end", "duration"))]
    if field.form is Form.OVERTIME:
        return [f"{field.key}_after", f"{field.key}_cost_per_hour"]
    if field.form in (Form.STOCKS, Form.TEXTS):  # the user names these
        return []
    return [field.key]


def columns_of(table: str, *forms: Form) -> list[str]:
    """The columns of a table that have fixed names: all of them, or those of some forms."""
    fields = [field for field in fields_of(RECORD_TYPES[table]) if not forms or field.form in forms]
    return [column for field in fields for column in _columns(field)]


def time_columns(table: str) -> list[str]:
    """Those whose cells are times, or ranges of times."""
    columns = columns_of(table, Form.INTERVAL, Form.WINDOWS, Form.BREAK)
    return [column for column in columns if not column.endswith("_duration")]


def text_columns(table: str) -> list[str]:
    """Those whose cells are never numbers, whatever they look like."""
    forms = (Form.NAME, Form.NAMES, Form.LOCATION, Form.PRIORITY, Form.FLAG)
    return [field.key for field in fields_of(RECORD_TYPES[table]) if field.form in forms]


def stock_prefix(table: str) -> str:
    return next(field.key for field in fields_of(RECORD_TYPES[table]) if field.form is Form.STOCKS)
