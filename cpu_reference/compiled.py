"""How the oracle's inner functions are compiled."""

from numba import njit

# Only compiled code calls them. Wrappers for Python would take most of the compile time.
inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=True)
# For those that allocate nothing. Counting references to the problem's arrays would be most of their work.
without_allocation = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
