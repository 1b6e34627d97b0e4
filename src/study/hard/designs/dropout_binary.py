"""The same, with a binary outcome."""

from functools import partial

from study.hard.designs._dropout import dropout

KIND = "extensions"
generate = partial(dropout, family="binomial")
