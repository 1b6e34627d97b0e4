"""Weights for dropout: reading who stays, the model for that, and its table."""
