"""One stream's share of a nest: its buffers, and a round's trip to the device and back."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...nrpa.packing import pack_rows
from ...nrpa.searches import SearchBatch
from .device import Buffer, Device
from .program import Program


class Stream:
    """Typed, checked copies on one stream. They are only queued: nothing has moved until `wait`."""

    def __init__(self, device: Device) -> None:
        self.device, self.stream = device, device.stream()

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
            self.device.upload(buffer.address, array, self.stream)

    def download(self, array: NDArray, buffer: Buffer) -> None:
        if _fits(array, buffer):
            self.device.download(array, buffer.address, self.stream)

    def wait(self) -> None:
        self.device.wait(self.stream)


def _fits(array: NDArray, buffer: Buffer) -> bool:
    """Whether there is anything to copy. The array may be the buffer's first rows."""
    alike = (
        array.dtype == buffer.dtype and array.shape[1:] == buffer.shape[1:] and len(array) <= buffer.shape[0]
    )
    if not alike or not array.flags.c_contiguous:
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
        search_batch: SearchBatch,
        chosen: range,
        playouts_per_launch: int,
    ) -> None:
        self.stream, self.program, self.search_batch, self.chosen = stream, program, search_batch, chosen
        self.own = own = slice(chosen.start, chosen.stop)
        data, searches = search_batch.data, search_batch.searches
        count, (rows, width), steps = (
            len(chosen),
            searches.weights.shape[2:],
            search_batch.results.winners.shape[1],
        )
        staged_rows = count * min(rows + 1, 4 * steps)
        self.weights = stream.allocate((count * rows, width), np.int16)
        self.staged, self.targets = (
            stream.allocate((staged_rows, width), np.int16),
            stream.allocate((staged_rows,), np.int32),
        )
        self.played, self.scores = (
            stream.allocate((count,), np.int64),
            stream.allocate((count, search_batch.batch, 2), np.float64),
        )
        self.winners = stream.allocate((count, steps), np.int16)
        moves, used = (
            stream.allocate((count, playouts_per_launch, size), np.int16) for size in (steps, data.type_count)
        )
        self.host = {
            name: stream.pinned_like(getattr(self, name))
            for name in ("staged", "targets", "played", "scores", "winners")
        }
        self.sent = np.full((count, rows), -1, np.int64)

        self._held = shared | {"used": used, "moves": moves}  # launches hold bare addresses
        self._held |= {
            "keys": stream.upload_now(searches.keys[own]),
            "problem_indices": stream.upload_now(searches.problem_indices[own]),
        }
        self._held |= {"biases": stream.upload_now(searches.bias[own])}
        layout = {"width": width, "type_count": data.type_count, "coarse_shift": data.coarse_shift}
        layout |= {"vehicle_rank": data.vehicle_rank, "rows": rows, "fleet_rows": searches.fleet_rows}
        layout |= {"vehicle_stride": searches.vehicle_stride}
        self._launches = []
        for first in range(0, search_batch.batch, playouts_per_launch):
            size = min(playouts_per_launch, search_batch.batch - first)
            piece = {
                "steps": steps,
                "searches": count,
                "batch": search_batch.batch,
                "first_playout": first,
                "playouts_per_launch": size,
            }
            playing = program.run_playouts.bind(
                **self._held, weights=self.weights, played=self.played, scores=self.scores, **layout, **piece
            )
            picking = program.pick_winners.bind(
                scores=self.scores, moves=moves, winners=self.winners, **piece
            )
            self._launches += [
                (program.run_playouts, count * size, playing),
                (program.pick_winners, count, picking),
            ]

    def submit(self) -> None:
        """Queue a round, and return without waiting for it."""
        stream, host = self.stream, self.host
        while self._send_rows() == len(host["targets"]):
            stream.wait()  # the staging rows are full, and must be read before they are refilled
        host["played"][:] = self.search_batch.searches.played[self.own]
        stream.upload(self.played, host["played"])
        for kernel, warps, arguments in self._launches:
            kernel.launch(warps, arguments, stream.stream)
        stream.download(host["scores"], self.scores)
        stream.download(host["winners"], self.winners)

    def collect(self) -> None:
        self.stream.wait()
        self.search_batch.results.scores[self.own] = self.host["scores"]
        self.search_batch.results.winners[self.own] = self.host["winners"]

    def _send_rows(self) -> int:
        searches, staged, targets = self.search_batch.searches, self.host["staged"], self.host["targets"]
        count = pack_rows(
            searches.weights[self.own], searches.row_versions[self.own], self.sent, staged, targets
        )
        self.stream.upload(self.staged, staged[:count])
        self.stream.upload(self.targets, targets[:count])
        scatter = self.program.scatter_rows
        arguments = scatter.bind(
            staged=self.staged, targets=self.targets, weights=self.weights, width=staged.shape[1], count=count
        )
        scatter.launch(count, arguments, self.stream.stream)
        return count
