"""How this project uses numba."""
