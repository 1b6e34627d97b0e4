"""Covariates that are missing, censored or noisy. See docs/incomplete-data.md."""
