"""Compiled loops that copy a subproblem's rows out of the whole problem's.

They release the GIL, so threads can set up their searches side by side. `kernels/repair_gather.cuh` does
the same on a device.
"""

from numpy.typing import NDArray

from ..jit.decorators import jit_entry


@jit_entry
def gather_matrix(whole: NDArray, rows: NDArray, columns: NDArray, local: NDArray) -> None:
    """Copy these rows and columns of `whole` to the top left corner of `local`."""
    for row in range(len(rows)):
        whole_row = rows[row]
        for column in range(len(columns)):
            local[row, column] = whole[whole_row, columns[column]]


@jit_entry
def gather_neighbours(whole: NDArray, visits: NDArray, local_of: NDArray, local: NDArray) -> None:
    """List each visit's nearest neighbours within the subproblem, and pad its row with the visit itself.

    `local_of` maps each visit of the whole problem to its index in the subproblem, or to -1.
    """
    wanted = local.shape[1]
    for visit in range(len(visits)):
        whole_visit = visits[visit]
        found = 0
        for rank in range(whole.shape[1]):
            if found == wanted:
                break
            # An outsider is written too, and then overwritten, because a branch here is often mispredicted.
            neighbour = local_of[whole[whole_visit, rank]]
            local[visit, found] = neighbour
            found += neighbour >= 0
        for rank in range(found, wanted):
            local[visit, rank] = visit
