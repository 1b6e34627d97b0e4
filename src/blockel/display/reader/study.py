"""What was studied, and how: the report's first sentences, and its paragraph of methods."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import NamedTuple

from blockel.display.names import Names, joined
from blockel.display.overview import Overview, Response
from blockel.display.reader.findings import name_index
from blockel.wording import counted

# A smaller share of the subjects or of the rows changes no reading.
NOTABLE = 0.05
VARIANCES = {"gaussian": "constant", "poisson": "Poisson", "negative-binomial": "negative binomial"}
CORRELATIONS = {
    "ar1": "a first-order autoregressive",
    "mixed": "a mixed (subject, serial and noise)",
    **{name: f"an {name}" for name in ("independence", "exchangeable", "unstructured")},
}
SOURCE = "Zhang, Wang, Lu and Ran, 2026, arXiv:2602.14981"
INFERENCE = {
    "stable-bel": f"block empirical likelihood ({SOURCE}) in the software's default variant, which "
    "has penalised splines, small-sample corrections and a test of whether each curve bends",
    "profile-bel": f"profile block empirical likelihood ({SOURCE})",
    "naive-el": "an empirical likelihood that treats the observations as independent",
}
WALD = "robust standard errors"


class Visits(NamedTuple):
    """`n_absent` subjects have no row at the `last` time. That is None if times are not shared."""

    fewest: int
    most: int
    span: str
    last: str | None
    n_absent: int


class Remark(NamedTuple):
    """What a feature adds: to how the results are read, and to the methods."""

    caution: str
    method: str


def describe_study(fit: Overview, response: Response, visits: Visits, names: Names) -> str:
    what = response.name + f" ({response.unit})" * bool(response.unit)
    if not fit.groups:
        return f"This is an analysis of {what} in {fit.n_rows:,} independent observations."
    times = f"{visits.fewest} to " * (visits.fewest < visits.most) + counted(visits.most, "time")
    over = f", with {names.label(fit.time)} from {visits.span}" if fit.time else ""
    return (
        f"This is an analysis of {what} in {counted(fit.n_subjects, 'subject')}. Each was seen "
        f"{times}{over}: {counted(fit.n_rows, 'observation')} in all."
    )


def describe_losses(fit: Overview, visits: Visits, names: Names) -> Iterator[str]:
    if fit.dropout:
        yield (
            f"{_share(fit.dropout.n_dropouts, fit.n_subjects)} of the subjects left early. Those "
            "who stayed are weighted to stand for them, which assumes that leaving depended only "
            "on what had been seen before."
        )
    elif fit.time and visits.last and visits.n_absent >= NOTABLE * fit.n_subjects:
        yield (
            f"{_share(visits.n_absent, fit.n_subjects)} of the subjects have no observation at "
            f"the last time ({names.label(fit.time)} {visits.last}). The results assume that this "
            "is unrelated to their outcome, and are biased if it is not."
        )
    elif fit.n_dropped >= NOTABLE * (whole := fit.n_rows + fit.n_dropped):
        yield (
            f"{_share(fit.n_dropped, whole)} of the rows could not be used. The results describe "
            "the others."
        )


def _share(count: int, whole: int) -> str:
    return f"{count / whole:.0%} ({count:,})"


def describe_methods(
    fit: Overview,
    response: Response,
    linear: Sequence[str],
    remarks: Sequence[Remark],
    names: Names,
    level: float,
) -> str:
    """`linear` are the data's columns in the linear part."""
    variance = VARIANCES.get(fit.family, fit.family)
    variance = "negative binomial" if fit.diagnostics["overdispersion"] > 0 else variance
    kind = "partially linear single-index" if fit.has_directions else "partially linear"
    data = f"{counted(fit.n_rows, 'observation')} of {counted(fit.n_subjects, 'subject')}"
    sentences = [
        f"We analysed {data if fit.groups else counted(fit.n_rows, 'independent observation')} "
        f"with a marginal {kind if fit.curves else 'linear'} model for {response.phrase}, with the "
        f"{fit.link} link and a {variance} working variance."
    ]
    if linear:
        sentences.append(f"Its regression terms were made from {names.listed(linear, 12)}.")
    for curve in fit.curves:
        each = f", for each level of {names.label(curve.by)}" if curve.by else ""
        shape = {"straight": "straight line", "free": "spline", None: "spline"}.get(curve.shape)
        form = f"a {shape}" if shape else f"a monotone ({curve.shape}) spline"
        line = "; no bend was found, so it was fitted as a line" * (
            curve.groups.bend.iloc[0] == "none" and curve.shape is None
        )
        sentences.append(f"We fitted {form} in {name_index(curve, names)}{each}{line}.")
    correlation = f" with {CORRELATIONS[fit.corr]} working correlation" * bool(fit.groups)
    sentences.append(f"The model was fitted by generalised estimating equations{correlation}.")
    source = INFERENCE.get(fit.method, WALD) if fit.likelihood_based else WALD
    sentences.append(
        f"The {100 * level:g}% confidence intervals and p-values of its coefficients come from "
        f"{source}."
    )
    sentences.append(
        "Effects and adjusted means are averages of the model's predictions over the observations, "
        "and we did not adjust for multiple comparisons."
    )
    sentences += [*_weighting(fit), *(remark.method for remark in remarks)]
    return " ".join([*sentences, f"We used blockel {version('blockel')} ({fit.method})."])


def _weighting(fit: Overview) -> Iterator[str]:
    if fit.weights:
        yield f"Observations were weighted by {fit.weights.source}."
    if fit.dropout:
        yield (
            f"For the {counted(fit.dropout.n_dropouts, 'subject')} who dropped out, we weighted "
            "each observation by the inverse of its probability of being seen, from a logistic "
            f"model for staying ({fit.dropout.weights.source})."
        )
    incomplete = fit.n_dropped - fit.n_set_aside
    left_out = [counted(incomplete, "incomplete row")] * bool(incomplete)
    left_out += [counted(fit.n_set_aside, "complete row")] * bool(fit.n_set_aside)
    if left_out:
        yield f"We left out {joined(left_out)}."
