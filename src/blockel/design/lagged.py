"""A column's value at a subject's earlier visits, found by time and never by row.

A clock is the one step between evenly spaced visits, or else the times of a common schedule.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from blockel.design import columns, subjects
from blockel.design.variables import column_of, value_codes_of
from blockel.design.words import Words
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.wording import counted, listing, quote

# A gap may miss a whole number of steps by this share of one, as calendar months do.
SLACK = 0.12


class _Visits:
    """The rows that have a subject and a time, sorted by both."""

    def __init__(self, data: pd.DataFrame, groups: Sequence[str], time: str | None) -> None:
        if not groups or time is None:
            raise InputError(
                "lag(...) and lags(...) need each row's subject and time: give groups= and time=, "
                "or --groups and --time."
            )
        try:
            labels = [subjects.as_labels(column_of(data, name)) for name in groups]
            column = column_of(data, time)
        except InputError as error:
            raise InputError(f"A lag needs each row's subject and time. {error}") from None
        times = columns.as_times(column, value_codes_of(data, column))
        seen = np.logical_and.reduce([np.isfinite(times), *(each.notna() for each in labels)])
        labels, times = [each[seen] for each in labels], times[seen]
        codes = pd.factorize(subjects.keys(labels))[0]
        subjects.check_visits(codes, labels, times, data[seen])
        order = np.lexsort((times, codes))
        self.rows, self.codes = np.flatnonzero(seen)[order], codes[order]
        self.times, self.name = times.to_numpy(float)[order], time
        self.follows = np.diff(self.codes, prepend=-1) == 0
        self.gaps = np.diff(self.times, prepend=0.0)[self.follows]

    def clock(self, must_be_even: bool) -> tuple[float, ...]:
        if not len(self.gaps):
            return (1.0,)
        shortest = self.gaps[self.gaps <= (1 + SLACK) * self.gaps.min()]
        # Among visits at 0, 1, 3, 6 and 12, every gap is a multiple of the shortest too.
        if 3 * len(shortest) > len(self.gaps) and _are_whole(self.gaps / shortest.mean()):
            return (float(shortest.mean()),)
        schedule = np.unique(self.times)
        if must_be_even or len(schedule) > 2 * np.bincount(self.codes).max():
            need = "lags(...) needs evenly spaced visits"
            need = need if must_be_even else "lag(...) needs even visits, or a common schedule"
            raise InputError(
                f"{need}, but {quote(self.name)} is uneven: it has gaps of "
                f"{listing(np.unique(self.gaps.round(6)).tolist())}. To count visits whatever "
                "their spacing, give their numbers as the time."
            )
        return tuple(schedule.tolist())

    def numbers(self, clock: tuple[float, ...]) -> np.ndarray:
        """Of the visits. Only their differences within a subject mean anything."""
        if len(clock) > 1 and np.isin(self.times, clock).all():
            return np.searchsorted(clock, self.times)
        if len(clock) > 1 or not _are_whole(self.gaps / clock[0]):
            known = f"at {listing(clock)}" if len(clock) > 1 else f"{clock[0]:g} apart"
            raise InputError(f"The lags need visits {known} in {quote(self.name)}, as in the fit.")
        steps = np.zeros(len(self.times), np.int64)
        steps[self.follows] = np.round(self.gaps / clock[0])
        return steps.cumsum()


def _are_whole(steps: Floats) -> bool:
    return bool((np.abs(steps - np.maximum(steps.round(), 1)) <= SLACK).all())


def timed(words: Words, data: pd.DataFrame, groups: Sequence[str], time: str | None) -> Words:
    """With the clock of the rows to fit."""
    visits = _Visits(data, groups, time)
    clock = visits.clock(bool(words.runs))
    spans = pd.Series(visits.numbers(clock)).groupby(visits.codes)
    longest = int(np.max((spans.max() - spans.min()).to_numpy(), initial=0))
    if (lag := max(words.lags, key=lambda each: each.visits)).visits > longest:
        raise InputError(
            f"{lag.name} is longer than the series: the longest has {counted(longest + 1, 'visit')}"
            f", which allows lags up to {longest}."
        )
    return replace(words, clock=clock)


def with_lags(
    words: Words,
    data: pd.DataFrame,
    groups: Sequence[str],
    time: str | None,
    earlier: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The data with a column for each lag, which may also come from the `earlier` rows."""
    known = data
    if earlier is not None:
        known = pd.concat([data, earlier], ignore_index=True)
        known = known[(known.index < len(data)) | ~known.duplicated([*groups, time])]
    visits = _Visits(known, groups, time)
    numbers = visits.numbers(words.clock)
    seen = pd.MultiIndex.from_arrays([visits.codes, numbers])
    found: dict[str, pd.Series] = {}
    for name, column, count in words.lags:
        places = seen.get_indexer(pd.MultiIndex.from_arrays([visits.codes, numbers - count]))
        sources = np.full(len(known), -1)
        sources[visits.rows] = np.where(places < 0, -1, visits.rows[places])
        values = found[column] if column in found else column_of(known, column)
        found[name] = values.reset_index(drop=True).reindex(sources).reset_index(drop=True)
    added = pd.DataFrame(found).iloc[: len(data)].set_axis(data.index)
    wider = pd.concat([data.drop(columns=list(found), errors="ignore"), added], axis=1)
    wider.attrs = data.attrs
    return wider
