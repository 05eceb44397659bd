"""The thresholds of the guess."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GuessParams:
    sampled_cells: int = 200  # A column is judged by this many of its cells.
    least_fit: float = 1 / 3  # An ordinary header counts if this share of its cells fit. The rest are errors.
    most: float = 0.5  # A column looks like something if more than this share of its cells do.
    least_known_headers: int = 2  # A sheet with fewer is not told by its headers.
    near_spelling: float = 0.8  # A header with this likeness to one of our names is a misspelling.
    near_title: float = 0.85  # A title with this likeness to one of our roles is a misspelling.
    earliest_appointment: float = 5 * 60  # Under a header like Time, 0:45 is a duration and 14:00 is not.
    most_words: int = 12  # A column with more words, of which none is known, is free text.
    longest_short_scale: int = 10  # Priorities up to this may count either way. Larger ones are points.


PARAMS = GuessParams()
