"""The solver that Cazenave et al. (2020) compare NRPA with. The default search does not use it."""
