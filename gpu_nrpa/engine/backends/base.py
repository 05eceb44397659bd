"""What the search asks of a back end."""

import math
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

from ..arrays import ProblemArrays
from ..nrpa.job import NrpaJob
from ..repair.job import RepairJob
from ..threads import ThreadPool, shares


def batch_worth(batch: int) -> float:
    """A merged batch does about as much as this many playouts in a row. Conflicts waste the rest."""
    return math.sqrt(batch)


class Shape(NamedTuple):
    searches: int
    batch: int

    @property
    def playouts(self) -> int:
        """In a round of all the searches."""
        return self.searches * self.batch

    @property
    def worth(self) -> float:
        """That of a round of all the searches."""
        return self.searches * batch_worth(self.batch)

    def waves(self, subproblems: int) -> int:
        """How many turns these subproblems take, if each is to have a playout in every round."""
        return math.ceil(subproblems / self.playouts)


class FellBack(Exception):
    """The device has failed, and the back end is now the CPU. The work in hand is not done."""


class Backend(ABC):
    """A back end runs jobs. Once a job's `pacer` says that the work must end, the rest is left undone."""

    name: str
    multiprocessors = 0  # of its device
    # If this is True, a fault raises `FellBack`, so that a timed search can start again at the CPU's shape.
    # Otherwise the CPU finishes the device's work, with the same result.
    restarts_after_fault = False

    def __init__(self, thread_pool: ThreadPool) -> None:
        self.thread_pool = thread_pool

    @abstractmethod
    def run_playouts(self, job: NrpaJob) -> None:
        """Run one batch on every search's policy, and fill `results` with every score and each winner."""

    @abstractmethod
    def run_repair(self, searches: RepairJob) -> None:
        """Run every search's rounds, and fill in the results. Several threads may call this at once."""

    def undisturbed(self) -> AbstractContextManager[Any]:
        """Within this, the calling thread's jobs never wait for another thread's, so they can be timed."""
        return nullcontext()

    def advance(self, job: NrpaJob, rounds: int) -> None:
        """Play a batch and learn from it, `rounds` times."""
        for _ in range(rounds):
            self.run_playouts(job)
            job.update()

    @property
    def on_device(self) -> bool:
        """Whether playouts leave the host's cores free."""
        return False

    @property
    def host(self) -> "Backend":
        """The back end for work that has too few playouts to fill a device."""
        return self

    def description(self) -> str:
        return self.name

    def warm_up(self, job: NrpaJob) -> None:
        """Have the host's code compiled, using throwaway searches."""
        self.advance(job, 1)

    def prepare(self, data: ProblemArrays, repairs: bool) -> None:
        """Get ready for this problem's repair playouts if `repairs`, and otherwise for its NRPA playouts."""
        return

    def launch_shape(self, data: ProblemArrays, search_bytes: int) -> Shape | None:
        """The shape of NRPA searches that keeps a device busy, or None if playouts run on the host."""
        return None

    def seconds_per_round(self, data: ProblemArrays, playouts: int) -> float:
        """The time that a device is expected to take for this many playouts from an empty plan."""
        raise NotImplementedError

    def has_time_for_repair(self, data: ProblemArrays) -> bool:
        """Whether it can play this problem's repair playouts itself. A device's launches must be short."""
        return True

    def repair_shape(self, threads: int) -> Shape:
        """The searches and the batch of repair playouts that keep the machine busy."""
        return Shape(threads, 1)

    def repair_workers(self, shape: Shape) -> list[Shape]:
        """Divide `shape` among the threads that submit jobs independently. Returns each thread's shape."""
        return [Shape(len(share), shape.batch) for share in shares(shape.searches, self.thread_pool.count)]
