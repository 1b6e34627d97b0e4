"""A number that knows where it came from, and a comparison that knows what it compared."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from study.article.monte_carlo import NoError, Noise
from study.provenance import qualified_name


@dataclass(frozen=True)
class Finding:
    """The outcome of comparing quantities: the evidence for a claim in words."""

    holds: bool
    test: str
    values: str
    decidable: bool = True
    compared: tuple[Quantity, ...] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True, eq=False)
class Quantity:
    """A value of the results or of the configuration.

    Attributes
    ----------
    key
        Its name in `numbers.json`.
    value
        NaN where the run has no such result.
    noise
        How it depends on results that have a Monte Carlo error.
    source, rows, column
        The file, its line numbers and its column.
    derivation, operands
        The function that made it from those rows or from other quantities, if one did.
    text
        The field as it stands in the file.
    """

    key: str
    value: float
    source: str
    noise: Noise = field(default_factory=Noise)
    rows: tuple[int, ...] = ()
    column: str = ""
    derivation: str = ""
    operands: tuple[Quantity, ...] = ()
    text: str = ""

    @property
    def missing(self) -> bool:
        """Whether the run has no such result."""
        return math.isnan(self.value)

    @cached_property
    def mcse(self) -> float:
        """Its Monte Carlo standard error, or NaN if it has none that is right."""
        try:
            return self.noise.error(self.key, self.value)
        except NoError:
            return math.nan

    def named(self, key: str) -> Quantity:
        """The same quantity under a key of the author's choosing."""
        return replace(self, key=key)

    def between(self, low: Operand, high: Operand) -> Finding:
        """Whether it lies in a closed interval."""
        above, below = self >= low, self <= high
        return Finding(
            above.holds and below.holds,
            f"{_key(low)} <= {below.test}",
            f"{_value(low):.6g} <= {below.values}",
            above.decidable and below.decidable,
            above.compared + below.compared,
        )

    def near(self, other: Operand, tolerance: float) -> Finding:
        """Whether it is within `tolerance` of another."""
        return abs(self - other) <= tolerance

    def __lt__(self, other: Operand) -> Finding:
        return self._compare("<", operator.lt, other)

    def __le__(self, other: Operand) -> Finding:
        return self._compare("<=", operator.le, other)

    def __gt__(self, other: Operand) -> Finding:
        return self._compare(">", operator.gt, other)

    def __ge__(self, other: Operand) -> Finding:
        return self._compare(">=", operator.ge, other)

    def __eq__(self, other: Operand) -> Finding:  # type: ignore[override]
        return self._compare("==", operator.eq, other)

    def __hash__(self) -> int:
        return hash(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __str__(self) -> str:
        raise TypeError(f"{self.key} must be printed through a format such as `| fixed(3)`")

    def __add__(self, other: Operand) -> Quantity:
        return self._derive(Quantity.__add__, "+", other, self.value + _value(other), 1, 1)

    def __sub__(self, other: Operand) -> Quantity:
        return self._derive(Quantity.__sub__, "-", other, self.value - _value(other), 1, -1)

    def __mul__(self, other: Operand) -> Quantity:
        factor = _value(other)
        return self._derive(Quantity.__mul__, "*", other, self.value * factor, factor, self.value)

    def __truediv__(self, other: Operand) -> Quantity:
        scale = 1 / _value(other) if _value(other) else math.nan
        ratio = self.value * scale
        found = self._derive(Quantity.__truediv__, "/", other, ratio, scale, -ratio * scale)
        if isinstance(other, Quantity) and other._may_be_zero():
            return replace(found, noise=found.noise.unless("its denominator may be zero"))
        return found

    def __abs__(self) -> Quantity:
        noise = Noise.sum([(self.noise, math.copysign(1, self.value))])
        return Quantity(
            f"|{self.key}|",
            abs(self.value),
            self.source,
            noise.unless("its sign is in doubt") if self._may_be_zero() else noise,
            derivation=qualified_name(Quantity.__abs__),
            operands=(self,),
        )

    def _may_be_zero(self) -> bool:
        """Within two errors of zero, a ratio or an absolute value is far from linear."""
        return abs(self.value) < 2 * self.noise.bound and not abs(self.value) >= 2 * self.mcse

    def _compare(self, sign: str, test: Callable[[float, float], bool], other: Operand) -> Finding:
        return Finding(
            test(self.value, _value(other)),
            f"{self.key} {sign} {_key(other)}",
            f"{self.value:.6g} {sign} {_value(other):.6g}",
            not (self.missing or math.isnan(_value(other))),
            tuple(side for side in (self, other) if isinstance(side, Quantity)),
        )

    def _derive(
        self,
        function: Callable[..., Quantity],
        sign: str,
        other: Operand,
        value: float,
        *slopes: float,
    ) -> Quantity:
        operands = (self, other) if isinstance(other, Quantity) else (self,)
        return Quantity(
            f"({self.key} {sign} {_key(other)})",
            value,
            self.source,
            Noise.sum(zip((operand.noise for operand in operands), slopes, strict=False)),
            derivation=qualified_name(function),
            operands=operands,
        )


Operand = Quantity | float


def _value(operand: Operand) -> float:
    return operand.value if isinstance(operand, Quantity) else operand


def _key(operand: Operand) -> str:
    return operand.key if isinstance(operand, Quantity) else f"{operand:g}"
