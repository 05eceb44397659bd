"""The host's side of the CUDA back end, and what large batches cost in plan quality. No GPU is used.

The first table runs the production driver against a device that does nothing but hand back, at
no charge, batches played on the CPU. It is how fast one core could feed a GPU, not a GPU's speed.
"""

import time
from collections.abc import Sequence
from statistics import mean
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import gpu_nrpa
from gpu_nrpa.engine.arrays import ProblemArrays
from gpu_nrpa.engine.backends.cpu import CpuBackend
from gpu_nrpa.engine.backends.cuda.backend import CudaBackend
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.nrpa.levels import PLAY
from gpu_nrpa.engine.nrpa.searches import NrpaParams, SearchBatch, create_searches, search_bytes
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.search.priors import biased_prior
from gpu_nrpa.settings import core_count

from . import instances, tables

BATCHES = (16, 256, 512, 1024, 2048)
QUALITY_PLAYOUTS = 2**18
SAMPLE = ("C104", "R105", "R112", "R202", "RC103", "RC205")


class AbsentDevice:
    name, multiprocessors = "none", 128  # the size of a large card

    def __init__(self) -> None:
        self.moved = [0, 0]
        self.search_batch: SearchBatch
        self.stream_workers: list[Any] = []
        self.paused = 0.0

    def activate(self) -> None:
        pass

    def free_bytes(self) -> int:
        return 16 * 2**30

    def allocate(self, size: int) -> tuple[int, Any]:
        return 0, None

    def pinned(self, size: int) -> NDArray[np.uint8]:
        return np.zeros(size, np.uint8)

    def stream(self) -> Any:
        return object()

    def upload(self, address: int, source: NDArray, stream: Any) -> None:
        self.moved[0] += source.nbytes

    def download(self, target: NDArray, address: int, stream: Any) -> None:
        self.moved[1] += target.nbytes

    def wait(self, stream: Any) -> None:
        """Adapt needs real sequences: play a few on the CPU, and repeat their scores to fill the batch."""
        began = time.perf_counter()
        for worker in (each for each in self.stream_workers if each.stream.handle is stream):
            self.search_batch.run(PLAY, worker.chosen)
            worker.host["scores"][:] = np.tile(
                self.search_batch.results.scores[worker.own], (1, worker.search_batch.batch // 8)
            )
            worker.host["winners"][:] = self.search_batch.results.winners[worker.own]
        self.paused += time.perf_counter() - began

    def compile(self, source: str, options: tuple[str, ...], names: Sequence[str]) -> list[Any]:
        return list(names)

    def launch(self, kernel: Any, blocks: int, arguments: tuple[np.generic, ...], stream: Any) -> None:
        pass


def feed_rate(data: ProblemArrays, batch: int, rounds: int = 100) -> list[Any]:
    device = AbsentDevice()
    backend = CudaBackend(device, ThreadPool(1), print, may_fall_back=False)
    usual_searches, usual_batch = backend.launch_shape(data, search_bytes(data, NrpaParams(2, 1))) or (0, 0)
    searches = min(512, usual_searches * usual_batch // batch)
    search_batch, small = (
        create_searches([data], [biased_prior(data)], NrpaParams(2, 30, b, searches), [0]) for b in (batch, 8)
    )
    device.search_batch = SearchBatch(search_batch.data, search_batch.searches, small.results)
    device.stream_workers = backend._attach(search_batch)
    backend.advance(search_batch, 2)
    device.moved = [0, 0]
    device.paused = 0.0
    began = time.perf_counter()
    backend.advance(search_batch, rounds)
    seconds = (time.perf_counter() - began - device.paused) / rounds
    shape = f"{searches} × {batch}" + " (default)" * (batch == usual_batch)
    return [
        shape,
        1e3 * seconds,
        *(size / rounds / 2**20 for size in device.moved),
        searches * batch / seconds / 1e6,
    ]


def quality(problems: list[ProblemArrays], batch: int, rounds: int) -> tuple[float, float]:
    """Mean vehicles and distance of two independent level-2 searches on each problem."""
    backend = CpuBackend(ThreadPool(core_count()))
    scores = []
    for data in problems:
        search_batch = create_searches(
            [data], [biased_prior(data)], NrpaParams(2, round(rounds**0.5), batch, 2), [0]
        )
        backend.advance(search_batch, rounds)
        scores += search_batch.searches.best_scores[:, -1].tolist()
    return mean(vehicles for _, vehicles, _ in scores), mean(cost for *_, cost in scores)


@click.command(help=__doc__)
@click.option("--quality/--no-quality", "with_quality", default=True)
def main(with_quality: bool) -> None:
    paths = {path.stem: path for path in instances.files("solomon")}
    r101, *sample = (encode(gpu_nrpa.read(paths[name]), "vehicles").data for name in ("R101", *SAMPLE))
    header = ["Searches × batch", "Host ms a round", "MiB up", "MiB down", "Million playouts/s it could feed"]
    click.echo(tables.markdown(header, [feed_rate(r101, batch) for batch in BATCHES]))
    if with_quality:
        rows = [[b, *quality(sample, b, QUALITY_PLAYOUTS // b), *quality(sample, b, 100)] for b in BATCHES]
        header = [
            "Batch",
            f"Vehicles after {QUALITY_PLAYOUTS:,} playouts",
            "km",
            "Vehicles after 100 rounds",
            "km",
        ]
        click.echo(tables.markdown(header, rows))


if __name__ == "__main__":
    main()
