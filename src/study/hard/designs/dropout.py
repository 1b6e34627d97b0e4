"""Dropout that follows the outcome."""

from functools import partial

from study.hard.designs._dropout import dropout

KIND = "extensions"
generate = partial(dropout, family="gaussian")
