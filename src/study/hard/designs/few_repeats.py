"""A few visits minutes apart."""

from functools import partial

from study.hard.designs._visits import close

KIND = "extensions"
generate = partial(close, share=0.05)
