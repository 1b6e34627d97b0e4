"""The report's plots. Each panel is a small figure, so that a phone stacks them at full size."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import combinations

from blockel import bounds
from blockel.design.named_curves import NamedCurve
from blockel.design.scenarios import Column
from blockel.display import canvas, column_plots, imputed_plots, visit_plots
from blockel.display.canvas import new_panel
from blockel.display.check_plots import draw_alone
from blockel.display.differences import describe_difference
from blockel.display.names import Names
from blockel.display.reader.report import Content, Plot
from blockel.errors import FitError, InputError
from blockel.results import description, figures, many_columns, naming
from blockel.results.answers import joint
from blockel.results.band_tables import Bands
from blockel.results.checks.verdicts import covered
from blockel.results.choice import Piece
from blockel.results.coefficients import Coefficients
from blockel.results.page import arms
from blockel.results.page.findings import is_mixture

MOST_MEANS, MOST_PROFILES, MOST_COUNTED_TIMES = 6, 12, 6
# Rows times coefficients squared, beyond which the hundreds of tests in these plots take minutes.
MOST_WORK = 2_000_000
PROFILE_SIZE = (2.3, 2.2)


@dataclass
class Plots:
    coefficients: Coefficients
    bands: Bands
    names: Names
    level: float
    resamples: int
    seed: int

    def __post_init__(self) -> None:
        self.model, self.percent = self.coefficients.model, f"{100 * self.level:g}%"

    def add_to(self, content: Content, arm: Column | None, compared: list[Piece]) -> None:
        if (time := self.model.design.time) and self.model.design.has_groups:
            self._add_visits(content, time, arm)
        if content.effects:
            content.means += [*self._columns(), *self._means()]
        for curve in self.model.curves:
            own = [piece for piece in compared if piece.curve == curve.number]
            content.curves += self._curve(curve, own)
        content.check_plots += self._checks()
        content.likelihood += self._likelihood()

    def _add_visits(self, content: Content, time: str, arm: Column | None) -> None:
        model, names = self.model, self.names
        table, are_dates = arms.by_time(model.copies[0], arm, self.level), arms.are_dates(model)
        axes = (
            (names.label if are_dates else names.heading)(time),
            names.label(arm.name) if arm else "",
        )
        response, visits = naming.response(model, names), arms.visits(model, "")
        figure = visit_plots.draw_visits(table, axes, response, self.level, are_dates, new_panel())
        is_weighted = model.design.weights or model.design.dropout
        caption = (
            f"The points are the {'weighted ' * bool(is_weighted)}means of those who were seen "
            f"{'at' if visits.last else 'around'} each time, and the lines are the model's means "
            "for the same observations."
            + " Neither is adjusted for who was seen."
            * (not is_weighted)
        )
        content.visits.append(Plot.of("The course over time", figure, caption))
        if visits.last and visits.n_absent and table.time.nunique() <= MOST_COUNTED_TIMES:
            counts = table.pivot_table("n_subjects", "arm", "time", "sum", 0, sort=False)
            counts = counts.sort_index(axis=1)
            times = [arms.name_time(model, each) for each in counts.columns]
            content.attendance = [[f"Subjects seen, by {axes[0]}", *times]]
            for name, *row in counts.itertuples():
                content.attendance.append([name or "All", *(f"{count:,}" for count in row)])

    def _columns(self) -> Iterator[Plot]:
        model, words, level = self.model, self.model.design.words, self.level
        if is_mixture(model):
            with suppress(InputError):  # The findings say why there is no joint effect.
                table = joint.joint_means(model, None, None, level, None, False)
                caption = "The model's mean if every column of the index stood at that quantile."
                figure = figures.joint(model, table, level, new_panel(), self.names)
                yield Plot.of("All together", figure, caption)
        if words.restraint:
            shares = many_columns.shares(model).rename(self.names.label)
            yield Plot.of(
                "Shares of the index",
                column_plots.draw_shares(shares, width=canvas.PANEL_SIZE[0]),
                "Each column's weight times its standard deviation, as a share of all. The bars "
                "show how far it moves when subjects are resampled. They are no confidence "
                "intervals.",
            )
        if any(len(run.names) > 1 for run in words.runs):
            tables = many_columns.lag_weights(self.coefficients, level)
            caption = (
                "The weights have unit length. The curve gives the effect's size and its sign."
            )
            figure = column_plots.draw_lags(tables, level, new_panel())
            yield Plot.of("Weights by lag", figure, caption)

    def _means(self) -> Iterator[Plot]:
        """For the columns of the curves, since one average slope cannot describe those."""
        curves = description.overview(self.model, self.level).curves
        groups = {name: curve.by for curve in curves for name in curve.columns}
        if not groups or (is_mixture(self.model) and len(groups) > MOST_MEANS):
            return
        drawn, remarks = [], []
        for name, by in list(groups.items())[:MOST_MEANS]:
            try:
                settings = None, self.level, None, new_panel(), False, self.names
                drawn.append(figures.means(self.model, name, by, *settings))
            except InputError as error:
                remarks.append(str(error))
        if len(groups) > MOST_MEANS:
            remarks.append(f"Shown for {MOST_MEANS} of the curves' {len(groups)} columns.")
        caption = (
            "The model's mean if all observations had that value, and kept their others. Where "
            "variables go together, some of those combinations are unlike any in the data."
        )
        yield Plot.of_panels("Adjusted means", drawn, " ".join([caption, *remarks]))

    def _checks(self) -> Iterator[Plot]:
        imputed, copy, names = self.model.design.imputed, self.model.copies[0], self.names
        if imputed and (columns := imputed_plots.most_drawn(imputed.columns)):
            named = (column._replace(name=names.heading(column.name)) for column in columns)
            yield Plot.of_panels(
                "Imputed values",
                (draw_alone(partial(imputed_plots.draw_column, column)) for column in named),
                "The draws should be values that the column could have. They need not look like "
                "the observed ones. The plots below are of one completed copy.",
            )
        yield Plot.of_panels(
            "Residuals",
            map(draw_alone, figures.residual_panels(copy, names)),
            "The check of the fit of the mean asks whether the means of these bins stay near zero.",
        )
        yield Plot.of_panels(
            "Correlation and influence",
            map(draw_alone, figures.subject_panels(copy, names)),
            "A working correlation far from the observed one costs precision. Cook's distance says "
            "how far the whole fit moves without a subject.",
        )

    def _curve(self, curve: NamedCurve, compared: list[Piece]) -> Iterator[Plot]:
        """The curve, and its groups' differences: those `compared`, or else from the first."""
        model, settings = self.model, (self.level, self.resamples, self.seed, "mean")
        draw = partial(figures.curves, self.bands, *settings, names=self.names)
        index = self.names.listed(
            description.overview(model, self.level).curves[curve.number].columns
        )
        title, groups = f"The curve{'s' * bool(curve.by)} of {index}", range(len(curve.levels))
        held = (
            "with the linear terms at their means" if curve is model.carrier else "centred at zero"
        )
        covers = covered(model, curve)
        covers += ", not bends in other directions" * ("index" in covers)
        try:
            yield Plot.of(
                title,
                draw([Piece(curve.number, group) for group in groups], new_panel()),
                f"The smooth effect of the index, {held}. The {self.percent} bands come from "
                f"{self.resamples:,} bootstrap resamples of subjects (seed {self.seed}), and cover "
                f"{covers}. The pointwise band holds at each point, the simultaneous one at all "
                "points at once. The ticks show where the data lie.",
            )
        except FitError as error:
            yield Plot(title, f"There is no band: {error}")
            return
        title, pieces, findings = f"Differences between the curves of {index}", [], []
        for piece in compared or [Piece(curve.number, group, 0) for group in groups[1:]]:
            try:
                band = self.bands.one(*settings, piece)
            except (FitError, InputError) as error:
                findings.append(str(error))
            else:
                pieces.append(piece)
                name = figures.piece_name(curve, piece)
                findings.append(describe_difference(name, band, self.level))
        if len(pieces) > 1:
            findings.append(
                "Each band holds for its own pair of groups, not for all pairs at once."
            )
        if findings:
            drawn = [draw(pieces, new_panel())] if pieces else []
            yield Plot.of_panels(title, drawn, " ".join(findings))

    def _likelihood(self) -> Iterator[Plot]:
        model, coefficients, level = self.model, self.coefficients, self.level
        terms = [model.names[k] for k in model.free if k not in (*model.derived, *model.untested)]
        if not terms or not model.panel_fit.likelihood_based:
            return
        if model.design.panel.n_rows * len(terms) ** 2 > MOST_WORK:
            yield Plot("Profiles, region and weights", "Left out for a model of this size.")
            return
        # With many terms, keep those of the index, which come last.
        in_index = [t for t in terms if t in model.names[model.n_linear :]][: MOST_PROFILES // 2]
        shown = [term for term in terms if term not in in_index][: MOST_PROFILES - len(in_index)]
        shown = [term for term in terms if term in shown or term in in_index]
        some = f" Shown for {len(shown)} of {len(terms)} terms." if len(shown) < len(terms) else ""
        yield Plot.of_panels(
            "Profile curves",
            (figures.profiles(coefficients, [t], level, new_panel(PROFILE_SIZE)) for t in shown),
            "The test statistic at each value of a coefficient, with the others profiled out. The "
            f"{self.percent} interval is where it stays below the dashed line.{some}",
        )
        drawn, captions = [], []
        tied = [tuple(curve.names) for curve in model.curves]  # Two weights fix each other.
        if pair := next((pair for pair in combinations(terms, 2) if pair not in tied), None):
            drawn.append(figures.region(coefficients, *pair, level, new_panel()))
            captions.append(
                f"Where the {self.percent} region of two coefficients departs from the ellipse, "
                "estimate and standard error alone describe the evidence poorly."
            )
        p_values = coefficients.p_values()[terms]
        for term in p_values.index[p_values > bounds.NEGLIGIBLE_P][:1]:
            drawn.append(figures.weights(coefficients, term, new_panel()))
            captions.append(
                f"The weights show how the data must be reweighted for {term} to be zero. A few "
                "far from 1 mean that the test rests on those few."
            )
        if drawn:
            yield Plot.of_panels("The shape of the evidence", drawn, " ".join(captions))
