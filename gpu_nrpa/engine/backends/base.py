"""What the search asks of a back end."""

from abc import ABC, abstractmethod

from ..arrays import Tensors
from ..nrpa.searches import Nest
from ..threads import Workers


class Backend(ABC):
    name: str

    def __init__(self, workers: Workers) -> None:
        self.workers = workers

    @abstractmethod
    def play(self, nest: Nest) -> None:
        """Run one batch on every search's policy: fill `nest.results` with every score and each winner."""

    def advance(self, nest: Nest, rounds: int) -> None:
        """Play a batch and learn from it, `rounds` times."""
        for _ in range(rounds):
            self.play(nest)
            nest.absorb()

    @property
    def on_device(self) -> bool:
        """Whether playouts leave the host's cores free."""
        return False

    def description(self) -> str:
        return self.name

    def warm_up(self, nest: Nest) -> None:
        """Have the host's code compiled, using a throwaway nest."""
        self.advance(nest, 1)

    def prepare(self, tensors: Tensors) -> float:
        """Get ready for this problem. Returns the seconds spent compiling."""
        return 0.0

    def launch_shape(self, tensors: Tensors, search_bytes: int) -> tuple[int, int] | None:
        """The (searches, batch) that keep a device busy, or None if playouts share the host's cores."""
        return None
