"""One stream's share of the searches: its buffers, and a round's trip to the device and back."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...arrays import SCORE, WORST_SCORE
from ...nrpa.changed_rows import pack_rows
from ...nrpa.job import NrpaJob
from .device import Buffer, Device
from .program import Program
from .sources import DEVICE_SCALARS

STAGED_SEQUENCES = 4  # An upload has room for the rows that this many adapts change.


class Stream:
    """Typed, checked copies on one stream. A copy is only queued, and is not done until `wait` returns."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.handle = device.stream()

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer:
        address, owner = self.device.allocate(max(1, math.prod(shape) * np.dtype(dtype).itemsize))
        return Buffer(address, shape, np.dtype(dtype), owner)

    def pinned_like(self, buffer: Buffer) -> NDArray[Any]:
        return self.device.pinned(buffer.nbytes).view(buffer.dtype).reshape(buffer.shape)

    def upload_now(self, array: NDArray) -> Buffer:
        """A copy of `array` on the device, ready for any stream."""
        buffer = self.allocate(array.shape, array.dtype)
        self.upload(buffer, array)
        self.wait()
        return buffer

    def upload(self, buffer: Buffer, array: NDArray) -> None:
        if _fits(array, buffer):
            self.device.upload(buffer.address, array, self.handle)

    def download(self, array: NDArray, buffer: Buffer) -> None:
        if _fits(array, buffer):
            self.device.download(array, buffer.address, self.handle)

    def wait(self) -> None:
        self.device.wait(self.handle)


def _fits(array: NDArray, buffer: Buffer) -> bool:
    """Whether there is anything to copy. The array may be the buffer's first rows."""
    same_rows = array.dtype == buffer.dtype and array.shape[1:] == buffer.shape[1:]
    if not (same_rows and len(array) <= buffer.shape[0] and array.flags.c_contiguous):
        raise TypeError(
            f"cannot copy between {buffer} and an array of {array.shape}, {array.dtype}, {array.strides}"
        )
    return array.size > 0


class StreamWorker:
    """Plays the searches `chosen`, at most `playouts_per_launch` playouts of each in one launch."""

    def __init__(
        self,
        stream: Stream,
        program: Program,
        shared: dict[str, Buffer],
        job: NrpaJob,
        chosen: range,
        playouts_per_launch: int,
    ) -> None:
        self.stream = stream
        self.program = program
        self.job = job
        self.chosen = chosen
        self.own = slice(chosen.start, chosen.stop)
        data = job.data
        searches = job.searches
        count = len(chosen)
        rows, width = searches.weights.shape[2:]
        steps = job.results.winners.shape[1]
        staged_rows = count * min(rows + 1, STAGED_SEQUENCES * steps)
        self.weights = stream.allocate((count * rows, width), np.int16)
        self.staged = stream.allocate((staged_rows, width), np.int16)
        self.targets = stream.allocate((staged_rows,), np.int32)
        self.played = stream.allocate((count,), np.int64)
        self.scores = stream.allocate((count, job.batch), SCORE)
        self.winners = stream.allocate((count, steps), np.int16)
        self.moves = stream.allocate((count, playouts_per_launch, steps), np.int16)
        exchanged = ("staged", "targets", "played", "scores", "winners")
        self.host = {name: stream.pinned_like(getattr(self, name)) for name in exchanged}
        self.sent = np.full((count, rows), -1, np.int64)

        # Launches hold bare addresses, so this keeps their buffers alive.
        self._arguments: dict[str, Buffer | int] = {
            **shared,
            **{name: getattr(data, name) for name in DEVICE_SCALARS},
            "weights": self.weights,
            "biases": stream.upload_now(searches.bias[self.own]),
            "rows": rows,
            "fleet_rows": searches.fleet_rows,
            "type_stride": searches.type_stride,
            "vehicle_stride": searches.vehicle_stride,
            "keys": stream.upload_now(searches.keys[self.own]),
            "played": self.played,
            "problem_indices": stream.upload_now(searches.problem_indices[self.own]),
            "used": stream.allocate((count, playouts_per_launch, data.type_count), np.int16),
        }
        self._launches = []
        for first in range(0, job.batch, playouts_per_launch):
            size = min(playouts_per_launch, job.batch - first)
            common: dict[str, Buffer | int] = {
                "moves": self.moves,
                "scores": self.scores,
                "steps": steps,
                "searches": count,
                "batch": job.batch,
                "first_playout": first,
                "playouts_per_launch": size,
            }
            playing = program.run_playouts.bind(**self._arguments, **common)
            picking = program.pick_winners.bind(winners=self.winners, **common)
            self._launches.append((range(first, first + size), playing, picking))
        self._played = 0  # The last round played this many playouts of each search's batch.

    def submit(self) -> None:
        """Queue a round, and return without waiting for its last launch."""
        stream, host = self.stream, self.host
        while self._send_rows() == len(host["targets"]):
            stream.wait()  # The staging rows are full, and must be read before they are refilled.
        host["played"][:] = self.job.searches.played[self.own]
        stream.upload(self.played, host["played"])
        for playouts, playing, picking in self._launches:
            if playouts.start:
                stream.wait()
                if self.job.pacer.must_end():
                    break
            self.program.run_playouts.launch(len(self.chosen) * len(playouts), playing, stream.handle)
            self.program.pick_winners.launch(len(self.chosen), picking, stream.handle)
            self._played = playouts.stop
        stream.download(host["scores"], self.scores)
        stream.download(host["winners"], self.winners)

    def collect(self) -> None:
        self.stream.wait()
        self.job.results.scores[self.own] = self.host["scores"]
        self.job.results.scores[self.own, self._played :] = tuple(WORST_SCORE)
        self.job.results.winners[self.own] = self.host["winners"]

    def _send_rows(self) -> int:
        searches = self.job.searches
        staged = self.host["staged"]
        targets = self.host["targets"]
        count = pack_rows(
            searches.weights[self.own], searches.row_versions[self.own], self.sent, staged, targets
        )
        self.stream.upload(self.staged, staged[:count])
        self.stream.upload(self.targets, targets[:count])
        scatter = self.program.scatter_rows
        arguments = scatter.bind(
            staged=self.staged, targets=self.targets, weights=self.weights, width=staged.shape[1], count=count
        )
        scatter.launch(count, arguments, self.stream.handle)
        return count
