"""Intervals, tests and bands: empirical likelihood, the sandwich and the bootstrap."""
