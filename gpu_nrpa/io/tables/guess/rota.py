"""The vehicles' columns that are headed by a day, like `Mon` or `Friday start`."""

from ....model.calendar import WEEKDAYS
from ..apply.rota import WHOLE_ROTA, as_day_end, as_day_hours
from ..cells.times import as_date
from ..cells.values import parses
from ..mapping.schema import DAY_PREFIXES
from ..vocabulary import header_words, key_of, lookup
from .draft import Draft
from .fit import share
from .params import PARAMS


def _name_for(label: str) -> str | None:
    prefix, colon, day = (part.strip() for part in label.partition(":"))
    if colon and prefix.lower() in DAY_PREFIXES:
        return f"{prefix.lower()}:{day}"
    if parses(as_date, label) and not isinstance(as_date(label), int):
        return f"shift:{label}"
    words = header_words(label)
    days = [number for word in words if (number := key_of("weekdays", word))]
    others = " ".join(word for word in words if not key_of("weekdays", word) and not word.isdigit())
    names = [name for name in DAY_PREFIXES if name in lookup("vehicles", others)] if others else ["shift"]
    names = names or ["shift"] * (others in ("works", "working", "available"))
    return f"{names[0]}:{WEEKDAYS[int(days[0])]}" if len(days) == 1 and names else None


def guess_days(vehicles: Draft) -> None:
    names = {column: name for column in vehicles.undecided if (name := _name_for(column.label))}
    for column, name in names.items():
        convert = as_day_hours if name.startswith("shift:") else as_day_end
        fits = share(convert, vehicles.sample(column)) >= PARAMS.least_fit
        if name in vehicles.meanings:
            vehicles.rejected[column] = f"another column is the {name} too; head each with its date", None
        elif fits or len(names) >= WHOLE_ROTA or name == column.label:
            vehicles.assign(column, name, "" if name == column.label else "its header is a day")
