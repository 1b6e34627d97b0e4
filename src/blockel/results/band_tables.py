"""The curves with their bootstrap bands."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from blockel import options
from blockel.display.progress import progress_bar
from blockel.errors import InputError
from blockel.results.checks.verdicts import covered
from blockel.results.choice import Piece
from blockel.results.index_scale import note_uncertain_scale
from blockel.results.named_fit import NamedFit
from blockel.wording import listing

BAND_COLUMNS = ("index", "estimate", "lower", "upper", "simultaneous_lower", "simultaneous_upper")
# The level, resamples, seed and `at`, then a piece.
Key = tuple[float, int, int, str, int, int, int | None]


@dataclass(eq=False)
class Bands:
    """A band costs hundreds of refits, so each is kept, by the arguments that made it."""

    model: NamedFit
    known: dict[Key, pd.DataFrame] = field(default_factory=dict)

    def table(
        self, level: float, resamples: int, seed: int, at: str, pieces: Sequence[Piece]
    ) -> pd.DataFrame:
        """Several bands stand below each other, with columns that say which is which."""
        tables = [self.one(level, resamples, seed, at, piece) for piece in pieces]
        if len(tables) == 1:
            return tables[0]
        named = [self.named(table, piece) for table, piece in zip(tables, pieces, strict=True)]
        stacked = pd.concat(named, ignore_index=True)
        stacked.attrs = {"resamples": resamples, "failed": max(t.attrs["failed"] for t in tables)}
        stacked.attrs["covers"] = " or ".join(dict.fromkeys(t.attrs["covers"] for t in tables))
        return stacked

    def named(self, table: pd.DataFrame, piece: Piece) -> pd.DataFrame:
        curve = self.model.curves[piece.curve]
        names = {"curve": curve.label, "group": curve.levels[piece.group]}
        if piece.minus is not None:
            names["minus"] = curve.levels[piece.minus]
        return pd.DataFrame([names] * len(table), dtype=object).join(table)

    def one(self, level: float, resamples: int, seed: int, at: str, piece: Piece) -> pd.DataFrame:
        model = self.model
        model.require_inference()
        at = options.choose("value of at", at, options.HELD_AT)
        if piece.curve != model.carrier.number or piece.minus is not None:
            at = "zero"  # The linear part does not move these.
        key = (*options.check_band(level, resamples, seed), at, *piece)
        if key not in self.known:
            self._check_overlap(piece)
            linear = model.design.panel.linear.mean(axis=0) if at == "mean" else None
            with progress_bar(resamples, "Bootstrap") as advance:
                band = model.panel_fit.band(
                    *key[:3], progress=advance, linear=linear, **piece._asdict()
                )
            table = pd.DataFrame({column: getattr(band, column) for column in BAND_COLUMNS})
            table.attrs.update(resamples=resamples, failed=int(band.failed))
            if band.failed:
                model.note(
                    f"{band.failed:,} of {resamples:,} bootstrap resamples did not converge. "
                    "The bands come from the others."
                )
            note_uncertain_scale(model, model.curves[piece.curve])
            self.known[key] = table
        table = self.known[key].copy()
        table.attrs["covers"] = covered(model, model.curves[piece.curve])
        return table

    def _check_overlap(self, piece: Piece) -> None:
        if piece.minus is None:
            return
        curve, groups = self.model.curves[piece.curve], (piece.group, piece.minus)
        lows, highs = zip(*(self.model.index_range(curve, group) for group in groups), strict=True)
        if max(lows) >= min(highs):
            raise InputError(
                f"In {curve.label}, the groups {listing(curve.levels[k] for k in groups)} share no "
                "range of the index, so their curves cannot be compared."
            )
