"""A flat curve, in a trial with a binary outcome."""

from functools import partial

from study.hard.designs._shapes import trial

KIND = "answers"
generate = partial(trial, shape="flat", family="binomial")
