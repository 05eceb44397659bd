"""Google's encoded polylines, with five decimals, as OSRM and VROOM write them."""

import numpy as np

from ...model.geometry import Matrix

SCALE = 1e5
OFFSET = 63  # of each character
BITS = 5  # in each character
MORE = 1 << BITS  # set in all but a number's last character


def encode(points: Matrix) -> str:
    characters = []
    steps = np.diff(np.rint(points * SCALE), axis=0, prepend=0)
    for step in map(int, steps.flat):
        value = ~(2 * step) if step < 0 else 2 * step
        while value >= MORE:
            characters.append(chr(OFFSET + MORE + value % MORE))
            value >>= BITS
        characters.append(chr(OFFSET + value))
    return "".join(characters)


def decode(text: str) -> Matrix:
    """Raises a ValueError if the text is cut short."""
    steps = []
    value = shift = 0
    for character in text:
        has_more, bits = divmod(ord(character) - OFFSET, MORE)
        value |= bits << shift
        shift += BITS
        if not has_more:
            steps.append(~(value >> 1) if value % 2 else value >> 1)
            value = shift = 0
        if shift > 7 * BITS:
            raise ValueError("a number is too long")
    return np.cumsum(np.reshape(steps, (-1, 2)), axis=0) / SCALE
