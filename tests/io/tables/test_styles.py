"""One day, written in many styles. None may give another problem in silence."""

import datetime as dt
import random

import openpyxl
import pytest

from gpu_nrpa import InputError, read

from ...files import save_rows
from .helpers import read_both_ways, warnings

# Each column's headers. Some set a unit, by which the cells are then divided.
VISITS = {
    "id": ["Job #", "Auftragsnr.", "N° intervention", "Pedido"],
    "lat": ["Latitude", "Breitengrad", "Latitud"],
    "lon": ["Long", "Länge", "Longitud"],
    "duration": ["Service time (min)", "Durée", ("Dauer (Std)", 60), ("duración_s", 1 / 60)],
    "window_start": ["Earliest", "Von", "Heure de début", "windowStart"],
    "window_end": ["Due time", "Zeitfenster bis", "Hora fin"],
    "priority": ["Prio", "Priorité", "Dringlichkeit"],
    "skills": ["Required skills", "Compétences", "Qualifikation"],
    "vehicle": ["Engineer", "Techniker", "Asignado a"],
    "demand:weight": ["Weight (kg)", "Poids (kg)", "Gewicht in kg"],
    "status": ["Job status", "État", "Estado"],
}
VEHICLES = {
    "id": ["Technician", "Fahrer", "Véhicule"],
    "start_lat": ["Home Latitude", "Lat", "Latitude dépôt"],
    "start_lon": ["Home Longitude", "Lng", "Longitude dépôt"],
    "shift_start": ["Start Time", "Schichtbeginn", "Start"],
    "shift_end": ["Finish", "Fin de service", "Ende"],
    "break_start": ["Lunch from", "Pause von", "Inicio descanso"],
    "break_end": ["Lunch to", "Pause bis", "Fin pause"],
    "skills": ["Trades", "Habilidades"],
    "capacity:weight": ["Max load (kg)", ("Nutzlast (t)", 1000)],
    "fixed_cost": ["Day rate", "Fixkosten"],
    "cost_per_km": ["Cost/km", "Coût par km", ("Cost per mile", 1 / 1.609344)],
    "max_visits": ["Max jobs", "Max. Aufträge"],
    "open_end": ["One way", "Sans retour"],
}
WORDS = {
    "high": ["High", "haute", "Hoch", "alta"],
    "low": ["LOW", "basse", "niedrig", "baja"],
    "open": ["Booked", "offen"],
    "cancelled": ["Annulé", "storniert"],
    "yes": ["Y", "oui", "ja"],
    "no": ["N", "non", "nein"],
}
TIMES = [
    lambda h, m: f"{h:02}:{m:02}",
    lambda h, m: f"{h}h{m:02}",
    lambda h, m: f"{(h - 1) % 12 + 1}:{m:02} {'PM' if h >= 12 else 'AM'}",
    lambda h, m: f"{(h - 1) % 12 + 1}:{m:02}",
    lambda h, m: f"{h}.{m:02} Uhr",
    lambda h, m: f"{h:02}{m:02}",
    lambda h, m: h * 100 + m,
    lambda h, m: h + m / 60,
    lambda h, m: h * 60 + m,
    lambda h, m: dt.time(h, m),
    lambda h, m: dt.datetime(2026, 3, 2, h, m),
    lambda h, m: f"02.03.2026 {h}:{m:02}",
]


def clean_day(chance):
    visits = []
    for number in range(8):
        opens = chance.randrange(8 * 60, 15 * 60, 30)
        place = [round(chance.uniform(48.7, 48.9), 4), round(chance.uniform(2.2, 2.5), 4)]
        rules = [("high", "low")[number % 2], ("gas", "gas, water", "")[number % 3], "Ann" * (number == 2)]
        times = [chance.choice([30, 45, 90]), opens, opens + 120]
        visits.append(
            [f"J{number}", *place, *times, *rules, 125 * (number + 1), ("open", "cancelled")[number == 5]]
        )
    vehicles = [
        ["Ann", 48.85, 2.35, 480, 1020, 720, 780, "gas, water", 2000, 200, 0.5, 5, "yes"],
        ["Bob", 48.75, 2.25, 510, 990, 750, 810, "gas", 1500, 150, 0.75, 4, "no"],
    ]
    return {"visits": [list(VISITS), *visits], "vehicles": [list(VEHICLES), *vehicles]}


