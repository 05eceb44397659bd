"""Where the instances are. The public ones are not shipped: docs/benchmarks.md says where to get them."""

import csv
import math
import os
from pathlib import Path

import gpu_nrpa

HERE = Path(__file__).parent
RESULTS = HERE / "results"
DATA = Path(os.environ.get("GPU_NRPA_DATA") or HERE.parent / "data")
_OURS = {"days": "day-*.json", "flexible": "flexible-*.json", "paid": "paid-*.json"}
_PUBLIC = {
    "solomon": ["solomon/*.txt"],
    "homberger": ["homberger/*_10_1.txt"],
    "lilim/100": ["lilim/100/*.txt"],
    "lilim/200": ["lilim/200/*.txt"],
    "sartori": ["sartori/*.txt"],
    "ortec": ["ortec/*.txt"],
    "vrplib/large": ["vrplib/*_10_*.vrp"],
    "vrplib/tsp": ["vrplib/pr1002.vrp"],
    "vrplib/x": [f"vrplib/X-n{size}-*.vrp" for size in (251, 502, 1001)],
}


def files(suite: str) -> list[Path]:
    if suite in _OURS:
        days = (HERE / "days").glob(_OURS[suite])
        return sorted(days, key=lambda path: [int(n) for n in path.stem.split("-")[1:]])
    found = [
        path for pattern in _PUBLIC.get(suite, [f"{suite}/*.vrp"]) for path in sorted(DATA.glob(pattern))
    ]
    if not found:
        raise SystemExit(f"no {suite} instances in {DATA}; set GPU_NRPA_DATA (see docs/benchmarks.md)")
    return found


def best_known(suite: str) -> dict[str, float]:
    """Each instance's distance or cost, where one is known."""
    if suite.startswith("vrplib"):
        return {path.stem: best_known_cost(path) for path in files(suite)}
    table = DATA / suite / "bks.csv"
    rows = csv.DictReader(table.read_text().splitlines()) if table.exists() else ()
    return {row["instance"]: float(row.get("distance") or row["cost"]) for row in rows}


def best_known_cost(path: Path) -> float:
    """From the .sol beside a VRPLIB instance. Some of PyVRP's are scaled by a power of ten."""
    solution = path.with_suffix(".sol")
    (line,) = [line for line in solution.read_text().splitlines() if line.startswith("Cost")]
    stated = float(line.split()[-1])
    problem = gpu_nrpa.read(path)
    cost = gpu_nrpa.check(problem, gpu_nrpa.read_plan(solution, problem)).summary.cost
    return stated / 10 ** round(math.log10(stated / cost))
