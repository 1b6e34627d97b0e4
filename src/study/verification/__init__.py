"""Checks of a run against the numbers that the repository ships."""
