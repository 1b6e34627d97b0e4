"""One module for each figure, each with a function `draw`."""
