"""From results files to the LaTeX source and `numbers.json`."""
