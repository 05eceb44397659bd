"""Repair searches on a device: the resident problem, and a job's trip there and back."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...arrays import LANES, padded
from ...repair.job import RepairJob
from ...repair.merge import MAX_BATCH
from ...repair.params import ACCEPTANCE, REPAIR_PARAMS
from ...repair.rng import blink_table, threshold_table
from ...repair.shared_memory import merge_bytes, plan_bytes, playout_bytes
from .device import Buffer, Grid
from .program import Kernel, RepairProgram
from .sources import DEVICE_ARRAYS, DEVICE_SCALARS, EDGE, OUTCOME
from .stream import Stream

GRAPH_ROUNDS = 8  # The host queues this many rounds with one call.
# The kernel reads the matrices between nodes in place of these.
_UNREAD = ("travel", "distance", "profile_travel", "profile_distance")
_INPUTS = ("nodes", "counts", "starts", "subproblem_of", "keys", "absences")
_OUTPUTS = ("plans", "totals", "absences")


def _slots(searches: RepairJob) -> tuple[int, int]:
    """The nodes and the vehicles that each plan has room for."""
    return searches.nodes.shape[1], int(searches.counts[:, 1].max())


def playing_grid(searches: RepairJob) -> Grid:
    return Grid(len(searches) * searches.batch, LANES, playout_bytes(searches.problem, *_slots(searches)))


def merging_grid(searches: RepairJob) -> Grid:
    """A thread takes a playout, and then a node."""
    node_slots, _ = _slots(searches)
    threads = min(padded(max(searches.batch, node_slots)), MAX_BATCH)
    return Grid(len(searches), threads, merge_bytes(node_slots, searches.batch))


class RepairWorker:
    """A worker keeps one problem on the device, and runs that problem's jobs one at a time."""

    def __init__(self, stream: Stream, program: RepairProgram, searches: RepairJob) -> None:
        self.stream = stream
        self.program = program
        self.data = data = searches.data
        self.params = searches.params
        problem = searches.problem
        arrays = {name: getattr(problem, name)[: 0 if name in _UNREAD else None] for name in DEVICE_ARRAYS}
        whole_numbers = tuple(getattr(self.params, name) for name in REPAIR_PARAMS.names or ())
        arrays |= {
            "visits": data.visits,
            "vehicles": data.vehicles,
            "may_serve": data.may_serve,
            "order_ranks": data.order_ranks,
            "blinks": blink_table(self.params.blink_rate).view(np.int32),
            "thresholds": threshold_table(),
            "params": np.array([whole_numbers], REPAIR_PARAMS),
            "all_travel": data.profile_travel if data.uses.mixed_fleet else data.travel,
            "all_distance": data.profile_distance if data.uses.mixed_fleet else data.distance,
            "all_exact_distances": data.exact_distance,
            "all_neighbours": data.neighbours,
        }
        self._resident: dict[str, Any] = {name: stream.upload_now(array) for name, array in arrays.items()}
        self._resident |= {name: getattr(problem, name) for name in DEVICE_SCALARS}
        self._resident |= {
            "all_visit_count": len(data.visits),
            "cost_scale": data.cost_scale,
            "may_serve_width": data.may_serve.shape[1],
            "all_node_count": len(data.travel),
            "all_width": data.travel.shape[1],
            "known_neighbours": data.neighbours.shape[1],
        }
        # These are kept from launch to launch, and grow when they must.
        self._buffers: dict[str, Buffer] = {}
        self._pinned: dict[str, NDArray] = {}
        self._round: list[tuple[Kernel, Grid, tuple[np.generic, ...]]] = []  # the launches of one round
        self._graph: Any = None

    def start(self, searches: RepairJob) -> None:
        """Queue the searches' upload, the gathering of their subproblems and the loading of their plans."""
        program, handle = self.program, self.stream.handle
        known = self._resident | self._buffers_for(searches)
        known |= {name: self._send(name, getattr(searches, name)) for name in _INPUTS}
        known["acceptance"] = self._send("acceptance", np.array([tuple(searches.acceptance)], ACCEPTANCE))
        gather = program.gather_subproblems
        gather.launch(searches.nodes.size, gather.bind_from(known), handle)
        playing = playing_grid(searches)
        loading = playing._replace(blocks=len(searches))
        program.load_plans.launch_blocks(loading, program.load_plans.bind_from(known), handle)
        self._round = [
            (program.run_repair, playing, program.run_repair.bind_from(known)),
            (program.merge_playouts, merging_grid(searches), program.merge_playouts.bind_from(known)),
        ]
        self._graph = None

    def play(self, rounds: int) -> None:
        """Queue more rounds. The device counts them itself, so every round is the same two launches."""
        device, handle = self.stream.device, self.stream.handle
        if self._graph is None:
            # These keep the device busy while the graph is made.
            first = rounds if rounds < 3 * GRAPH_ROUNDS else GRAPH_ROUNDS
            self._launch(first)
            rounds -= first
            if rounds:
                self._graph = device.record(lambda: self._launch(GRAPH_ROUNDS), handle)
        for _ in range(rounds // GRAPH_ROUNDS):
            device.replay(self._graph, handle)
        self._launch(rounds % GRAPH_ROUNDS)

    def _launch(self, rounds: int) -> None:
        for kernel, grid, arguments in self._round * rounds:
            kernel.launch_blocks(grid, arguments, self.stream.handle)

    def _buffers_for(self, searches: RepairJob) -> dict[str, Any]:
        """Make room for the searches. Returns the buffers and their sizes, by the kernels' names for them."""
        node_slots, vehicle_slots = _slots(searches)
        has_exact_distances = int(len(self.data.exact_distance) > 0)
        edges = searches.nodes.size * node_slots * max(1, searches.problem.profile_count)
        plan_words = plan_bytes(searches.problem, node_slots, vehicle_slots) // 8
        playouts = len(searches) * searches.batch
        needed: dict[str, tuple[int, DTypeLike]] = {
            "edges_out": (edges, EDGE),
            "edges_in": (edges, EDGE),
            "exact_distances": (edges * has_exact_distances, np.int64),
            "neighbours": (searches.nodes.size * self.params.neighbours, np.int16),
            "rounds": (len(searches), np.int32),
            "absent_visits": (len(searches) * node_slots, np.int16),
            "current_plans": (len(searches) * plan_words, np.int64),
            "played_plans": (playouts * plan_words, np.int64),
            "claims": (playouts * node_slots, np.int16),
            "outcomes": (playouts, OUTCOME),
        }
        for name in (*_INPUTS, *_OUTPUTS):
            needed[name] = getattr(searches, name).size, getattr(searches, name).dtype
        return {name: self._buffer(name, *need) for name, need in needed.items()} | {
            "subproblems": len(searches.nodes),
            "node_slots": node_slots,
            "vehicle_slots": vehicle_slots,
            "has_exact_distances": has_exact_distances,
            "batch": searches.batch,
        }

    def collect(self, searches: RepairJob) -> None:
        """Wait for the rounds, and fill in the searches' results."""
        for name in _OUTPUTS:
            self.stream.download(self._host(name, getattr(searches, name)), self._buffers[name])
        self.stream.wait()
        for name in _OUTPUTS:
            array = getattr(searches, name)
            array[:] = self._host(name, array).reshape(array.shape)

    def _buffer(self, name: str, size: int, dtype: DTypeLike) -> Buffer:
        if name not in self._buffers or self._buffers[name].shape[0] < size:
            self.stream.wait()  # The old buffer is about to be freed.
            self._buffers[name] = self.stream.allocate((size + size // 4,), dtype)  # Jobs vary a little.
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
