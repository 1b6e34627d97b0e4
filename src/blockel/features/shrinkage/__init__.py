"""An index whose weights are drawn toward zero, or to one sign. See docs/mixture.md."""
