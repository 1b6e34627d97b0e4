"""Dates and durations in Stata, SAS and SPSS, which store a number and a display format."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from blockel.tables.missing import MissingCodes

Conversion = Callable[[pd.Series], pd.Series]
# The first pattern that matches the start of a column's format gives its conversion.
Calendar = dict[str, Conversion]
DAY = 86_400


def durations(values: pd.Series, seconds: float = 1) -> pd.Series:
    """In microseconds, which reach further back than pandas' nanoseconds."""
    ticks = (values.to_numpy(dtype=float, na_value=np.nan) * seconds * 1e6).round()
    ticks[~(np.abs(ticks) < 2**62)] = np.nan
    return pd.Series(ticks.astype("timedelta64[us]"), values.index)


def dates(origin: str, seconds: float) -> Conversion:
    """For numbers that count steps of so many seconds from an origin."""
    return lambda values: durations(values, seconds) + np.datetime64(origin, "us")


_spss_dates = dates("1582-10-14", 1)


def _spss_periods(months: int) -> Conversion:
    """Months or quarters since 1960, as Stata counts them."""

    def count(values: pd.Series) -> pd.Series:
        stamps = _spss_dates(values).dt
        return (12 * (stamps.year - 1960) + stamps.month - 1) // months

    return count


# Stata's weeks, months, quarters, half-years and years stay the numbers that they are.
STATA: Calendar = {r"%-?t[cC]": dates("1960-01-01", 1e-3), r"%-?t?d": dates("1960-01-01", DAY)}
# A name is whole, with a width at most: TIMEPT. is some user's own format, for codes.
SAS: Calendar = {
    rf"(?:{names})[\d.]*$": conversion
    for names, conversion in {
        r"DATETIME|DATEAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|MDYAMPM|NLDATM(AP|DT|[LMSWZ]|MD|TM|WZ)?"
        r"|(B|E|IS)8601(D[TNXZ]|LX)": dates("1960-01-01", 1),
        r"TIME|TIMEAMPM|HHMM|HOUR|MMSS|TOD|NLTIM(E|AP)|(B|E|IS)8601(T[MXZ]|LZ)": durations,
        r"DATE|(DDMMYY|MMDDYY|MMYY|YYMM|YYMMDD|YYQR?)[BCDNPS]?|YYMON|MONYY|JULIAN|(WEEK|WORD)DAT[EX]"
        r"|NLDATE([LMSW]|MD|MN|WN|Y[MQRW])?|(B|E|IS)8601DA": dates("1960-01-01", DAY),
    }.items()
}
SPSS: Calendar = {
    r"[AEJS]?DATE|YMDHMS": _spss_dates,
    r"[DM]?TIME": durations,
    r"MOYR": _spss_periods(1),
    r"QYR": _spss_periods(3),
    r"WKYR": lambda values: values / (7 * DAY),
}


def convert(
    frame: pd.DataFrame, formats: Sequence[str], calendar: Calendar, missing: MissingCodes
) -> pd.DataFrame:
    for name, shown_as in zip(frame.columns, formats, strict=True):
        found = [each for pattern, each in calendar.items() if re.match(pattern, shown_as)]
        if found and frame[name].dtype.kind in "iuf":
            frame[name] = found[0](frame[name].mask(missing.find(name, frame[name])))
    return frame
