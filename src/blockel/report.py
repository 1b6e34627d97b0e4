"""The HTML report: one page that needs no other file."""

import base64
import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING, NamedTuple

import jinja2
from matplotlib.figure import Figure

from blockel import options, plots
from blockel.errors import FitError

if TYPE_CHECKING:
    from blockel.results import FitResult

PACKAGES = ("blockel", "numpy", "scipy", "numba", "pandas", "formulaic", "matplotlib")
MOST_PROFILES = 12
# Rows times coefficients squared, beyond which the hundreds of tests in these plots take minutes.
MOST_WORK = 2_000_000


class Plot(NamedTuple):
    title: str
    caption: str
    svg: str | None  # In base64; None if the plot could not be made, and the caption says why.


def render(
    fit: "FitResult",
    level: float,
    resamples: int,
    seed: int,
    origin: Mapping[str, str] | None = None,
    file_notes: Sequence[str] = (),
) -> str:
    """The page. `origin` (the command and the file) and `file_notes` come from the command."""
    options.check_band(level, resamples, seed)
    figures = list(_plots(fit, level, resamples, seed)) if fit.converged else []
    summary = fit.summary(level)  # After the plots, which may add warnings.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("blockel"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    versions = {"Python": platform.python_version(), **{name: version(name) for name in PACKAGES}}
    return environment.get_template("report.html").render(
        fit=fit,
        tables=summary.as_html(with_notes=False),
        notes=[*file_notes, *summary.notes],
        plots=figures,
        origin=origin or {},
        versions=versions,
    )


def _plots(fit: "FitResult", level: float, resamples: int, seed: int) -> Iterator[Plot]:
    percent = f"{100 * level:g}%"
    try:
        yield _plot(
            "The curve",
            fit.plot(level, resamples, seed),
            "The smooth effect of the index, with the linear columns at their means. The "
            f"{percent} bands come from {resamples:,} bootstrap resamples of subjects (seed "
            f"{seed}). The pointwise band holds at each point, the simultaneous one at all "
            "points at once. The ticks show where the data lie.",
        )
    except FitError as error:
        yield Plot("The curve", f"There is no band: {error}", None)
    terms = list(fit.params.index)
    if not terms or not fit.panel_fit.likelihood_based:
        return
    if fit.n_rows * len(terms) ** 2 > MOST_WORK:
        why = "Left out for a model of this size. plot_profile, plot_region and plot_weights"
        yield Plot("Profiles, region and weights", f"{why} draw them in Python.", None)
        return
    # With many terms, keep those of the index, which come last.
    in_index = [term for term in terms if term in fit.direction.index][: MOST_PROFILES // 2]
    shown = [term for term in terms if term not in in_index][: MOST_PROFILES - len(in_index)]
    shown = [term for term in terms if term in shown or term in in_index]
    some = f" Shown for {len(shown)} of {len(terms)} terms." if len(shown) < len(terms) else ""
    yield _plot(
        "Profile curves",
        fit.plot_profile(shown, level),
        "The test statistic at each value of a coefficient, with the others profiled out. The "
        f"{percent} interval is where it stays below the dashed line.{some}",
    )
    if len(terms) > 2 or (len(terms) == 2 and not in_index):
        yield _plot(
            "Joint region",
            fit.plot_region(terms[0], terms[1], level),
            f"The {percent} region of the first two coefficients. Where it departs from the "
            "ellipse, estimate and standard error alone describe the evidence poorly.",
        )
    plausible = (term for term, p_value in fit.pvalues.items() if p_value > options.NEGLIGIBLE_P)
    if (term := next(plausible, None)) is not None:
        yield _plot(
            "Weights",
            fit.plot_weights(term),
            f"How the data must be reweighted for {term} to be zero. A few weights far from 1 "
            "mean that the test rests on those few.",
        )


def _plot(title: str, figure: Figure, caption: str) -> Plot:
    return Plot(title, caption, base64.b64encode(plots.export(figure, "svg")).decode())
