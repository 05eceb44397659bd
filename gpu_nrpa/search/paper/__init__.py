"""The algorithms of Cazenave et al. (2020)."""
