"""Benchmarks. Run each from the project's folder, as `python -m bench.NAME`."""
