"""The printed forms of a finite quantity, as plain text."""

import math

from study.article.monte_carlo import NoError
from study.article.quantity import Quantity
from study.errors import StudyError

_WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_LARGEST_IN_FULL = 1e4


def fixed(quantity: Quantity, decimals: int) -> str:
    """To a number of decimals: `0.054`."""
    return f"{quantity.value:z,.{decimals}f}"


def percent(quantity: Quantity, decimals: int = 0) -> str:
    """A share as a percentage: `84%`."""
    return f"{quantity.value:z.{decimals}%}"


def plain(quantity: Quantity) -> str:
    """A count or a design value, with the digits that it has: `1,600` or `0.3`."""
    return f"{quantity.value:,.10g}"


def words(quantity: Quantity) -> str:
    """A count, in words up to ten."""
    return _WORDS[int(quantity.value)] if quantity.value in range(len(_WORDS)) else plain(quantity)


def as_written(quantity: Quantity) -> str:
    """The very characters of its file, or the digits of a setting."""
    return quantity.text or str(quantity.value)


def short(quantity: Quantity, decimals: int = 3) -> str:
    """To at most `decimals` decimals, and fewer as it grows: `0.054`, `17.2`, `3.1e5`."""
    digits, suffix, _ = _shorten(quantity.value, decimals)
    return digits + suffix


def with_error(quantity: Quantity, decimals: int = 3) -> str:
    """As `short`, with the Monte Carlo error in units of the last digit: `0.054(3)`."""
    try:
        error = quantity.noise.error(quantity.key, quantity.value)
    except NoError as reason:
        raise StudyError(
            f"{quantity.key} has no Monte Carlo error that can be trusted: {reason}. "
            f"Print it with `short({decimals})`, or print its parts with their errors."
        ) from None
    if not math.isfinite(error):
        return short(quantity, decimals)
    if error > 0:  # Digits beyond the second of the error mean nothing.
        decimals = min(decimals, 1 - math.floor(math.log10(error)))
    digits, suffix, unit = _shorten(quantity.value, decimals)
    return f"{digits}({error / unit:.0f}){suffix}"


def _shorten(value: float, decimals: int) -> tuple[str, str, float]:
    """The digits, the exponent if one is needed, and the unit of the last digit."""
    magnitude = math.floor(math.log10(abs(value))) if abs(value) > 1 else -1
    if abs(value) >= _LARGEST_IN_FULL:
        return f"{value / 10**magnitude:.1f}", f"e{magnitude}", 10.0 ** (magnitude - 1)
    decimals = max(0, min(decimals, 2 - magnitude))
    return f"{value:z.{decimals}f}", "", 10.0**-decimals


FORMATS = (fixed, percent, plain, words, as_written, short, with_error)
