"""Scratch space that is used again. Allocating it takes as long as a pass over small data."""

import threading

from blockel.kernels.layout import Model, Rows, Shape, Work, allocate_shape, sized_for

# Each thread keeps this many, if the design of a chunk has no more cells than the second.
MOST_KEPT, MOST_CELLS = 8, 50_000


class _Kept(threading.local):
    def __init__(self) -> None:
        self.works: dict[Shape, Work] = {}


_KEPT = _Kept()


def borrow(rows: Rows, model: Model) -> Work:
    """As `layout.allocate`, but all except the predictor lasts only until the next is borrowed."""
    return sized_for(rows, borrow_shape(Shape.of(rows, model)))


def borrow_shape(shape: Shape) -> Work:
    kept = _KEPT.works
    work = kept.pop(shape, None) or allocate_shape(shape)
    if work.design.size <= MOST_CELLS:
        kept[shape] = work
        if len(kept) > MOST_KEPT:
            del kept[next(iter(kept))]
    work.pivot[:] = 0, 1
    return work
