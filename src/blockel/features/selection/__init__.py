"""Linear terms that may be dropped. See docs/mixture.md."""
