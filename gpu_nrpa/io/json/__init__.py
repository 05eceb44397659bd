"""JSON, and problems written in it."""
