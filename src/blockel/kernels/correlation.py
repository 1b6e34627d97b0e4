"""Working correlations, through closed-form inverse square roots."""

import math

from blockel.kernels.algebra import dot
from blockel.kernels.jit import entry_point, kernel, part
from blockel.kernels.layout import AR1, UNSIGNED, Floats, Integers, Model, Rows

HIGHEST_RHO = 0.99


@kernel
def lag_table(rho: float, gaps: Floats, lags: Floats) -> None:
    """For each gap, the multipliers of a row and of the row before it."""
    lags[0, 0], lags[0, 1] = 1.0, 0.0
    for code in range(1, len(gaps)):
        # Visits that nearly coincide would otherwise get a boundless weight.
        link = min(rho ** gaps[code], 0.9999)
        lags[code, 0] = 1.0 / math.sqrt(1.0 - link * link)
        lags[code, 1] = link * lags[code, 0]


@kernel
def ar1_multipliers(codes: Integers, lags: Floats, own: Floats, previous: Floats) -> None:
    flat = lags.reshape(lags.size)
    for j in range(len(codes)):
        place = 2 * codes[j] & UNSIGNED
        own[j], previous[j] = flat[place], flat[place + 1]


@kernel
def decorrelate_ar1(source: Floats, target: Floats, own: Floats, previous: Floats) -> None:
    """Replace each value by its innovation."""
    target[0] = source[0]
    for j in range(len(source) - 1):
        target[j + 1] = own[j + 1] * source[j + 1] - previous[j + 1] * source[j]


@kernel
def ar1_bands(codes: Integers, lags: Floats, diagonal: Floats, band: Floats) -> None:
    """The inverse correlation: its diagonal, and each row's entry for the row before it."""
    flat, following = lags.reshape(lags.size), 0.0
    band[len(codes)] = 0.0
    for j in range(len(codes) - 1, -1, -1):
        row = j & UNSIGNED
        place = 2 * codes[row] & UNSIGNED
        own, previous = flat[place], flat[place + 1]
        diagonal[row], band[row] = own * own + following * following, previous * -own
        following = previous


@kernel
def times_tridiagonal(source: Floats, target: Floats, diagonal: Floats, band: Floats) -> None:
    last = len(source) - 1
    for j in range(last - 1):
        target[j + 1] = (
            band[j + 1] * source[j] + diagonal[j + 1] * source[j + 1] + band[j + 2] * source[j + 2]
        )
    target[0] = diagonal[0] * source[0] + band[1] * source[min(1, last)]
    target[last] = diagonal[last] * source[last] + band[last] * source[max(last - 1, 0)]


@kernel
def exchangeable_root(starts: Integers, rho: float, shares: Floats) -> float:
    """The symmetric inverse root of the correlation, for `subtract_totals`."""
    own = 1.0 / math.sqrt(1.0 - rho)
    for i in range(len(starts) - 1):
        size = starts[i + 1] - starts[i]
        shares[i] = (own - 1.0 / math.sqrt(1.0 + (size - 1) * rho)) / size
    return own


@kernel
def exchangeable_inverse(starts: Integers, rho: float, shares: Floats) -> float:
    """The inverse correlation, for `subtract_totals`."""
    own = 1.0 / (1.0 - rho)
    for i in range(len(starts) - 1):
        shares[i] = own * rho / (1.0 + (starts[i + 1] - starts[i] - 1) * rho)
    return own


