"""The policy that users hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .weight_table import Fixed, WeightTable


@dataclass(eq=False)
class Policy:
    """A weight for each move. A playout draws a legal move in proportion to exp(weight).

    `PlayoutEngine.policy` makes one.
    """

    _table: WeightTable
    _fixed: Fixed  # This array is replaced and never changed, so copies and batches can share it.
    _floats: NDArray[np.float64] | None = None  # Most searches never ask for these.

    def __repr__(self) -> str:
        rows, columns = self._table.shape
        return f"<Policy: {rows:,} × {columns:,} weights, move code {self._table.made_for.move_code}>"

    def __copy__(self) -> "Policy":
        return self.copy()

    def __deepcopy__(self, _: Any) -> "Policy":
        return self.copy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An array from a pickle may be read-only or unaligned."""
        vars(self).update(state)
        self._fixed = self._table.copy_of(self._fixed)

    @property
    def weights(self) -> NDArray[np.float64]:
        """A row for each origin and a column for each destination. It may be changed in place.

        A weight lies from -32 to 64, and counts to the nearest 1/256.
        """
        if self._floats is None:
            self._floats = self._table.to_floats(self._fixed)
        return self._floats

    @weights.setter
    def weights(self, weights: ArrayLike) -> None:
        self._replace(self._table.to_fixed(weights))

    def copy(self) -> "Policy":
        """A policy with the same weights, which changes apart from this one."""
        return Policy(self._table, self._current())

    def _current(self) -> Fixed:
        """The weights for a back end, with whatever the user has written to `weights`."""
        if self._floats is not None:
            self._fixed = self._table.to_fixed(self._floats)
        return self._fixed

    def _replace(self, fixed: Fixed) -> None:
        self._fixed = fixed
        if self._floats is not None:
            self._floats[:] = self._table.to_floats(fixed)
