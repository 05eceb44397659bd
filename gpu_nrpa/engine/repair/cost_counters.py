"""Counts of the work in a repair playout, in the units of the kernel's loops.

`bench.gpu_model` prices each unit by its instructions in the kernel, where `// work: NAME` marks it.
"""

UNITS = (
    "retry",  # One absent visit is picked for another try.
    "neighbour",  # A ruin looks at one neighbour.
    "string",
    "walk",  # A walk takes one step along a route.
    "removal",  # One stretch of a route is removed.
    "unlink",  # One visit is taken out of its route.
    "forward",  # One stop's departure is computed.
    "backward",  # One stop's latest arrival is computed.
    "build",  # One stop is added to a route that is being rebuilt.
    "comparison",  # Two sort keys are compared.
    "insertion",  # One visit is tried, whether it finds a place or not.
)
RETRY, NEIGHBOUR, STRING, WALK, REMOVAL, UNLINK, FORWARD, BACKWARD, BUILD, COMPARISON, INSERTION = range(
    len(UNITS)
)
