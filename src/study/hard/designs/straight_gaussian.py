"""A straight curve, in a trial with a Gaussian outcome."""

from functools import partial

from study.hard.designs._shapes import trial

KIND = "answers"
generate = partial(trial, shape="straight", family="gaussian")
