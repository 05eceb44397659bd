"""The sample files, and ways to save them again."""

import csv
import io
import re

import openpyxl

from gpu_nrpa import read, read_plan

from .problems import ROOT

SAMPLES = ROOT / "tests" / "samples"
MESSY_INPUTS = ROOT / "tests" / "messy_inputs"
OFFICE_EXPORTS = ROOT / "tests" / "office_exports"
DAY = read(SAMPLES / "day.json")
TABLES = [f"tables/{name}.csv" for name in ("visits", "vehicles", "distances", "durations")]
MATRICES = ["osrm.json", "ors.json", "graphhopper.json", "valhalla.json"]
TEXT_FILES = [
    "day.json",
    "solomon.txt",
    "vrplib.vrp",
    "li-and-lim.txt",
    "sartori.txt",
    "backhauls.vrp",
    "trips.vrp",
    "vroom.json",
    "stops.csv",
    *MATRICES,
    "plan.json",
    "plan.sol",
    "plan.csv",
    *TABLES,
]


def content_of(folder, name):
    """What the right reader makes of a sample."""
    if name.startswith("plan"):
        return read_plan(folder / name, DAY)
    path = folder / ("day.json" if name in MATRICES else name.partition("/")[0])
    fleet = {"depot": "47.39,0.69", "vehicles": 2} if name == "stops.csv" else {}
    problem = read(path, matrix=folder / name if name in MATRICES else None, **fleet)
    return (
        problem.visits,
        problem.vehicles,
        problem.distances.round(9).tolist(),
        problem.durations.round(9).tolist(),
    )


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def rows_of(path):
    return list(csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def save_rows(path, rows, delimiter=",", encoding="utf-8"):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)


def french(rows):
    return [
        [cell.replace(".", ",") if re.fullmatch(r"-?\d+\.\d+", cell) else cell for cell in row]
        for row in rows
    ]


def workbook(path, change=lambda name, rows: rows):
    book = openpyxl.Workbook()
    for name in TABLES:
        page = book.create_sheet(name[7:-4].title())
        for row in change(name, rows_of(SAMPLES / name)):
            page.append(
                [float(cell) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", str(cell)) else cell for cell in row]
            )
    book.save(path)
    return path
