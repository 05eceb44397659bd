"""The tunable numbers of a repair playout, and of the rounds that play them."""

from typing import NamedTuple

import numpy as np


class RepairParams(NamedTuple):
    """This is a named tuple, so that compiled code can read it. The kernel gets the integer fields."""

    # Ruin.
    mean_removed: int = 10  # A playout takes out this many visits on average.
    longest_string: int = 10  # A removed string has at most this many visits.
    longest_spared: int = 30  # A string spares at most this many visits in its middle.
    neighbours: int = 64  # A ruin looks for routes among this many nearest visits.
    # The whole problem lists this many, and a subproblem picks its own from them.
    known_neighbours: int = 256
    tail_swap_percent: int = 10  # This share of the rounds first swaps the tails of two routes.
    tail_swap_first_ranks: int = 4  # The search for a second route starts at one of this many neighbours.
    tail_swap_ranks: int = 16  # The search for a second route tries this many neighbours.
    vehicle_swap_percent: int = 15  # This share of the rounds first swaps two vehicles of different types.
    # This share of the rounds first carries a stretch, if the route is long: see `carry`.
    carry_percent: int = 30
    long_route: int = 20  # A long route has at least this many visits.
    carry_first_ranks: int = 12  # The search for a stretch starts at one of this many neighbours.
    carry_ranks: int = 4  # It tries this many neighbours.
    carry_closing_ranks: int = 3  # For each, it tries this many more to close the gap that is left.

    # Recreate.
    retries: int = 6  # A playout tries again this many of the visits that were already absent.
    blink_rate: float = 0.01  # An insertion overlooks this share of the positions.
    # In acceptance, but not in ranking, a visit is worth this many visits of the next level down.
    level_weight: int = 8
    ignore_priority_one_in: int = 4  # One round in this many ignores priority in the order of insertion.
    order_jitter: int = 160  # Up to this much noise is added to a rank, which runs from 0 to 16,000.


REPAIR_PARAMS = np.dtype([(name, "i4") for name, hint in RepairParams.__annotations__.items() if hint is int])

# A playout with more visits to insert than this is refused. It would seldom pass, and a device's whole round
# would wait for it.
MAX_WAITING = 64
TEMPERATURE_BITS = 8  # A temperature has this many bits of fraction.


class Acceptance(NamedTuple):
    """Which playouts replace the current plan: the Metropolis rule, in the integer units of cost.

    A plan's *value* is its cost plus a penalty for each absent visit. That penalty grows with every round
    that the visit spends absent, so the visits that are hard to place take their turn at being served.
    """

    temperature: int = 0  # This is for the first round.
    cooling: int = 0  # Each round takes this off the temperature.
    unserved_penalty: int = 0  # An absent visit costs this for each unit of its weight.
    absence_penalty: int = 0  # An absent visit also costs this for each of its absences.
    # A merge takes the playouts that lower the value most or, if this is 1, those furthest under their own
    # thresholds. That is a draw at the temperature, where the first is a steepest descent.
    ranks_by_margin: int = 0

    def after(self, rounds: int) -> "Acceptance":
        """The acceptance that applies after this many rounds of cooling."""
        return self._replace(temperature=self.temperature - rounds * self.cooling) if rounds else self


ACCEPTANCE = np.dtype([(name, "i8") for name in Acceptance._fields])
