"""Work on a large matrix is much faster in pieces, which stay in the cache and need no new memory."""

from collections.abc import Iterator

ENTRIES_AT_ONCE = 2**15


def row_slices(rows: int, columns: int) -> Iterator[slice]:
    step = ENTRIES_AT_ONCE // max(columns, 1) + 1
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))
