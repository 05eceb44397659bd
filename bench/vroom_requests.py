"""`gpu-nrpa vroom` beside VROOM, in VROOM's time, on made-up requests that use every key we support."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import click
import numpy as np

from . import tables

COST_FORMS = ("default", "per_km", "mixed", "matrix")


def make_request(seed: int, jobs: int) -> dict[str, Any]:
    """The seed also chooses the form of the costs, the clock's origin and the spellings."""
    rng = np.random.default_rng(seed)
    form = COST_FORMS[seed % len(COST_FORMS)]
    origin = 1_790_000_000 if seed % 2 else 28_800
    points = rng.uniform(0, 30_000, (jobs + 3, 2))
    metres = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1.2, 1.4, (jobs + 3, jobs + 3))
    matrices = {"durations": metres / rng.uniform(10, 13, metres.shape), "distances": metres}
    if form == "matrix":
        matrices["costs"] = metres / 7 + matrices["durations"]

    def number(low: int, high: int) -> int:
        return int(rng.integers(low, high))

    def some(share: float, **keys: Any) -> dict[str, Any]:
        return keys if rng.random() < share else {}

    def job(index: int) -> dict[str, Any]:
        opens = origin + number(0, 14_400)
        windows = [[opens, opens + number(1800, 7200)], [opens + 10_800, opens + 14_400]][: number(1, 3)]
        row = number(0, jobs + 3) if rng.random() < 0.1 else index + 3
        item = {"id": 100 + index, "location_index": row, "service": number(300, 1500)}
        item["amount" if seed % 3 == 0 else "delivery"] = [number(1, 6), number(0, 3)]  # type: ignore[assignment]
        item |= some(0.7, time_windows=windows) | some(0.3, setup=number(60, 400))
        item |= some(0.3, skills=[number(1, 4)]) | some(0.6, priority=number(0, 101))
        item |= some(0.1, service_per_type={"van": 600}) | some(0.1, setup_per_type={"van": 90})
        return item | some(0.3, description=f"job {index}", location=(points[row] / 1e5).tolist())

    def vehicle(index: int) -> dict[str, Any]:
        lunch = {"id": 1, "time_windows": [[origin + 12_600, origin + 18_000]], "service": 1800}
        ends = [("start_index", "end_index"), ("start_index",), ("end_index",)][index % 3]
        item: dict[str, Any] = {"id": index + 1, "type": "van", **{key: number(0, 3) for key in ends}}
        item |= {"capacity": [number(30, 50), number(10, 20)], "time_window": [origin, origin + 30_600]}
        item |= {"skills": [1 + index % 3, 1 + (index + 1) % 3], "speed_factor": 1.25 if seed % 5 == 0 else 1}
        item["costs"] = {
            "per_km": {"fixed": 2000, "per_hour": 1800, "per_km": 40},
            "mixed": {"per_hour": number(1000, 4000), "per_km": number(0, 60), "per_task_hour": 600},
        }.get(form, {"fixed": number(0, 3) * 1000})
        item |= some(0.8, breaks=[lunch | some(0.5, description="lunch")]) | some(0.3, description="van")
        item |= some(0.3, max_tasks=number(8, 14)) | some(0.3, max_travel_time=number(6000, 10_000))
        return item | some(0.3 * (form != "matrix"), max_distance=number(70_000, 120_000))

    whole = {name: np.rint(matrix).astype(int).tolist() for name, matrix in matrices.items()}
    fleet = list(map(vehicle, range(max(2, jobs // number(10, 15)))))
    return {"vehicles": fleet, "jobs": list(map(job, range(jobs))), "matrices": {"car": whole}}


def with_vroom(request: dict[str, Any], threads: int) -> tuple[dict[str, Any], float]:
    """Its response at exploration level 5, and its seconds."""
    import vroom

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "request.json")
        path.write_text(json.dumps(request))
        began = time.perf_counter()
        solution = vroom.Input.from_json(path).solve(exploration_level=5, nb_threads=threads)
        seconds = time.perf_counter() - began
    solution._distances = True  # VROOM reports them, and pyvroom forgets to after from_json
    return solution.to_dict(), seconds


def rank(response: dict[str, Any]) -> tuple[int, ...]:
    """By VROOM's objective, lower is better."""
    summary = response["summary"]
    return -summary["priority"], summary["unassigned"], summary["cost"], summary["routes"]


@click.command(help=__doc__)
@click.option("--requests", "count", default=10, show_default=True)
@click.option("--threads", default=2, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
def main(count: int, threads: int, out: Path) -> None:
    rows = []
    for seed in range(count):
        request = make_request(seed, jobs=60 + 15 * seed)
        theirs, seconds = with_vroom(request, threads)
        command = [sys.executable, "-m", "gpu_nrpa", "vroom", "-l", str(seconds), "-t", str(threads)]
        ours = json.loads(
            subprocess.run(command, input=json.dumps(request), capture_output=True, text=True).stdout
        )
        row = {"seed": seed, "jobs": len(request["jobs"]), "seconds": seconds}
        for key in ("priority", "unassigned", "cost"):
            row |= {f"vroom_{key}": theirs["summary"][key], key: ours["summary"][key]}
        rows.append(row | {"no_worse": int(rank(ours) <= rank(theirs))})
        tables.save(out / "vroom-requests.csv", rows)
    click.echo(tables.markdown(list(rows[0]), [list(row.values()) for row in rows]))


if __name__ == "__main__":
    main()
