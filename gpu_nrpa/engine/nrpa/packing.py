"""Collect the policy rows that a device does not have yet."""

from numpy.typing import NDArray

from ..jit.decorators import jit_entry
from ..jit.simd import load, store


@jit_entry
def pack_rows(
    weights: NDArray, row_versions: NDArray, sent: NDArray, staged: NDArray, targets: NDArray
) -> int:
    """Stage level 1's rows whose stamp is not the one last `sent`, as many as fit. Returns how many."""
    count, (searches, rows) = 0, sent.shape
    for search in range(searches):
        for row in range(rows):
            if sent[search, row] != row_versions[search, 0, row]:
                if count == len(targets):
                    return count
                sent[search, row], targets[count] = row_versions[search, 0, row], search * rows + row
                for column in range(0, staged.shape[1], 32):
                    store(staged, (count, column), load(weights, (search, 0, row, column)))
                count += 1
    return count
