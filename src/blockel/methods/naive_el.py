"""Naive-EL: the independence estimate, with empirical likelihood over rows."""

from blockel.inference.method import Method

METHOD = Method(statistic="likelihood", blocks="rows")
