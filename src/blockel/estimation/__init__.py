"""Point estimation: families, splines, and the profile spline GEE fit."""
