"""Where the instances are. The public ones are not shipped: docs/benchmarks.md says where to get them."""

import csv
import os
from pathlib import Path

HERE = Path(__file__).parent
RESULTS = HERE / "results"
DATA = Path(os.environ.get("GPU_NRPA_DATA") or HERE.parent / "data")
_PATTERNS = {"solomon": "*.txt", "homberger": "*_10_1.txt", "ortec": "*.txt"}


def files(suite: str) -> list[Path]:
    if suite == "days":
        return sorted(
            (HERE / "days").glob("*.json"), key=lambda path: [int(n) for n in path.stem.split("-")[1:]]
        )
    found = sorted((DATA / suite).glob(_PATTERNS[suite]))
    if not found:
        raise SystemExit(
            f"no {suite} instances in {DATA / suite}; set GPU_NRPA_DATA (see docs/benchmarks.md)"
        )
    return found


def best_known(suite: str) -> dict[str, dict[str, str]]:
    table = DATA / suite / "bks.csv"
    return (
        {row["instance"]: row for row in csv.DictReader(table.read_text().splitlines())}
        if table.exists()
        else {}
    )
