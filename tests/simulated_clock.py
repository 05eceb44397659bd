"""A clock that advances only with the work done, so that tests of time limits need no wall time."""

import math
import threading

from gpu_nrpa.engine.nrpa import job as nrpa_job
from gpu_nrpa.engine.nrpa.levels import PLAY
from gpu_nrpa.engine.paper import greedy_lns
from gpu_nrpa.engine.repair import refiner

WINDOWS_TICK = 1 / 64  # of `time.monotonic` before Python 3.13
REPAIR_SECONDS = 1e-5  # a repair playout, or a step of greedy-lns
PLAYOUT_SECONDS = 1e-4
CALL_SECONDS = 1e-4
READING_SECONDS = 1e-6  # so that a loop that does no work still comes to `most_seconds`


class SimulatedClock:
    """It charges each call of compiled code before it runs, so a run that would hang fails at once."""

    def __init__(self, monkeypatch, most_seconds, tick=None, slowdown=1, stop_at=math.inf):
        self.seconds = 0.0
        self.stop = threading.Event()
        self._most_seconds, self._tick, self._stop_at = most_seconds, tick, stop_at

        def charge_for(module, name, price):
            compiled = getattr(module, name)

            def charged(*arguments):
                self._advance(CALL_SECONDS + slowdown * price(*arguments))
                return compiled(*arguments)

            monkeypatch.setattr(module, name, charged)

        charge_for(nrpa_job, "run", _playout_seconds)
        charge_for(refiner, "run_rounds", lambda *given: given[-1].size * given[-1].batch * REPAIR_SECONDS)
        charge_for(greedy_lns, "construct", lambda *given: given[-1] * REPAIR_SECONDS)
        charge_for(greedy_lns, "descend", lambda *given: given[-2] * REPAIR_SECONDS)

    def __call__(self):
        self._advance(READING_SECONDS)
        return self.seconds // self._tick * self._tick if self._tick else self.seconds

    def _advance(self, seconds):
        self.seconds += seconds
        assert self.seconds <= self._most_seconds, "the search is late"
        if self.seconds >= self._stop_at:
            self.stop.set()


def _playout_seconds(data, state, results, noise, scratch, chosen, rounds, action):
    """An adapt costs as much as a playout."""
    batch = results.scores.shape[1] if action & PLAY else 0
    return len(range(*chosen)) * rounds * (batch + 1) * PLAYOUT_SECONDS
