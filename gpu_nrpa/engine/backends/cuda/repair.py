"""Repair searches on a device: the resident problem, and a launch's trip there and back."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...arrays import LANES, padded
from ...repair.job import RepairJob
from ...repair.params import ACCEPTANCE, REPAIR_PARAMS
from ...repair.rng import blink_table, threshold_table
from ...repair.shared_memory import ALIGNMENT, shared_bytes
from .device import Buffer, Grid
from .program import RepairProgram
from .sources import DEVICE_ARRAYS, DEVICE_SCALARS, EDGE
from .stream import Stream

_UNREAD = ("travel", "distance")  # The kernel reads the matrices between nodes in place of these.
_INPUTS = ("nodes", "counts", "starts", "subproblem_of", "keys", "absences")
_OUTPUTS = ("plans", "totals", "absences")


def grid_of(searches: RepairJob) -> Grid:
    slots = searches.nodes.shape[1], int(searches.counts[:, 1].max())
    return Grid(len(searches), searches.batch * LANES, shared_bytes(searches.problem, *slots, searches.batch))


class RepairWorker:
    """A worker keeps one problem on the device, and runs that problem's searches one launch at a time."""

    def __init__(self, stream: Stream, program: RepairProgram, searches: RepairJob) -> None:
        self.stream = stream
        self.program = program
        self.data = data = searches.data
        self.params = searches.params
        problem = searches.problem
        arrays = {name: getattr(problem, name)[: 0 if name in _UNREAD else None] for name in DEVICE_ARRAYS}
        arrays |= {"visits": data.visits, "vehicles": data.vehicles, "order_ranks": data.order_ranks}
        arrays |= {
            "blinks": blink_table(self.params.blink_rate).view(np.int32),
            "thresholds": threshold_table(),
        }
        self._for_search: dict[str, Any] = {name: stream.upload_now(array) for name, array in arrays.items()}
        self._for_search |= {name: getattr(problem, name) for name in DEVICE_SCALARS}
        self._for_search |= {"all_visit_count": len(data.visits), "cost_scale": data.cost_scale}

        matrices: dict[str, NDArray] = {
            "travel": data.travel,
            "distance": data.distance,
            "neighbours": data.neighbours,
        }
        matrices["exact_distances"] = data.exact_distance
        self._for_gather: dict[str, Any] = {
            f"all_{name}": stream.upload_now(array) for name, array in matrices.items()
        }
        self._for_gather |= {"all_width": data.travel.shape[1], "known_neighbours": data.neighbours.shape[1]}

        whole_numbers = tuple(getattr(self.params, name) for name in REPAIR_PARAMS.names or ())
        self._params = stream.upload_now(np.array([whole_numbers], REPAIR_PARAMS))
        # These are kept from launch to launch, and grow when they must.
        self._buffers: dict[str, Buffer] = {}
        self._pinned: dict[str, NDArray] = {}
        self._arguments: dict[str, Any] = {}

    def submit(self, searches: RepairJob) -> None:
        """Queue the launch, and return without waiting for it.

        A job with a `first_round` goes on from the previous launch, which must have had the same searches.
        """
        if not searches.first_round:
            self._arguments = {}  # They hold buffers, which must not be freed once work is queued.
            self._arguments = self._start(searches)
        end_round = searches.first_round + searches.rounds
        run_repair = self.program.run_repair
        arguments = run_repair.bind(**self._arguments, first_round=searches.first_round, end_round=end_round)
        run_repair.launch_blocks(grid_of(searches), arguments, self.stream.handle)
        for name in _OUTPUTS:
            self.stream.download(self._host(name, getattr(searches, name)), self._buffers[name])

    def _start(self, searches: RepairJob) -> dict[str, Any]:
        """Upload the searches and gather their subproblems. Returns the arguments of their launches."""
        stream = self.stream
        subproblems, node_slots = searches.nodes.shape
        has_exact_distances = int(len(self.data.exact_distance) > 0)
        sent = {name: self._send(name, getattr(searches, name)) for name in _INPUTS}
        sent["acceptance"] = self._send("acceptance", np.array([tuple(searches.acceptance)], ACCEPTANCE))
        edges = subproblems * node_slots**2
        common: dict[str, Any] = {
            "params": self._params,
            "nodes": sent.pop("nodes"),
            "counts": sent.pop("counts"),
            "node_slots": node_slots,
            "has_exact_distances": has_exact_distances,
            "edges_out": self._buffer("edges_out", edges, EDGE),
            "edges_in": self._buffer("edges_in", edges, EDGE),
            "exact_distances": self._buffer("exact_distances", edges * has_exact_distances, np.int64),
            "neighbours": self._buffer("neighbours", searches.nodes.size * self.params.neighbours, np.int16),
        }
        gather = self.program.gather_subproblems
        arguments = gather.bind(**self._for_gather, **common, subproblems=subproblems)
        gather.launch(subproblems * node_slots, arguments, stream.handle)

        outputs = {name: getattr(searches, name) for name in _OUTPUTS}
        buffers = sent | {
            name: self._buffer(name, array.size, array.dtype) for name, array in outputs.items()
        }
        # This is an upper bound.
        plan_bytes = padded(grid_of(searches).shared_bytes // (searches.batch + 1), ALIGNMENT)
        buffers["saved"] = self._buffer("saved", len(searches) * plan_bytes // 8, np.int64)
        return self._for_search | common | buffers | {"vehicle_slots": int(searches.counts[:, 1].max())}

    def collect(self, searches: RepairJob) -> None:
        self.stream.wait()
        for name in _OUTPUTS:
            array = getattr(searches, name)
            array[:] = self._host(name, array).reshape(array.shape)

    def _buffer(self, name: str, size: int, dtype: DTypeLike) -> Buffer:
        if name not in self._buffers or self._buffers[name].shape[0] < size:
            self.stream.wait()  # The old buffer is about to be freed.
            self._buffers[name] = self.stream.allocate((size,), dtype)
            self._pinned.pop(name, None)
        return self._buffers[name]

    def _host(self, name: str, array: NDArray) -> NDArray:
        """Return flat pinned memory of the size of `array`."""
        if name not in self._pinned:
            self._pinned[name] = self.stream.pinned_like(self._buffers[name])
        return self._pinned[name][: array.size]

    def _send(self, name: str, array: NDArray) -> Buffer:
        buffer = self._buffer(name, array.size, array.dtype)
        host = self._host(name, array)
        host[:] = array.ravel()
        self.stream.upload(buffer, host)
        return buffer
