"""The tunable numbers of a search by regions."""

from dataclasses import dataclass

from ..auto.params import Temperatures


@dataclass(frozen=True)
class RegionParams:
    largest_whole: int = 1500  # A problem with more visits, or more vehicles, is searched by regions.
    visits: int = 600  # A region has about this many.
    batched_visits: int = 1500  # With batches it has this many, for more subproblems waste fewer playouts.
    first_plan_visits: int = 400  # Encoding takes longer than insertion, so the first plan takes fewer.
    visits_per_unserved: int = 2  # Of a region's visits, at most one in this many is unserved.
    shortest_stretch: int = 4  # A shorter stretch of a long route stays outside the region.

    idle_vehicles: int = 32  # A region has this many at hand, and one more for every few unserved visits.
    unserved_per_idle: int = 8
    least_idle_choice: int = 500  # They are drawn from at least this many that start nearest.
    idle_choice_factor: float = 8  # In a large fleet, that is this many times the region's share of it.
    most_pinned_when_idle: int = 2  # To the first plan, a vehicle with only this many pinned stops is idle.
    helped_visits: int = 6  # This many unserved visits each bring a vehicle that may serve them.
    jitter: float = 1.5  # A vehicle looks up to this factor further than it is, so that regions vary.

    turns: int = 24  # Each visit is in about this many regions, if there is time.
    least_turns: int = 2
    least_seconds_per_visit: float = 5e-4  # A shorter turn is mostly spent on encoding the region.
    epochs_per_turn: int = 4
    temperatures: Temperatures = (0.8, 0.01)  # These hold for the whole search, in a region's own edges.
    long_search_sweeps: int = 500  # With time for fewer, the first temperature falls in proportion.
    reports_share: float = 0.02  # Progress and checkpoints may take this share of one thread.
