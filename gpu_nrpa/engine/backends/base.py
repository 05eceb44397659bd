"""What the search asks of a back end."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ..arrays import ProblemArrays
from ..nrpa.job import NrpaJob
from ..repair.job import RepairJob
from ..threads import ThreadPool, shares


class Shape(NamedTuple):
    searches: int
    batch: int


class FellBack(Exception):
    """The device has failed, and the back end is now the CPU. The work in hand is not done."""


class Backend(ABC):
    """It leaves work undone once the `pacer` of the searches says that it must end."""

    name: str
    # After a fault, a search against the clock should start again at the CPU's shape, on `FellBack`.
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
        """Where to run what is too narrow for a device."""
        return self

    def description(self) -> str:
        return self.name

    def warm_up(self, job: NrpaJob) -> None:
        """Have the host's code compiled, using throwaway searches."""
        self.advance(job, 1)

    def prepare(self, data: ProblemArrays, repairs: bool) -> None:
        """Get ready for this problem's repair playouts, or else for those from an empty plan."""
        return

    def launch_shape(self, data: ProblemArrays, search_bytes: int) -> Shape | None:
        """What keeps a device busy, or None if playouts share the host's cores."""
        return None

    def seconds_per_round(self, data: ProblemArrays, playouts: int) -> float:
        """What a device is expected to take for so many playouts from an empty plan."""
        raise NotImplementedError

    def repair_shape(self, threads: int) -> Shape:
        """The searches and the batch of repair playouts that keep the machine busy."""
        return Shape(threads, 1)

    def repair_workers(self, shape: Shape) -> list[Shape]:
        """The shape of each thread's jobs, where threads submit jobs independently to fill `shape`."""
        return [Shape(len(share), shape.batch) for share in shares(shape.searches, self.thread_pool.count)]
