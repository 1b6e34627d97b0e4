"""Choose and gather what the report shows."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from blockel import bounds, options
from blockel.design.named_curves import NamedCurve
from blockel.design.scenarios import Scenarios
from blockel.display import canvas, check_plots, column_plots, findings, imputed_plots, report
from blockel.display.differences import describe_difference
from blockel.display.grid import grid
from blockel.display.overview import Overview
from blockel.display.report import Plot
from blockel.errors import FitError, InputError
from blockel.results import description, figures, imputed, many_columns
from blockel.results.answers import joint
from blockel.results.answers.effects import effects
from blockel.results.band_tables import Bands
from blockel.results.checks.influence import influence
from blockel.results.checks.verdicts import covered
from blockel.results.choice import Piece, find_pieces
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import NamedFit

MOST_MEANS = 6
MOST_PROFILES = 12
# Rows times coefficients squared, beyond which the hundreds of tests in these plots take minutes.
MOST_WORK = 2_000_000
NO_COLUMNS = (
    "Effects in the response's units are left out, since this fit comes from a version that did "
    "not keep the data's columns. Fit it again to see them."
)
INDEPENDENT_ROWS = (
    "The method {} treats a subject's rows as independent. If they are not, the intervals and "
    "p-values of the effects and coefficients on this page are wrong, and often too confident."
)


def page(
    coefficients: Coefficients,
    bands: Bands,
    level: float,
    resamples: int,
    seed: int,
    origin: Mapping[str, str],
    notes: Sequence[str],
    minus: Any = None,
    exponentiate: bool = False,
) -> str:
    options.check_band(level, resamples, seed)
    model, content = coefficients.model, report.Content()
    compared = [] if minus is None else find_pieces(model.curves, None, None, minus)
    fit = description.overview(model, level)
    if model.converged:
        _add_findings(content, coefficients, fit, level)
        for curve in model.curves:
            own = [piece for piece in compared if piece.curve == curve.number]
            content.curves += _curve_plots(bands, curve, own, level, resamples, seed)
        content.verdicts = findings.describe_checks(description.checks(model))
        content.checks += _imputation_plots(model)
        content.checks += _check_plots(coefficients)
        content.likelihood += _likelihood_plots(coefficients, level)
        if model.blocks == "rows" and fit.n_rows > fit.n_subjects:
            notes = [*notes, INDEPENDENT_ROWS.format(fit.method)]
    # After the rest, which may add warnings.
    summary = description.summary(coefficients, level, exponentiate)
    return report.render(fit, description.response(model), summary, content, origin, notes)


def _add_findings(
    content: report.Content, coefficients: Coefficients, fit: Overview, level: float
) -> None:
    model, tests = coefficients.model, description.tests(coefficients)
    if model.design.frame is None:
        content.findings.append(NO_COLUMNS)
    else:
        try:
            table = many_columns.without_p_values(model, effects(coefficients, level, None, None))
        except (FitError, InputError) as error:
            content.findings.append(f"There are no effects in the response's units: {error}")
        else:
            _add_columns(content, coefficients, level)
            content.findings += findings.describe_effects(table, description.response(model), level)
            content.effects = grid(table, level)
            content.means += _mean_plots(model, level)
    if tests.terms is not None:
        content.findings += findings.describe_joint_tests(tests.terms, level)
    if tests.curves is not None:
        content.findings += findings.describe_curves(fit, tests.curves, level)


def _add_columns(content: report.Content, coefficients: Coefficients, level: float) -> None:
    """For an index that the formula marks as a mixture, or as lags."""
    model, words = coefficients.model, coefficients.model.design.words
    facts = many_columns.facts(model) | imputed.facts(model)
    content.findings += [f"{key}: {text}." for key, text in facts.items()]
    curves = model.design.formula.curves
    try:
        if len(curves) == 1 and (curves[0].title or words.restraint):
            effect = joint.joint_effect(model, None, joint.QUARTILES, None, level, None, False)
            content.findings += [
                findings.describe_joint(effect, description.response(model), level)
            ]
            table = joint.joint_means(model, None, None, level, None, False)
            caption = "The model's mean if every column of the index stood at that quantile."
            content.means += [Plot.of("All together", figures.joint(model, table, level), caption)]
    except InputError as error:
        content.findings.append(f"There is no joint effect: {error}")
    if words.restraint:
        figure = column_plots.draw_shares(many_columns.shares(model))
        caption = (
            "Each column's weight times its standard deviation, as a share of all. The bars show "
            "how far it moves when subjects are resampled. They are no confidence intervals."
        )
        content.means.append(Plot.of("Shares of the index", figure, caption))
    if any(len(run.names) > 1 for run in words.runs):
        figure = column_plots.draw_lags(many_columns.lag_weights(coefficients, level), level)
        caption = "The weights have unit length. The curve gives the effect's size and its sign."
        content.means.append(Plot.of("Weights by lag", figure, caption))


def _mean_plots(model: NamedFit, level: float) -> Iterator[Plot]:
    """For the columns of the curves, since one average slope cannot describe those."""
    columns = Scenarios(model.design).columns
    groups: dict[str, str | None] = {}
    for curve in model.curves:
        groups |= {name: curve.by for name in columns if name in curve.sources and name != curve.by}
    drawn, remarks = [], []
    for name, by in list(groups.items())[:MOST_MEANS]:
        ax = canvas.new_panel()
        try:
            drawn.append(figures.means(model, name, by, None, level, None, ax))
        except InputError as error:
            canvas.discard(ax)
            remarks.append(str(error))
    if len(groups) > MOST_MEANS:
        remarks.append(f"Shown for {MOST_MEANS} of the curves' {len(groups)} columns.")
    caption = (
        "The model's mean if all rows had that value of the column, and kept their others. Where "
        "columns go together, some of those rows are unlike any in the data."
    )
    if groups:
        yield Plot.of_panels("Adjusted means", drawn, " ".join([caption, *remarks]))


def _imputation_plots(model: NamedFit) -> Iterator[Plot]:
    if model.design.imputed and any(c.draws.size for c in model.design.imputed.columns):
        yield Plot.of(
            "Imputed values",
            imputed_plots.draw_imputed(model.design.imputed.columns),
            "The draws should be values that the column could have. They need not look like the "
            "observed ones. The plots below are of one completed copy.",
        )


def _check_plots(coefficients: Coefficients) -> Iterator[Plot]:
    model = coefficients.model.copies[0]
    yield Plot.of_panels(
        "Residuals",
        map(check_plots.draw_alone, figures.residual_panels(model)),
        "If the mean is modelled well, the means of the bins stay near zero and show no pattern.",
    )
    yield Plot.of_panels(
        "Correlation and influence",
        map(check_plots.draw_alone, figures.subject_panels(model)),
        "A working correlation far from the observed one costs precision. Cook's distance says how "
        "far the whole fit moves without a subject. "
        + findings.describe_influence(influence(model), coefficients.std_errors()),
    )


def _curve_plots(
    bands: Bands, curve: NamedCurve, compared: list[Piece], level: float, resamples: int, seed: int
) -> Iterator[Plot]:
    """The curve, and its groups' differences: those `compared`, or else from the first group."""
    model, settings = bands.model, (level, resamples, seed, "mean")
    title = "The curve" if model.is_plain else f"The curve{'s' * bool(curve.by)} {curve.label}"
    groups = range(len(curve.levels))
    held = "with the linear columns at their means" if curve is model.carrier else "centred at zero"
    covers = covered(model, curve)
    covers += ", not bends in other directions" * ("index" in covers)
    try:
        yield Plot.of(
            title,
            figures.curves(bands, *settings, [Piece(curve.number, group) for group in groups]),
            f"The smooth effect of the index, {held}. The "
            f"{100 * level:g}% bands come from {resamples:,} bootstrap resamples of subjects (seed "
            f"{seed}), and cover {covers}. The pointwise band holds at each point, the "
            "simultaneous one at all points at once. The ticks show where the data lie.",
        )
    except FitError as error:
        yield Plot(title, f"There is no band: {error}")
        return
    title, pieces, findings = f"Differences between the groups of {curve.label}", [], []
    for piece in compared or [Piece(curve.number, group, 0) for group in groups[1:]]:
        try:
            band = bands.one(*settings, piece)
        except (FitError, InputError) as error:
            findings.append(str(error))
        else:
            pieces.append(piece)
            findings.append(describe_difference(figures.piece_name(curve, piece), band, level))
    if len(pieces) > 1:
        findings.append("Each band holds for its own pair of groups, not for all pairs at once.")
    if pieces:
        yield Plot.of(title, figures.curves(bands, *settings, pieces), " ".join(findings))
    elif findings:
        yield Plot(title, " ".join(findings))


