"""Seeds for the searches of a job, drawn from a run's own generator."""

import numpy as np


def new_seed(rng: np.random.Generator) -> list[int]:
    return [int(rng.integers(2**63))]
