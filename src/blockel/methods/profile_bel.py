"""Profile-BEL: the spline GEE estimate, with empirical likelihood over subjects."""

from blockel.inference.method import Method

METHOD = Method(statistic="likelihood")
