"""Linear terms that may be dropped. See docs/many-columns.md."""
