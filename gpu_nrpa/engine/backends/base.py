"""What the search asks of a back end."""

from abc import ABC, abstractmethod

from ..arrays import ProblemArrays
from ..nrpa.searches import SearchBatch
from ..threads import ThreadPool


class Backend(ABC):
    name: str

    def __init__(self, thread_pool: ThreadPool) -> None:
        self.thread_pool = thread_pool

    @abstractmethod
    def run_playouts(self, search_batch: SearchBatch) -> None:
        """Run one batch on every search's policy, and fill `results` with every score and each winner."""

    def advance(self, search_batch: SearchBatch, rounds: int) -> None:
        """Play a batch and learn from it, `rounds` times."""
        for _ in range(rounds):
            self.run_playouts(search_batch)
            search_batch.update()

    @property
    def on_device(self) -> bool:
        """Whether playouts leave the host's cores free."""
        return False

    def description(self) -> str:
        return self.name

    def warm_up(self, search_batch: SearchBatch) -> None:
        """Have the host's code compiled, using throwaway searches."""
        self.advance(search_batch, 1)

    def prepare(self, data: ProblemArrays) -> float:
        """Get ready for this problem. Returns the seconds spent compiling."""
        return 0.0

    def launch_shape(self, data: ProblemArrays, search_bytes: int) -> tuple[int, int] | None:
        """The (searches, batch) that keep a device busy, or None if playouts share the host's cores."""
        return None
