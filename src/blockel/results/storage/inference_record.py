"""The intervals, p-values and bands that a fit has found so far, as plain data."""

from typing import Any

import numpy as np
import pandas as pd

from blockel.arrays import Interval
from blockel.results.band_tables import BAND_COLUMNS, Bands
from blockel.results.choice import Piece
from blockel.results.coefficients import Coefficients
from blockel.results.storage.record import Record, require
from blockel.results.storage.values import from_plain, to_plain


def to_record(coefficients: Coefficients, bands: Bands) -> dict[str, Any]:
    return {
        "intervals": [
            {
                "position": position,
                "level": level,
                "ends": to_plain([float(interval.lower), float(interval.upper)]),
                "open": [bool(interval.lower_open), bool(interval.upper_open)],
                "converged": bool(interval.converged),
            }
            for (position, level), interval in coefficients.known_intervals.items()
        ],
        "p_values": [
            {"position": position, "value": to_plain(float(value))}
            for position, value in coefficients.known_p_values.items()
        ],
        "bands": [
            {
                **dict(zip(("level", "resamples", "seed", "at", *Piece._fields), key, strict=True)),
                "failed": table.attrs["failed"],
                "table": table[list(BAND_COLUMNS)].to_numpy(),
            }
            for key, table in bands.known.items()
        ],
    }


def restore(record: Record, coefficients: Coefficients, bands: Bands) -> None:
    last = len(coefficients.model.names) - 1
    for each in record.records("intervals"):
        lower, upper = map(float, from_plain(each.get("ends", list)))
        lower_open, upper_open = each.each("open", bool)
        interval = Interval(lower, upper, lower_open, upper_open, each.get("converged", bool))
        position, level = each.integer("position", 0, last), each.number("level", 0, 1)
        coefficients.known_intervals[position, level] = interval
    for each in record.records("p_values"):
        value = float(from_plain(each.raw("value")))
        require(not (value < 0 or value > 1), "a p-value is out of range")
        coefficients.known_p_values[each.integer("position", 0, last)] = value
    for each in record.records("bands"):
        table = pd.DataFrame(each.get("table", np.ndarray), columns=list(BAND_COLUMNS), dtype=float)
        level, resamples = each.number("level", 0, 1), each.integer("resamples")
        table.attrs.update(resamples=resamples, failed=each.integer("failed", 0, resamples))
        curve, group, minus = (each.optional(name, int) for name in Piece._fields)
        piece = Piece(curve or 0, group or 0, minus)
        bands.known[level, resamples, each.integer("seed"), each.get("at", str), *piece] = table
