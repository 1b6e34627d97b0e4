"""What a method may add to each interval, for a doubt that its estimate does not show."""

from blockel.inference.delta import Answers, Estimand
from blockel.inference.outcomes import Interval
from blockel.inference.predictor import Points
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats


class Safeguard:
    """Each method takes what the fit alone gives, and returns it widened. This one adds nothing."""

    def __init__(self, at: Linearisation) -> None:
        self.at = at

    def covariance(self, own: Floats) -> Floats:
        return own

    def interval(self, own: Interval, position: int, level: float) -> Interval:
        return own

    def p_value(self, own: float, positions: list[int], null: Floats) -> float:
        return own

    def contrasts(self, own: Answers, weights: Floats, level: float) -> Answers:
        return own

    def estimand(self, own: Estimand, points: Points, held: bool) -> Estimand:
        """It may add columns to the gradient, for `answers` to read."""
        return own

    def answers(self, own: Answers, estimand: Estimand, level: float) -> Answers:
        return own