@kernel
def subtract_totals(
    source: Floats, target: Floats, starts: Integers, own: float, shares: Floats
) -> None:
    """`own` times each value, less a share of its subject's total. Four rows go at a time."""
    last = len(source) - 1
    for k in range(0, len(source), 4):
        # Past the end, the last row is done again.
        second, third, fourth = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        a, b, c, d = source[k], source[second], source[third], source[fourth]
        wa, wb, wc, wd = target[k], target[second], target[third], target[fourth]
        first = 0
        for i in range(len(starts) - 1):
            stop, row, share = starts[i + 1] - starts[0], first, shares[i]
            ta = tb = tc = td = 0.0
            # A while loop stays scalar, which is quicker over a few visits.
            while row < stop:
                j = row & UNSIGNED
                ta, tb, tc, td = ta + a[j], tb + b[j], tc + c[j], td + d[j]
                row += 1
            while first < stop:
                j = first & UNSIGNED
                wa[j], wb[j] = own * a[j] - share * ta, own * b[j] - share * tb
                wc[j], wd[j] = own * c[j] - share * tc, own * d[j] - share * td
                first += 1


@kernel
def neighbour_moments(
    residual: Floats, codes: Integers, earlier: Floats, later: Floats
) -> tuple[float, float]:
    """Sums over pairs of successive visits: their product; their mean square."""
    count = len(codes) - 1
    for j in range(count):
        is_pair = 1.0 if codes[j + 1] else 0.0
        earlier[j], later[j] = is_pair * residual[j], is_pair * residual[j + 1]
    return dot(earlier, later, count), (dot(earlier, earlier, count) + dot(later, later, count)) / 2


@kernel
def pair_products(residual: Floats, starts: Integers) -> float:
    total = 0.0
    for i in range(len(starts) - 1):
        earlier = 0.0
        for j in range(starts[i] - starts[0], starts[i + 1] - starts[0]):
            total += earlier * residual[j]
            earlier += residual[j]
    return total


@kernel
def subject_moments(residual: Floats, starts: Integers) -> tuple[float, float]:
    """Sums over rows that have company: the mean product with the subject's others; the square."""
    products = squares = 0.0
    for i in range(len(starts) - 1):
        others = starts[i + 1] - starts[i] - 1
        if others:
            total = own = 0.0
            for j in range(starts[i] - starts[0], starts[i + 1] - starts[0]):
                total += residual[j]
                own += residual[j] * residual[j]
            products += (total * total - own) / others
            squares += own
    return products, squares


@part
def confined_rho(rows: Rows, model: Model, ratio: float, rho: float) -> float:
    """The rho at which paired residuals have this ratio of products to squares."""
    if model.correlation == AR1:
        pairs = 0.0
        for code in range(1, len(rows.gaps)):
            pairs += rows.gap_counts[code]
        return solve_ar1(rows.gaps, rows.gap_counts, ratio * pairs, rho, model.lowest_rho)
    return min(max(ratio, model.lowest_rho), HIGHEST_RHO)


@part
def moment_rho(rows: Rows, model: Model, products: float, rho: float) -> float:
    """The rho at which the standardised residual products match their expectation."""
    if model.correlation == AR1:
        return solve_ar1(rows.gaps, rows.gap_counts, products, rho, model.lowest_rho)
    pairs = 0.0
    for i in range(len(rows.starts) - 1):
        size = rows.starts[i + 1] - rows.starts[i]
        pairs += size * (size - 1) / 2
    return min(max(products / max(pairs, 1.0), model.lowest_rho), HIGHEST_RHO)


@entry_point
def solve_ar1(gaps: Floats, counts: Floats, products: float, rho: float, lowest: float) -> float:
    """Solve sum(rho ** gap) = products by Newton's method inside a bracket."""
    low, high = (0.0, HIGHEST_RHO) if products > 0 else (lowest, 0.0)
    for _ in range(60):
        if high - low < 1e-13:
            return high
        if not low < rho < high:
            rho = 0.5 * (low + high)
        excess, slope = -products, 0.0
        for code in range(1, len(gaps)):
            term = counts[code] * rho ** gaps[code]
            excess += term
            slope += term * gaps[code] / rho
        low, high = (low, rho) if excess > 0 else (rho, high)
        if abs(excess) < 1e-13 * slope:
            break
        rho -= excess / slope
    return min(max(rho, low), high)
