"""The paper's algorithms 1 to 4."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from .arithmetic import FIXED_ONE, clamped, exp_fixed, noise_start, scaled_probability
from .game import END, apply_move, bias, code, legal_moves, root, score

Score = tuple[float, float, float]  # missed, vehicles and cost; lower is better
Result = tuple[Score, np.ndarray]  # with its sequence


@njit(nogil=True)
def playout(data: Any, policy: Any, gumbel: np.ndarray, key: int, number: int) -> Result:
    """The highest of weight + bias + Gumbel noise is a draw in proportion to exp(weight + bias)."""
    weights = policy.weights.reshape(-1)
    state = root(data)
    sequence = [0 for _ in range(0)]
    while True:
        moves = legal_moves(data, state)
        if not moves:
            played = np.array(sequence)
            return score(data, played), played
        chosen = moves[0]
        highest = -np.inf
        if len(moves) > 1:
            start = noise_start(key, number, len(sequence))
            for move in moves:
                place = code(data, policy, state, move)
                draw = (
                    weights[place]
                    + bias(data, policy, state, move)
                    + gumbel[start + place % len(data.service)]
                )
                if draw > highest:
                    chosen = move
                    highest = draw
        apply_move(data, state, chosen)
        sequence.append(chosen)


@njit(nogil=True)
def adapt(data: Any, policy: Any, sequence: np.ndarray, alpha: int) -> None:
    weights = policy.weights.reshape(-1)
    state = root(data)
    before = weights.copy()
    for played in sequence:
        if played == END:
            break
        moves = legal_moves(data, state)
        if len(moves) > 1:
            logits = [
                before[code(data, policy, state, move)] + bias(data, policy, state, move) for move in moves
            ]
            top = max(logits)
            z = sum([exp_fixed(top - logit) for logit in logits])
            for move, logit in zip(moves, logits):
                place = code(data, policy, state, move)
                weights[place] = clamped(
                    weights[place] - scaled_probability(alpha, exp_fixed(top - logit), z)
                )
            place = code(data, policy, state, played)
            weights[place] = clamped(weights[place] + alpha)
        apply_move(data, state, played)


def nrpa(
    data: Any,
    policy: Any,
    level: int,
    iterations: int,
    alpha: int,
    level_zero: Callable[[Any], Result],
    is_bad: Callable[[Score], bool] = lambda score: False,
) -> Result:
    """`level_zero` plays a batch on a policy; `is_bad` is the quantile rule."""
    if level == 0:
        return level_zero(policy)
    policy = policy._replace(weights=policy.weights.copy())
    best: Result = ((np.inf, np.inf, np.inf), np.empty(0, np.int64))
    for _ in range(iterations):
        result = nrpa(data, policy, level - 1, iterations, alpha, level_zero, is_bad)
        if result[0] <= best[0]:
            best = result
        elif is_bad(result[0]):
            adapt(data, policy, result[1], -FIXED_ONE // 2)
        adapt(data, policy, best[1], alpha)
    return best
