"""Numerical checks of the assumptions behind the theorems."""
