"""The quantile rule's memory: a sorted, uniform sample of all the playout scores so far."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_inline
from .noise import splitmix64
from .playout import is_better

SAMPLE_SIZE = 1024


@jit_inline
def remember(sample: NDArray, seen: int, key: int, score: Any) -> None:
    """Add a score by reservoir sampling. `seen` scores came before this one."""
    place = seen if seen < len(sample) else np.int64(splitmix64(~key, seen) % np.uint64(seen + 1))
    if place >= len(sample):
        return
    last = min(seen, len(sample) - 1)
    while place < last and not is_better(score, sample[place + 1]):
        sample[place] = sample[place + 1]
        place += 1
    while place > 0 and is_better(score, sample[place - 1]):
        sample[place] = sample[place - 1]
        place -= 1
    sample[place] = score


@jit_inline
def is_among_worst(sample: NDArray, seen: int, score: Any, percent: int) -> bool:
    """Whether `score` is in the worst `percent` of the scores: whether the others are strictly better."""
    edge = sample[(min(seen, len(sample)) - 1) * (100 - percent) // 100]
    return is_better(edge, score)
