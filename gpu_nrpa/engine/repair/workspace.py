"""One thread's working memory for ruin and recreate."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import aligned, padded
from ..jit.simd import INT32_LANES
from .data import RepairData
from .rng import Rng

WORD = 64  # positions whose bits share an integer
BLINK_STARTS = 1024  # words of the table of blinks at which an insertion may start


class Workspace(NamedTuple):
    rng: Rng
    has_capacity: NDArray[np.int32]  # [vehicle] for the visit at hand
    bounds: NDArray[np.float32]  # [position] the least that the visit at hand could cost there
    cost_estimates: NDArray[np.float32]  # [visit] about what its insertion has cost lately
    blinks: NDArray[np.int64]  # masks, in which a 0 hides a position
    keys: NDArray[np.float32]  # [place in the absent list] to sort it by
    absences: NDArray[np.int64]  # [visit] how often it has been left out
    ruined: NDArray[np.int64]  # [vehicle] the last step that cut into its route
    string: NDArray[np.int32]  # room for two routes' visits


@cache
def _blinks(rate: float) -> NDArray[np.int64]:
    draws = np.random.PCG64(0).random_raw(2 * BLINK_STARTS * WORD) / 2**64
    return np.packbits(draws >= rate).view(np.int64)


def workspace_for(data: RepairData, seed: Sequence[int], blink_rate: float) -> Workspace:
    visits = len(data.visits)
    slots = padded(len(data.vehicles), INT32_LANES)
    return Workspace(
        rng=np.random.SeedSequence([word % 2**64 for word in seed]).generate_state(1, np.uint64),
        has_capacity=aligned(slots, np.int32),
        bounds=aligned(data.travel.shape[1] + WORD, np.float32, np.inf),
        cost_estimates=np.zeros(visits, np.float32),
        blinks=_blinks(blink_rate),
        keys=np.zeros(visits, np.float32),
        absences=np.zeros(visits, np.int64),
        ruined=np.full(slots, -1),
        string=np.zeros(visits, np.int32),
    )
