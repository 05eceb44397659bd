"""Collect the policy rows that a device does not have yet."""

from numpy.typing import NDArray

from ..jit.decorators import jit_entry
from ..jit.simd import copy


@jit_entry
def pack_rows(weights: NDArray, versions: NDArray, sent: NDArray, staged: NDArray, targets: NDArray) -> int:
    """Stage as many as fit of level 1's rows that changed since they were `sent`. Returns their number."""
    searches, rows = sent.shape
    count = 0
    for search in range(searches):
        for row in range(rows):
            if sent[search, row] == versions[search, 0, row]:
                continue
            if count == len(targets):
                return count
            sent[search, row] = versions[search, 0, row]
            targets[count] = search * rows + row
            copy(weights[search, 0, row], staged[count])
            count += 1
    return count
