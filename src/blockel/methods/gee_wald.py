"""GEE-Wald: the spline GEE estimate, with sandwich intervals."""

from blockel.inference.method import Method

METHOD = Method(statistic="wald")
