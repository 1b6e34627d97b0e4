"""The few bounds that the numerical code needs. Limits on input are apart, and rerun no study."""

import numbers
from typing import Any

from blockel.errors import InputError
from blockel.wording import quote

BASIS_SIZE = 50
NEGLIGIBLE_P = 1e-10


def check_probability(level: Any) -> None:
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise InputError(f"The level must lie between 0 and 1, like 0.95, not {quote(level)}.")