def _likelihood_plots(coefficients: Coefficients, level: float) -> Iterator[Plot]:
    model = coefficients.model
    percent = f"{100 * level:g}%"
    terms = [model.names[k] for k in model.free if k not in (*model.derived, *model.untested)]
    if not terms or not model.panel_fit.likelihood_based:
        return
    if model.design.panel.n_rows * len(terms) ** 2 > MOST_WORK:
        why = "Left out for a model of this size. plot_profile, plot_region and plot_weights"
        yield Plot("Profiles, region and weights", f"{why} draw them in Python.")
        return
    # With many terms, keep those of the index, which come last.
    in_index = [t for t in terms if t in model.names[model.n_linear :]][: MOST_PROFILES // 2]
    shown = [term for term in terms if term not in in_index][: MOST_PROFILES - len(in_index)]
    shown = [term for term in terms if term in shown or term in in_index]
    some = f" Shown for {len(shown)} of {len(terms)} terms." if len(shown) < len(terms) else ""
    yield Plot.of(
        "Profile curves",
        figures.profiles(coefficients, shown, level),
        "The test statistic at each value of a coefficient, with the others profiled out. The "
        f"{percent} interval is where it stays below the dashed line.{some}",
    )
    # The two weights of one index determine each other.
    tied = [tuple(curve.names) for curve in model.curves]
    if pair := next((pair for pair in combinations(terms, 2) if pair not in tied), None):
        yield Plot.of(
            "Joint region",
            figures.region(coefficients, *pair, level),
            f"The {percent} region of two coefficients. Where it departs from the "
            "ellipse, estimate and standard error alone describe the evidence poorly.",
        )
    p_values = coefficients.p_values()[terms]
    plausible = (term for term, p_value in p_values.items() if p_value > bounds.NEGLIGIBLE_P)
    if (term := next(plausible, None)) is not None:
        yield Plot.of(
            "Weights",
            figures.weights(coefficients, term),
            f"How the data must be reweighted for {term} to be zero. A few weights far from 1 "
            "mean that the test rests on those few.",
        )
