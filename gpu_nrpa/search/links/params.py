"""The tunable numbers of the search with links. A *turn* is an annealing under one set of agreed times."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LinkParams:
    unlinked_share: float = 0.1  # The plan that ignores the links may take this share of the time.
    turn_seconds_per_visit: float = 4e-4  # A turn lasts several times as long as encoding it takes.
    min_turn_seconds: float = 0.002
    min_search_ratio: float = 2  # By the clock, a turn lasts at least this many times what preparing it took.
    epochs_per_turn: int = 2
    turns_per_visit: float = 1  # One annealing has this many turns for each visit.
    min_turns: int = 4
    retries_end: float = 0.8  # After this share of an annealing, links that are unserved get no new times.
    halvings: int = 4  # A delay that a route cannot take is halved up to this many times.
    extreme_odds: float = 0.5  # A share of a slack is 0, or is 1, this many times as often as in between.
    near_stops: int = 8  # A new time follows one of about this many of the nearest stops.
    draws: int = 4  # A visit tries this many new times, and a group this many choices of its visits.
    patience: int = 100  # With no time limit, this many annealings may bring no gain.
