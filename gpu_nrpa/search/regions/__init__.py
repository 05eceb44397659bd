"""`auto` on a problem that is too large to encode whole. docs/algorithms.md explains regions."""
