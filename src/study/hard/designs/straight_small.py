"""A straight curve, in a small trial."""

from functools import partial

from study.hard.designs._shapes import small

KIND = "answers"
generate = partial(small, shape="straight")
