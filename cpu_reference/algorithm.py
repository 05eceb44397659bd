"""The paper's algorithms 1 to 4."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from .arithmetic import ONE, clamped, noise_start, odds, share
from .game import END, bias, code, legal_moves, play, root, score

Result = tuple[tuple[float, float], np.ndarray]  # score (lower is better) and sequence


@njit(nogil=True)
def playout(t: Any, policy: Any, gumbel: np.ndarray, key: int, number: int) -> Result:
    """The highest of weight + bias + Gumbel noise is a draw in proportion to exp(weight + bias)."""
    weights, state = policy.weights.reshape(-1), root(t)
    sequence = [0 for _ in range(0)]
    while True:
        moves = legal_moves(t, state)
        if not moves:
            return score(t, sequence), np.array(sequence)
        chosen, highest = moves[0], -np.inf
        if len(moves) > 1:
            start = noise_start(key, number, len(sequence))
            for move in moves:
                place = code(t, policy, state, move)
                draw = weights[place] + bias(t, policy, state, move) + gumbel[start + place % len(t.service)]
                if draw > highest:
                    chosen, highest = move, draw
        play(t, state, chosen)
        sequence.append(chosen)


@njit(nogil=True)
def adapt(t: Any, policy: Any, sequence: np.ndarray, alpha: int) -> None:
    weights, state = policy.weights.reshape(-1), root(t)
    before = weights.copy()
    for played in sequence:
        if played == END:
            break
        moves = legal_moves(t, state)
        if len(moves) > 1:
            logits = [before[code(t, policy, state, move)] + bias(t, policy, state, move) for move in moves]
            top = max(logits)
            z = sum([odds(top - logit) for logit in logits])
            for move, logit in zip(moves, logits):
                place = code(t, policy, state, move)
                weights[place] = clamped(weights[place] - share(alpha, odds(top - logit), z))
            place = code(t, policy, state, played)
            weights[place] = clamped(weights[place] + alpha)
        play(t, state, played)


def nrpa(
    t: Any,
    policy: Any,
    level: int,
    iterations: int,
    alpha: int,
    level_zero: Callable[[Any], Result],
    is_bad: Callable[[tuple[float, float]], bool] = lambda score: False,
) -> Result:
    """`level_zero` plays a batch on a policy; `is_bad` is the quantile rule."""
    if level == 0:
        return level_zero(policy)
    policy = policy._replace(weights=policy.weights.copy())
    best: Result = ((np.inf, np.inf), np.empty(0, np.int64))
    for _ in range(iterations):
        result = nrpa(t, policy, level - 1, iterations, alpha, level_zero, is_bad)
        if result[0] <= best[0]:
            best = result
        elif is_bad(result[0]):
            adapt(t, policy, result[1], -ONE // 2)
        adapt(t, policy, best[1], alpha)
    return best
