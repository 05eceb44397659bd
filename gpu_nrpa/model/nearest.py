"""Which of some locations are the nearest to another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .travel import StraightLines, TravelMatrix


class Nearest:
    """A k-d tree where the distances are straight lines, and otherwise a scan of the matrix's column."""

    def __init__(self, distances: TravelMatrix, locations: Sequence[int] | NDArray) -> None:
        self.distances = distances
        self.locations = np.asarray(locations, np.intp)
        if isinstance(distances, StraightLines):
            from scipy.spatial import KDTree  # This takes a fifth of a second, which only large problems pay.

            self._tree = KDTree(distances.axes[:, self.locations].T)

    def to(self, location: int, count: int) -> NDArray[np.intp]:
        """The indices into `locations` of up to `count` of them, with the nearest first."""
        count = min(count, len(self.locations))
        if not count:
            return np.zeros(0, np.intp)
        if isinstance(self.distances, StraightLines):
            _, found = self._tree.query(self.distances.axes[:, location], count)
            return np.atleast_1d(found)
        km = self.distances[self.locations, location]
        found = np.argpartition(km, count - 1)[:count]
        return found[np.argsort(km[found], kind="stable")]