def restyled(rows, headers, time, chance):
    columns = []
    for name, *cells in zip(*rows):
        header = chance.choice([name, *headers[name]] if ":" not in name else headers[name])
        header, unit = header if isinstance(header, tuple) else (header, None)
        if name.endswith(("_start", "_end")) and name != "open_end":
            cells = [time(*divmod(cell, 60)) for cell in cells]
        elif unit:
            cells = [round(cell / unit, 12) for cell in cells]
        elif name == "duration" and chance.random() < 0.5:
            cells = [
                chance.choice([f"{cell} min", f"{cell // 60}h {cell % 60}m", f"{cell / 60} hrs"])
                for cell in cells
            ]
        columns.append(
            [chance.choice([str, str.upper])(header), *(chance.choice(WORDS.get(c, [c])) for c in cells)]
        )
    columns.append(["Phone", *(f"555-01{row:02}" for row in range(1, len(rows)))])
    chance.shuffle(columns)
    return chance.choice([[], [["Monday, north"], []]]) + [list(row) for row in zip(*columns)]


def save(day, folder, chance):
    names = chance.choice(
        [("visits", "vehicles"), ("Jobs", "Techs"), ("Aufträge", "Fahrer"), ("Sheet1", "Sheet2")]
    )
    folder.mkdir()
    if chance.random() < 0.4:
        book = openpyxl.Workbook()
        for name, rows in zip(names, day.values()):
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
        book.save(folder / "day.xlsx")
        return folder / "day.xlsx"
    delimiter = chance.choice(",;\t")
    for name, rows in zip(names, day.values()):
        comma = [
            [str(cell).replace(".", ",") if type(cell) is float else cell for cell in row] for row in rows
        ]
        save_rows(folder / f"{name}.csv", comma if delimiter == ";" else rows, delimiter)
    return folder


def rules(problem):
    visits = [
        (v.id, round(v.duration, 6), v.window, v.level, v.skills, v.vehicle, *v.demand.values())
        for v in problem.visits
    ]
    fleet = [
        (
            v.id,
            v.shift,
            v.break_,
            v.skills,
            *v.capacity.values(),
            v.fixed_cost,
            round(v.cost_per_km, 6),
            v.max_visits,
            v.open_end,
        )
        for v in problem.vehicles
    ]
    return visits, fleet, problem.distances.round(6).tolist()


def test_each_style_gives_the_clean_problem_or_names_both_readings(tmp_path):
    same = 0
    for seed in range(100):
        chance = random.Random(seed)
        day = clean_day(chance)
        clean = read(save(day, tmp_path / f"clean{seed}", random.Random(0)))
        time = chance.choice(TIMES)
        styled = {
            name: restyled(day[name], headers, time, chance) for name, headers in zip(day, (VISITS, VEHICLES))
        }
        try:
            problem = read_both_ways(save(styled, tmp_path / f"styled{seed}", chance), tmp_path)
        except InputError as error:
            assert "could be" in str(error), seed
            continue
        assert rules(problem) == rules(clean), seed
        same += 1
    assert same > 93


@pytest.mark.parametrize(
    ("table", "name"), [*(("visits", name) for name in VISITS), *(("vehicles", name) for name in VEHICLES)]
)
def test_a_column_renamed_to_nonsense_is_refused_or_draws_a_warning(tmp_path, table, name):
    for seed in range(4):
        chance = random.Random(seed)
        day = clean_day(chance)
        for rows in day.values():
            for row in rows[1:]:
                for place, header in enumerate(rows[0]):
                    if header.endswith(("_start", "_end")) and header != "open_end":
                        row[place] = TIMES[3 * seed](*divmod(row[place], 60))
        before = warnings(read(save(day, tmp_path / f"clean{seed}", random.Random(seed))))
        day[table][0][day[table][0].index(name)] = "Zqx"
        try:
            after = warnings(read(save(day, tmp_path / f"renamed{seed}", random.Random(seed))))
        except InputError:
            continue
        assert set(after) - set(before)
