"""The tunable numbers of ruin and recreate."""

from typing import NamedTuple


class RepairParams(NamedTuple):
    """A named tuple, so that compiled code can read it."""

    # Ruin.
    mean_removed: float = 10.0  # visits that a step takes out, on average
    longest_string: int = 10  # visits
    neighbours: int = 64  # nearest visits among which a ruin looks for routes
    tail_swap_share: float = 0.1  # of the steps, which first swap two routes' tails
    tail_swap_first_ranks: int = 4  # the search for a second route starts at one of this many neighbours
    tail_swap_ranks: int = 16  # and goes through this many
    vehicle_swap_share: float = 0.05  # of the steps, which first swap two vehicles of a mixed fleet

    # Recreate.
    retries: int = 6  # visits that were already absent, and get another try in a step
    blink_rate: float = 0.01  # share of the positions that an insertion overlooks
    level_weight: int = 8  # visits of the next level that one is worth in acceptance; never in ranking
    ignore_priority_one_in: int = 4  # steps; the others insert the more important visits first
    # The relative frequency of each order of insertion.
    order_random: int = 5
    order_largest_first: int = 4
    order_farthest_first: int = 3
    order_tightest_first: int = 3
    order_nearest_first: int = 1
    order_jitter: float = 0.01  # noise on a sort key, which runs from 0 to 1

    # greedy-lns.
    construction_noise: float = 0.3  # a detour looks up to this share longer than it is
    dissolve_one_in: int = 5  # moves; the others reinsert one visit
