"""The instructions on the critical path of each repair kernel, for one job.

The CPU counts the work that varies from playout to playout. The rest follows from the job's sizes.
"""

import math
from collections import Counter

import numpy as np

from gpu_nrpa.engine.arrays import LANES
from gpu_nrpa.engine.backends.cuda.program import Specialisation
from gpu_nrpa.engine.backends.cuda.repair import merging_grid, playing_grid
from gpu_nrpa.engine.backends.cuda.sources import REPAIR_FILES
from gpu_nrpa.engine.repair.cost_counters import TIMED_TOGETHER, UNITS, WorkRecord
from gpu_nrpa.engine.repair.job import RepairJob
from gpu_nrpa.engine.repair.refiner import Refiner
from gpu_nrpa.engine.repair.shared_memory import TESTED_TOGETHER

from .kernel_costs import compile_for, instructions

# These describe the kernels' loops.
COPIED_TOGETHER = 4 * LANES * 16  # bytes
TURNS_PER_NEIGHBOUR_BLOCK = 9  # of the gather's loops: one, and a binary search
# These are not counted, so each is a little over the usual.
PASSES_PER_DURATION = 2  # over a route, to find its least duration
SHARE_OF_A_PASS = 0.5  # Most passes end early, at a window that they miss.
PASSES_PER_CHOICE = 4  # over the undecided playouts, in a merge


class RepairCosts:
    def __init__(self, job: RepairJob, architecture: int) -> None:
        build = (Specialisation.for_repair(job.problem), architecture, REPAIR_FILES)
        self.job = job
        self.playing, self.merge, self.load, self.gather = (
            Counter(instructions(*build, kernel))
            for kernel in ("run_repair", "merge_playouts", "load_plans", "gather_subproblems")
        )
        self.registers = compile_for(*build)[0]["run_repair"]["registers"]
        self.nodes = job.nodes.shape[1]
        self.filtering = self.playing["filter"] * math.ceil(self.nodes / TESTED_TOGETHER)
        self.copying = self.playing["copy"] * math.ceil(playing_grid(job).shared_bytes / COPIED_TOGETHER)

    def priced(self, refiner: Refiner) -> Refiner:
        """The same refiner, which now records the instructions of each round's slowest playout."""
        stops = len(refiner.data.visits) / max(1, refiner.current.totals[0]["routes"])
        prices = {unit: float(self.playing[unit]) for unit in UNITS}
        stocks = np.count_nonzero(refiner.data.demand) / len(refiner.data.visits)
        prices["insertion"] += self.filtering + stocks * self.playing["stock"]
        if len(refiner.data.vehicles) > LANES or len(refiner.data.demand) > LANES:
            prices["block"] += self.playing["room"]
        prices["duration"] += prices["block"] + self._duration(stops + 1)
        prices["removal"] += self._totals(stops)
        work_prices = np.array(list(prices.values()), np.int64)
        refiner.work_record = WorkRecord(work_prices, np.zeros(self.job.rounds, np.int64))
        return refiner

    def playout(self) -> float:
        """Besides its counted work, as if it passed: two copies of the plan, and two lists for its claims."""
        claims = 2 * (self.filtering + self.playing["listing"])
        return self.playing["playout"] + self.playing["outcome"] + 2 * self.copying + claims

    def merging(self) -> float:
        copying = self.merge["node"] * math.ceil(self.nodes / merging_grid(self.job).threads)
        listing = self.merge["absent"] * math.ceil(self.nodes / LANES)
        return self.merge["merge"] + PASSES_PER_CHOICE * self.merge["choice"] + copying + listing

    def gathering(self) -> float:
        """Of one node."""
        turns = self.nodes + TURNS_PER_NEIGHBOUR_BLOCK * self.job.data.neighbours.shape[1]
        return self.gather["gather"] * turns / LANES

    def loading(self) -> float:
        """Of one plan. Its routes are built side by side, and then timed one by one."""
        visits, vehicles = self.job.counts.max(axis=0).tolist()
        stops = visits / vehicles
        building = 2 * stops * math.ceil(vehicles / LANES) * self.load["build"]
        stretches = 1 + stops / TIMED_TOGETHER
        timing = self.load["removal"] + self._totals(stops) + stretches * self.load["stretch"]
        by_node = (self.load["load"] / 4 + self.load["absent"]) * self.nodes / LANES
        return self.load["load"] + by_node + building + vehicles * timing + self.copying

    def _totals(self, stops: float) -> float:
        return (stops + 1) * self.playing["sum"] + self._duration(stops)

    def _duration(self, stops: float) -> float:
        if not self.job.problem.types["needs_duration"].any():
            return 0
        return PASSES_PER_DURATION * (
            self.playing["pass"] + SHARE_OF_A_PASS * (stops + 1) * self.playing["leg"]
        )
