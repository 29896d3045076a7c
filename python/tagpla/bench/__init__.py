"""Benchmarks. Each speed is a ratio to a baseline in the same run, and each run is checked."""
