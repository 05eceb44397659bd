"""One stream's share of a nest: its buffers, and a round's trip to the device and back."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...nrpa.packing import pack_rows
from ...nrpa.searches import Nest
from .device import Buffer, Device
from .program import Program


class Link:
    """Typed, checked copies on one stream. They are only queued: nothing has moved until `wait`."""

    def __init__(self, device: Device) -> None:
        self.device, self.stream = device, device.stream()

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer:
        address, owner = self.device.allocate(max(1, math.prod(shape) * np.dtype(dtype).itemsize))
        return Buffer(address, shape, np.dtype(dtype), owner)

    def pinned_like(self, buffer: Buffer) -> NDArray[Any]:
        return self.device.pinned(buffer.nbytes).view(buffer.dtype).reshape(buffer.shape)

    def resident(self, array: NDArray) -> Buffer:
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


class Pipeline:
    """Plays the searches `chosen`, at most `span` playouts of each in one launch."""

    def __init__(
        self, link: Link, program: Program, shared: dict[str, Buffer], nest: Nest, chosen: range, span: int
    ) -> None:
        self.link, self.program, self.nest, self.chosen = link, program, nest, chosen
        self.own = own = slice(chosen.start, chosen.stop)
        tensors, searches = nest.tensors, nest.searches
        count, (rows, width), steps = len(chosen), searches.weights.shape[2:], nest.results.winners.shape[1]
        staged_rows = count * min(rows + 1, 4 * steps)
        self.weights = link.allocate((count * rows, width), np.int16)
        self.staged, self.targets = (
            link.allocate((staged_rows, width), np.int16),
            link.allocate((staged_rows,), np.int32),
        )
        self.played, self.scores = (
            link.allocate((count,), np.int64),
            link.allocate((count, nest.batch, 2), np.float64),
        )
        self.winners = link.allocate((count, steps), np.int16)
        moves, used = (link.allocate((count, span, size), np.int16) for size in (steps, tensors.kind_count))
        self.host = {
            name: link.pinned_like(getattr(self, name))
            for name in ("staged", "targets", "played", "scores", "winners")
        }
        self.sent = np.full((count, rows), -1, np.int64)

        self._held = shared | {"used": used, "moves": moves}  # launches hold bare addresses
        self._held |= {"keys": link.resident(searches.keys[own]), "parts": link.resident(searches.parts[own])}
        self._held |= {"biases": link.resident(searches.bias[own])}
        layout = {"width": width, "kind_count": tensors.kind_count, "rough_shift": tensors.rough_shift}
        layout |= {"vehicle_rank": tensors.vehicle_rank, "rows": rows, "fleet_rows": searches.fleet_rows}
        layout |= {"vehicle_stride": searches.vehicle_stride}
        self._launches = []
        for first in range(0, nest.batch, span):
            size = min(span, nest.batch - first)
            piece = {
                "steps": steps,
                "searches": count,
                "batch": nest.batch,
                "first_playout": first,
                "span": size,
            }
            playing = program.play.bind(
                **self._held, weights=self.weights, played=self.played, scores=self.scores, **layout, **piece
            )
            picking = program.pick_winners.bind(
                scores=self.scores, moves=moves, winners=self.winners, **piece
            )
            self._launches += [(program.play, count * size, playing), (program.pick_winners, count, picking)]

    def submit(self) -> None:
        """Queue a round, and return without waiting for it."""
        link, host = self.link, self.host
        while self._send_rows() == len(host["targets"]):
            link.wait()  # the staging rows are full, and must be read before they are refilled
        host["played"][:] = self.nest.searches.played[self.own]
        link.upload(self.played, host["played"])
        for kernel, warps, arguments in self._launches:
            kernel.launch(warps, arguments, link.stream)
        link.download(host["scores"], self.scores)
        link.download(host["winners"], self.winners)

    def collect(self) -> None:
        self.link.wait()
        self.nest.results.scores[self.own] = self.host["scores"]
        self.nest.results.winners[self.own] = self.host["winners"]

    def _send_rows(self) -> int:
        searches, staged, targets = self.nest.searches, self.host["staged"], self.host["targets"]
        count = pack_rows(searches.weights[self.own], searches.stamps[self.own], self.sent, staged, targets)
        self.link.upload(self.staged, staged[:count])
        self.link.upload(self.targets, targets[:count])
        scatter = self.program.scatter_rows
        arguments = scatter.bind(
            staged=self.staged, targets=self.targets, weights=self.weights, width=staged.shape[1], count=count
        )
        scatter.launch(count, arguments, self.link.stream)
        return count
