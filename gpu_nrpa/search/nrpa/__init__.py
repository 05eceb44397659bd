"""The algorithms that are NRPA alone: the paper's, and gnrpa."""
