"""What playouts give back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import Score
from ..errors import InputError, quoted
from ..model.plan import Plan
from .player import Played
from .weight_table import Fixed, WeightTable

if TYPE_CHECKING:
    from .playout_engine import PlayoutEngine


@dataclass(eq=False)
class MoveSequence(Sequence[tuple[int, int]]):
    """The moves of one playout, each as the row and the column of its weight in `Policy.weights`.

    Attributes:
        score: The playout's `Score`. Lower is better.
    """

    _table: WeightTable
    _moves: Fixed
    score: Score

    def __repr__(self) -> str:
        return f"<MoveSequence: {len(self)} moves, {self.score}>"

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, index: Any) -> Any:
        return self._cells[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MoveSequence) and self._cells == other._cells

    def __hash__(self) -> int:
        return hash(self._cells)

    @cached_property
    def _cells(self) -> tuple[tuple[int, int], ...]:
        return tuple(self._table.cells(self._moves))


@dataclass(eq=False)
class Batch:
    """Playouts on one frozen policy. `PlayoutEngine.play` makes one."""

    _engine: "PlayoutEngine"
    _fixed: Fixed
    _first: int  # This is the number of its first playout.
    _played: Played

    def __repr__(self) -> str:
        return f"<Batch: {len(self):,} playouts, the best with {self._score(self.best)}>"

    def __len__(self) -> int:
        return len(self._played.scores)

    @property
    def best(self) -> int:
        """The index of the first playout with the lowest score."""
        return self._played.best

    @property
    def scores(self) -> NDArray[Any]:
        """A NumPy record for each playout, with the fields of a `Score`. It is read-only."""
        scores = self._played.scores.view(np.recarray)
        scores.flags.writeable = False
        return scores

    def sequence(self, index: int) -> MoveSequence:
        """The moves of one playout, for `PlayoutEngine.adapt`.

        Args:
            index: The playout's place in `scores`.
        """
        if isinstance(index, bool) or not isinstance(index, Integral) or not -len(self) <= index < len(self):
            raise InputError(
                f"index: expected a whole number from 0 to {len(self) - 1}, found {quoted(index)}"
            )
        index = int(index) % len(self)
        if index == self.best:
            moves = self._played.winner
        else:
            # A back end returns only the winner's moves. Any other playout is quick to play again.
            moves = self._engine._player.play_again(self._fixed, self._first + index)
        return MoveSequence(self._engine._table, moves, self._score(index))

    def plan(self, index: int) -> Plan:
        """One playout as an ordinary plan.

        Args:
            index: The playout's place in `scores`.
        """
        return self._engine.plan(self.sequence(index))

    def _score(self, index: int) -> Score:
        return Score(*self._played.scores[index].item())
