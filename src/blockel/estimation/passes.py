"""Passes over data of any size.

Large data are taken in portions of subjects, on threads. That also bounds the memory, since all the
scores or the whole design would outweigh the data. The portions depend on the data alone, so no
result depends on the number of cores.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from blockel.cores import MOST_THREADS, on_threads, one_blas_thread
from blockel.estimation.scratch import borrow_shape
from blockel.kernels.layout import Floats, Integers, Model, Rows, Shape, Work
from blockel.kernels.solve import FULL_PASS, SOLVED, Control, advance, solve
from blockel.kernels.sweep import sweep

NOTHING = np.empty((0, 0))
# More rows than this repay threads.
PORTION_ROWS = 65_536
# A portion whose scores and design take more cells than this for each row is smaller, by as much.
LIGHT_CELLS, MOST_SHRINKING = 8, 8


class Portion(NamedTuple):
    """Some subjects, with a column of `scores` for each and a column of `design` for each row."""

    subjects: slice
    starts: Integers
    scores: Floats
    design: Floats


def is_large(rows: Rows) -> bool:
    return len(rows.response) > PORTION_ROWS


def cores_for_passes(rows: Rows) -> AbstractContextManager[None]:
    """Put this around work that makes many passes, so that nothing between them takes the cores."""
    return one_blas_thread() if is_large(rows) else nullcontext()


def run_pass(
    rows: Rows,
    model: Model,
    state: Floats,
    work: Work,
    *,
    full: bool,
    use: Callable[[Portion], Any] | None = None,
    scores: int = 0,
    design: int = 0,
) -> list[Any]:
    """Fill `work` as `sweep` does, and return what `use` makes of each portion.

    A portion has the `scores` and the decorrelated `design` of that many leading coefficients.
    """

    def run(subjects: slice, part: Rows, own_model: Model, own: Work) -> Any:
        starts = part.starts - part.starts[0] if subjects.start else part.starts
        found = np.empty((scores, len(starts) - 1)), np.empty((design, starts[-1]))
        sweep(part, own_model, state, own, full, *found)
        return use(Portion(subjects, starts, *found)) if use else None

    cells = design + scores * (len(rows.starts) - 1) / len(rows.response)
    most_rows = PORTION_ROWS / min(max(cells / LIGHT_CELLS, 1), MOST_SHRINKING)
    if len(rows.response) <= most_rows:
        return [run(slice(0, len(rows.starts) - 1), rows, model, work)]

    # A pass over no subject gives the penalty's part, the tangents, the ranges and the lags.
    sweep(rows._replace(starts=rows.starts[:1]), model, state, work, full, NOTHING, NOTHING)
    unpenalised = model._replace(penalty=np.zeros_like(model.penalty))

    def run_portion(subjects: slice) -> tuple[Floats, Floats, Any]:
        starts = rows.starts[subjects.start : subjects.stop + 1]
        part = rows._replace(starts=starts, scale_index=NOTHING, gaps=np.empty(0))
        own = borrow_shape(Shape.of(part, model))._replace(predictor=work.predictor, lags=work.lags)
        own.pivot[:], own.ranges[:] = pivot, ranges
        found = run(subjects, part, unpenalised, own)
        return own.gram.copy(), own.moments.copy(), found

    # On one thread, a portion may borrow the very arrays of `work`.
    pivot, ranges, penalty_part = work.pivot.copy(), work.ranges.copy(), work.gram.copy()
    with cores_for_passes(rows):
        results = on_threads(run_portion, _portions(rows, most_rows), None if is_large(rows) else 1)
    grams, moments, found = zip(*results, strict=True)
    with np.errstate(all="ignore"):  # A trial state may overflow.
        work.gram[:], work.moments[:] = sum(grams, penalty_part), sum(moments)
    return list(found)


def side_by_side(parts: Sequence[Floats]) -> Floats:
    """The columns of all portions."""
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def find_root(
    rows: Rows, model: Model, state: Floats, work: Work, controls: Sequence[Control]
) -> tuple[bool, int]:
    """As `solve`, with one control after another until one succeeds."""
    solver, total = _solve_large if is_large(rows) else solve, 0
    for control in controls:
        converged, passes = solver(rows, model, state, work, control)
        total += passes
        if converged:
            break
    return converged, total


def _solve_large(
    rows: Rows, model: Model, state: Floats, work: Work, control: Control
) -> tuple[bool, int]:
    passes = 0
    while (request := advance(rows, model, state, work, control, passes)) > SOLVED:
        run_pass(rows, model, state, work, full=request == FULL_PASS)
        passes += 1
    return request == SOLVED, passes


def _portions(rows: Rows, most_rows: float) -> list[slice]:
    """Of about equal size, and in a number that the threads can share equally."""
    count = MOST_THREADS * math.ceil(len(rows.response) / most_rows / MOST_THREADS)
    edges = np.searchsorted(rows.starts, np.linspace(0, len(rows.response), count + 1))
    return [slice(*ends) for ends in pairwise(sorted(set(edges.tolist())))]
