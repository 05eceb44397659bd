"""The model's fixed values. They need no NumPy, so the command line can load them for its help."""

import math

Interval = tuple[float, float]
ALWAYS: Interval = (-math.inf, math.inf)
ANY_GAP: Interval = (0.0, math.inf)
LEVELS = (1, 2, 3, 4, 5)  # of priority, the most important first
NAMED_LEVELS = {"high": 1, "medium": 2, "low": 3}
TOLERANCE = 1e-6  # by which a plan may pass a limit, in the user's units
SECOND = 1 / 60  # to which tables round their times
DONE, STARTED, CANCELLED = STATUSES = ("done", "started", "cancelled")

RELOAD = "(reload)"  # This stands for a reload among the ids of a route's visits.
