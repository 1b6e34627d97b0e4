"""A straight curve, in skewed columns and unequal clusters."""

from functools import partial

from study.hard.designs._shapes import skewed

KIND = "answers"
generate = partial(skewed, shape="straight")
