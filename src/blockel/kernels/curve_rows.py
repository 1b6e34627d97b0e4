"""The model's curves on a chunk of rows: their values, and their rows of the design."""

from blockel.kernels.algebra import clear, multiply, normalise, product
from blockel.kernels.index import (
    add_curve,
    choose_pivot,
    combine,
    evaluate_basis,
    extremes,
    knotted_polynomials,
    locate,
    locate_among,
    span_polynomials,
    tangent_basis,
)
from blockel.kernels.jit import kernel, part
from blockel.kernels.layout import (
    FIRST_KNOT,
    FIRST_PIECE,
    KNOTS,
    LEVELS,
    RHO,
    SIZE,
    SPANS,
    WIDTH,
    Floats,
    Integers,
    Model,
    Rows,
    Work,
)


@kernel
def choose_pivots(terms: Integers, alpha: Floats, pivots: Integers) -> None:
    first = 0
    for t in range(len(terms)):
        choose_pivot(alpha[first : first + terms[t, WIDTH]], pivots[t])
        first += terms[t, WIDTH]


@kernel
def normalise_each(terms: Integers, alpha: Floats) -> None:
    first = 0
    for t in range(len(terms)):
        normalise(alpha[first : first + terms[t, WIDTH]])
        first += terms[t, WIDTH]


@part
def prepare_curves(rows: Rows, model: Model, state: Floats, work: Work) -> None:
    """Each curve's tangent basis, its polynomials and, without knots, the range of its index."""
    alpha = state[len(model.penalty) + len(rows.linear) : RHO]
    for block in range(0, len(model.pieces), 4):
        for k in range(4):
            for power in range(4):
                work.powers[block + power, k] = model.pieces[block + k, power]
    coefficient = column = polynomial = 0
    for t in range(len(model.terms)):
        term = model.terms[t]
        size, spans, pieces = term[SIZE], term[SPANS], model.pieces[term[FIRST_PIECE] :]
        direction = alpha[column : column + term[WIDTH]]
        tangent_basis(direction, work.pivot[t], work.tangent[column - t :], column)
        if term[KNOTS]:
            work.ranges[t, 0], work.ranges[t, 1] = 0.0, 1.0
        elif len(rows.scale_index):
            clear(work.scale_values)
            combine(work.scale_values, rows.scale_index[column:], direction, 0)
            low, high = extremes(work.scale_values)
            work.ranges[t, 0], work.ranges[t, 1] = low, spans / (high - low)
        for _ in range(term[LEVELS]):
            gamma = state[coefficient : coefficient + size]
            if term[KNOTS]:
                knotted_polynomials(gamma, pieces, spans, work.curve[polynomial:])
            else:
                span_polynomials(gamma, pieces, spans, work.curve[polynomial:])
            coefficient, polynomial = coefficient + size, polynomial + spans + 2
        column += term[WIDTH]


@part
def add_curves(
    rows: Rows, model: Model, alpha: Floats, work: Work, first: int, predictor: Floats
) -> None:
    """Add each curve to the predictor, and keep the rows' places and slopes in `work`."""
    count, column, polynomial = len(predictor), 0, 0
    for t in range(len(model.terms)):
        term, span = model.terms[t], work.span[t]
        position, slope = work.places[2 * t][:count], work.places[2 * t + 1][:count]
        clear(position)
        combine(position, rows.index[column:], alpha[column : column + term[WIDTH]], first)
        if term[KNOTS]:
            locate_among(position, model.knots[term[FIRST_KNOT] :][: term[KNOTS]], span)
        else:
            locate(position, work.ranges[t, 0], work.ranges[t, 1], term[SPANS], span)
        if term[LEVELS] > 1:
            group, own, span = rows.by[t][first:], span, work.span[len(model.terms)]
            for j in range(count):
                span[j] = own[j] + group[j] * (term[SPANS] + 2)
        add_curve(predictor, slope, position, span, work.curve[polynomial:])
        column, polynomial = column + term[WIDTH], polynomial + term[LEVELS] * (term[SPANS] + 2)


@part
def fill_bases(rows: Rows, model: Model, work: Work, first: int, weight: Floats) -> None:
    """For each curve and row, the basis functions that are not zero, and the first one's number."""
    count, coefficient = len(weight), 0
    for t in range(len(model.terms)):
        term, span, lead = model.terms[t], work.span[t], work.lead[t]
        skipped, last = int(term[KNOTS] > 0), term[SPANS] - 1
        for j in range(count):
            lead[j] = coefficient + max(min(span[j] - skipped, last), 0)
        if term[LEVELS] > 1:
            group = rows.by[t][first:]
            for j in range(count):
                lead[j] += group[j] * term[SIZE]
        position, powers = work.places[2 * t][:count], work.powers[term[FIRST_PIECE] :]
        evaluate_basis(work.bases[t], position, span, weight, powers, 16 * skipped)
        coefficient += term[LEVELS] * term[SIZE]


@part
def fill_turns(rows: Rows, model: Model, work: Work, first: int, weight: Floats) -> None:
    """The design's rows for the tangents at each direction."""
    count, start, column = len(weight), len(model.penalty) + len(rows.linear), 0
    for t in range(len(model.terms)):
        width = model.terms[t, WIDTH]
        across, slope = work.places[2 * t][:count], work.places[2 * t + 1][:count]
        multiply(slope, weight, work.ranges[t, 1])
        for k in range(column - t, column - t + width - 1):
            clear(across)
            combine(across, rows.index[column:], work.tangent[k][column : column + width], first)
            product(work.design[start + k], slope, across)
        column += width
