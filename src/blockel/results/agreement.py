"""A column's weight, its standard error and its effect must not claim more than its test does.

Both the error and the effect come from a linear approximation at the estimate. The test refits
without the column, and so can find that the others would do as well.
"""

from blockel.panel import Floats
from blockel.results.named_fit import NamedFit
from blockel.wording import quote

# The normal deviate at which a p-value is 0.05.
DEVIATE = 1.96
# A curve with fewer degrees of freedom looks straight, and a smaller p-value leaves no doubt.
STRAIGHT, CLEARLY = 2.2, 0.01


def is_judged_weight(model: NamedFit, position: int) -> bool:
    """The published methods keep their numbers."""
    return any(position in curve.positions and curve.verdict for curve in model.panel_fit.curves)


def least_error(estimate: float, p_value: float) -> float:
    """The smallest standard error that can stand beside this p-value."""
    return abs(estimate) / DEVIATE if p_value >= 0.05 else 0.0


def within_test(effect: Floats, p_value: float, level: float) -> tuple[float, ...]:
    """A column whose weight may be zero may have no effect. `p_value` is the weight's."""
    estimate, error, lower, upper, own = effect
    if p_value >= 1 - level:
        lower, upper = min(lower, 0.0), max(upper, 0.0)
    return estimate, max(error, least_error(estimate, p_value)), lower, upper, max(own, p_value)


def note_unseen_bend(model: NamedFit, position: int | None, effect: Floats, name: str) -> None:
    """Explain a straight curve of one column that is not flat, and yet may have no slope."""
    fit, (*_, lower, upper, _) = model.panel_fit, effect
    for number, curve in enumerate(fit.curves):
        could_bend = curve.basis_size > 2 and curve.positions == (position,)
        is_in_doubt = could_bend and sum(curve.edf) < STRAIGHT and lower <= 0 <= upper
        if is_in_doubt and fit.test_curve("flat", number).p_value < CLEARLY:
            model.note(
                f"The curve of {quote(name)} is not flat, and was fitted as a straight line. Yet "
                "its average slope may be zero, since the data allow a bend where most rows lie. "
                'Compare values with means(), or assume a line with shape="straight".'
            )
