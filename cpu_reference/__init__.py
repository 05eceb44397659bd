"""The oracle: NRPA one move at a time, as Cazenave et al. (2020) write it.

It imports nothing from gpu_nrpa. `data` is any named tuple laid out like gpu_nrpa's ProblemArrays,
and `policy` one laid out like its Policy.
Every fast path must agree with this code move for move.
"""

from .algorithm import adapt, nrpa, playout

__all__ = ["adapt", "nrpa", "playout"]
