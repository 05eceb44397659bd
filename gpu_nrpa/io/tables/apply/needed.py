"""The columns that a problem cannot do without."""

from ....errors import InputError
from ..mapping.advice import Advice
from ..mapping.schema import slots_of
from .rota import day_columns
from .table import Table


class LackingColumns(InputError):
    """The doubts about the unused columns probably say what to do."""


def check_needed(visits: Table, vehicles: Table, has_matrix: bool, has_places: bool) -> None:
    lacking = []
    slots = {slot for table in (visits, vehicles) for name in table.meanings for slot in slots_of(name)}
    if not slots >= slots_of("shift") and not day_columns(vehicles):
        lacking.append((vehicles, "the shifts (shift_start and shift_end); --shift can stand in"))
    has_starts = not slots.isdisjoint(("start_lat", "start", "start_address"))
    has_sites = not slots.isdisjoint(("lat", "address"))
    if not has_matrix and not has_places:
        if has_sites and not has_starts:
            lacking.append(
                (vehicles, "where the vehicles start (start_lat and start_lon); --depot can stand in")
            )
        if not has_sites and ("location" not in slots or "start_lat" not in slots):
            lacking.append(
                (visits, "where the visits are (lat and lon, or an address), and no table the travel")
            )
    messages = [
        f"{table.name}: no column gives {what}. Its headers are {table.grid.headers}"
        for table, what in lacking
        if table.rows
    ]
    if messages:
        visits.findings.errors += messages[:-1]
        raise LackingColumns(messages[-1])


def warn_of_no_durations(visits: Table, advice: Advice) -> None:
    slots = {slot for name in visits.meanings for slot in slots_of(name)}
    if "duration" in slots or slots >= slots_of("booked"):
        return
    offers = [each for choice in visits.sheet.columns.values() for each in choice.alternatives[:1]]
    offers = [each for each in offers if each[-1].value.startswith(("duration", "booked_end"))]
    remedy = f"use {advice.flags(offers[0])}, or give" if offers else "give"
    visits.findings.warn(
        f"{visits.name}: no column gives the durations, so visits take no time; {remedy} them all one, "
        "as in --duration 30"
    )
