"""The tunable numbers of the search with links. A *turn* is an annealing under one set of agreed times."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LinkParams:
    unlinked_share: float = 0.1  # The plan that ignores the links may take this share of the time.
    turn_seconds_per_visit: float = 4e-4  # A turn lasts several times as long as encoding it takes.
    min_turn_seconds: float = 0.002
    annealing_stretch: float = 8  # One annealing lasts this many times what a plan without links needs.
    min_turns: int = 4  # It has at least this many turns.
    retries_end: float = 0.8  # After this share of an annealing, links that are unserved get no new times.
    halvings: int = 4  # A delay that a route cannot take is halved up to this many times.
    near_stops: int = 8  # A new time follows one of about this many of the nearest stops.
    draws: int = 4  # A visit tries this many new times that might suit its links.
    patience: int = 30  # With no time limit, this many annealings may bring no gain.
