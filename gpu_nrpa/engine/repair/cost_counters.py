"""Counts of the work in a repair playout, in the units of the kernel's loops.

`bench.gpu_model` prices them by the kernel's instructions. Each is marked `// work: NAME` there.
"""

UNITS = (
    "retry",  # an absent visit picked for another try
    "neighbour",  # looked at by a ruin
    "string",
    "walk",  # one step along a route
    "removal",  # of one stretch of a route
    "unlink",  # of one visit
    "forward",  # one stop's departure
    "backward",  # one stop's latest arrival
    "build",  # one stop of a route that is built anew
    "comparison",  # of two sort keys
    "insertion",  # one visit tried, whether it finds a place or not
)
RETRY, NEIGHBOUR, STRING, WALK, REMOVAL, UNLINK, FORWARD, BACKWARD, BUILD, COMPARISON, INSERTION = range(
    len(UNITS)
)
