"""The analysis of the epilepsy trial."""
