"""`gpu-nrpa vroom` beside VROOM, in VROOM's time, on made-up requests that use every key."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from . import tables

COST_FORMS = ("default", "per_km", "mixed", "matrix")
DEPOTS = 3

Json = dict[str, Any]


@dataclass
class _Maker:
    """The seed also chooses the form of the costs, the clock's origin and the spellings."""

    seed: int
    tasks: int

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)
        self.form = COST_FORMS[self.seed % len(COST_FORMS)]
        self.origin = 1_790_000_000 if self.seed % 2 else 28_800
        self.points = self.rng.uniform(0, 30_000, (self.tasks + DEPOTS, 2))

    def number(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high))

    def some(self, share: float, **keys: Any) -> Json:
        return keys if self.rng.random() < share else {}

    def matrices(self, metres_per_second: float) -> Json:
        metres = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        metres *= self.rng.uniform(1.2, 1.4, metres.shape)
        seconds = metres / metres_per_second / self.rng.uniform(1, 1.3, metres.shape)
        matrices = {"durations": seconds, "distances": metres}
        matrices |= {"costs": metres / 7 + seconds} if self.form == "matrix" else {}
        return {name: np.rint(matrix).astype(int).tolist() for name, matrix in matrices.items()}

    def task(self, index: int, earliest: int = 0) -> Json:
        number, some = self.number, self.some
        opens = self.origin + earliest + number(0, 14_400)
        windows = [[opens, opens + number(1800, 7200)], [opens + 10_800, opens + 14_400]][: number(1, 3)]
        row = number(0, len(self.points)) if self.rng.random() < 0.1 else index + DEPOTS
        item = {"id": 100 + index, "location_index": row, "service": number(300, 1500)}
        item |= some(0.7, time_windows=windows) | some(0.3, setup=number(60, 400))
        item |= some(0.2, service_per_type={"van": 600}) | some(0.2, setup_per_type={"lorry": 90})
        return item | some(0.3, description=f"task {index}", location=(self.points[row] / 1e5).tolist())

    def needs(self) -> Json:
        return self.some(0.3, skills=[self.number(1, 4)]) | self.some(0.6, priority=self.number(0, 101))

    def amounts(self) -> list[int]:
        return [self.number(1, 6), self.number(0, 3)]

    def job(self, index: int) -> Json:
        goods = [{"delivery": self.amounts()}, {"amount": self.amounts()}, {"pickup": self.amounts()}]
        goods.append(goods[0] | goods[2])
        return self.task(index) | self.needs() | goods[self.number(0, len(goods))]

    def shipment(self, index: int) -> Json:
        steps = {"pickup": self.task(index), "delivery": self.task(index + 1, earliest=7200)}
        return steps | self.needs() | self.some(0.9, amount=self.amounts())

    def breaks(self) -> list[Json]:
        origin = self.origin
        coffee = {"id": 2, "time_windows": [[origin + 3600, origin + 5400], [origin + 7200, origin + 9000]]}
        lunch = {"id": 1, "time_windows": [[origin + 12_600, origin + 18_000]], "service": 1800}
        lunch |= self.some(0.5, description="lunch") | self.some(0.3, max_load=[20, 10])
        return [coffee | {"service": 600}, lunch][self.number(0, 3) :]

    def vehicle(self, index: int) -> Json:
        number, some = self.number, self.some
        ends = [("start_index", "end_index"), ("start_index",), ("end_index",)][index % 3]
        item: Json = {"id": index + 1, "type": ("van", "lorry")[index % 2]}
        item |= {key: number(0, DEPOTS) for key in ends} | ({"profile": "truck"} if index % 2 else {})
        item |= {
            "capacity": [number(25, 45), number(10, 20)],
            "time_window": [self.origin, self.origin + 30_600],
        }
        item |= {"skills": [1 + index % 3, 1 + (index + 1) % 3], "breaks": self.breaks()}
        item["costs"] = {
            "per_km": {"fixed": 2000, "per_hour": 1800, "per_km": 40},
            "mixed": {"per_hour": number(1000, 4000), "per_km": number(0, 60), "per_task_hour": 600},
        }.get(self.form, {"fixed": number(0, 3) * 1000})
        item |= some(0.3, speed_factor=number(8, 14) / 10) | some(0.3, description="van")
        item |= some(0.3, max_tasks=number(8, 14)) | some(0.3, max_travel_time=number(6000, 10_000))
        return item | some(
            0.3 * (self.form != "matrix" or self.seed % 8 == 7), max_distance=number(70_000, 120_000)
        )


def make_request(seed: int, tasks: int) -> Json:
    """About a quarter of the tasks are in shipments."""
    maker = _Maker(seed, tasks)
    shipped = 2 * (tasks // 8)
    return {
        "vehicles": list(map(maker.vehicle, range(max(2, tasks // maker.number(9, 14))))),
        "jobs": list(map(maker.job, range(shipped, tasks))),
        "shipments": list(map(maker.shipment, range(0, shipped, 2))),
        "matrices": {"car": maker.matrices(10), "truck": maker.matrices(8)},
    }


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
@click.option("--requests", "count", default=20, show_default=True)
@click.option("--threads", default=2, show_default=True)
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
def main(count: int, threads: int, out: Path) -> None:
    rows = []
    for seed in range(count):
        request = make_request(seed, tasks=60 + 8 * seed)
        theirs, seconds = with_vroom(request, threads)
        command = [sys.executable, "-m", "gpu_nrpa", "vroom", "-l", str(seconds), "-t", str(threads)]
        ours = json.loads(
            subprocess.run(command, input=json.dumps(request), capture_output=True, text=True).stdout
        )
        row = {
            "seed": seed,
            "tasks": len(request["jobs"]) + 2 * len(request["shipments"]),
            "seconds": seconds,
        }
        for key in ("priority", "unassigned", "cost"):
            row |= {f"vroom_{key}": theirs["summary"][key], key: ours["summary"][key]}
        rows.append(row | {"no_worse": int(rank(ours) <= rank(theirs))})
        tables.save(out / "vroom-requests.csv", rows)
    click.echo(tables.markdown(list(rows[0]), [list(row.values()) for row in rows]))


if __name__ == "__main__":
    main()
