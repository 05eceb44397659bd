"""The tunable numbers of a repair playout, and of the rounds that play them."""

from typing import NamedTuple

import numpy as np


class RepairParams(NamedTuple):
    """A named tuple, so that compiled code can read it. The kernel gets the whole numbers."""

    # Ruin.
    mean_removed: int = 10  # visits that a playout takes out, on average
    longest_string: int = 10  # visits
    neighbours: int = 64  # nearest visits among which a ruin looks for routes
    known_neighbours: int = 256  # of the whole problem, from which a subproblem takes its own
    tail_swap_percent: int = 10  # of the rounds, which first swap two routes' tails
    tail_swap_first_ranks: int = 4  # the search for a second route starts at one of this many neighbours
    tail_swap_ranks: int = 16  # and goes through this many
    vehicle_swap_percent: int = 5  # of the rounds, which first swap two vehicles of a mixed fleet

    # Recreate.
    retries: int = 6  # visits that were already absent, and get another try in a playout
    blink_rate: float = 0.01  # share of the positions that an insertion overlooks
    level_weight: int = 8  # visits of the next level that one is worth in acceptance; never in ranking
    ignore_priority_one_in: int = 4  # rounds; the others insert the more important visits first
    # The relative frequency of each order of insertion.
    order_random: int = 5
    order_largest_first: int = 4
    order_farthest_first: int = 3
    order_tightest_first: int = 3
    order_nearest_first: int = 1
    order_jitter: int = 160  # noise on a rank, which runs from 0 to 16,000


REPAIR_PARAMS = np.dtype([(name, "i4") for name, hint in RepairParams.__annotations__.items() if hint is int])

TEMPERATURE_BITS = 8  # of fraction


class Acceptance(NamedTuple):
    """Which playouts replace the current plan: the Metropolis rule, in the integer units of cost.

    A plan's *value* is its cost plus a penalty for each absent visit. That penalty grows with every round
    that the visit spends absent, so the visits that are hard to place take their turn at being served.
    """

    temperature: int = 0  # This is for the first round.
    cooling: int = 0  # Each round takes this off the temperature.
    unserved_penalty: int = 0  # An absent visit costs this for each unit of its weight.
    absence_penalty: int = 0  # It also costs this for each of its absences.

    def after(self, rounds: int) -> "Acceptance":
        """For the rounds that follow so many."""
        return self._replace(temperature=self.temperature - rounds * self.cooling) if rounds else self


ACCEPTANCE = np.dtype([(name, "i8") for name in Acceptance._fields])
