"""Sampling weights, binomial counts and dropout, against references and plain NumPy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, special

import blockel
from blockel.arrays import Dropout, Panel, fit_panel
from blockel.errors import InputError
from blockel.estimation import passes
from blockel.inference import bootstrap

DATA = Path(blockel.__file__).parent / "data"
REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference" / "extensions.csv")
CORRELATIONS = ["independence", "exchangeable", "ar1", "unstructured", "mixed"]
METHODS = ["gee-wald", "profile-bel", "naive-el", "gee-poly", "stable-bel"]


def subject_of(panel):
    return np.repeat(np.arange(panel.n_subjects), np.diff(panel.starts))


def leaving(seed, n=150, visits=4, family="gaussian", pull=0.8):
    """Subjects with a high response tend to leave. The coefficient of treatment by time is 1."""
    rng = np.random.default_rng(seed)
    time = np.tile(np.arange(visits), (n, 1))
    x, z = rng.integers(2, size=(n, 1)) * time / 3, rng.normal(size=(n, visits, 2))
    y = x + np.sin(z @ [0.6, 0.8]) + rng.normal(size=(n, 1)) + rng.normal(0, 0.6, (n, visits))
    if family != "gaussian":
        y = rng.poisson(np.exp(y / 2))
    level = (y - y.mean()) / y.std()
    stayed = rng.random((n, visits)) < special.expit(1.5 - pull * level)
    seen = np.column_stack((np.ones(n, bool), stayed[:, :-1].cumprod(axis=1) > 0))
    design = np.column_stack((np.ones(seen.sum()), y[seen]))
    dropout = Dropout(design, stayed[seen], time[seen] < visits - 1)
    return Panel.from_arrays(
        y[seen], x[seen], z[seen], seen.nonzero()[0], time[seen], dropout=dropout
    )


def dense_correlation(fit, rows):
    time, named = fit.panel.time[rows], fit.correlation_parameters
    gaps = np.abs(np.subtract.outer(time, time))
    if fit.corr == "unstructured":
        own = np.searchsorted(fit.visit_times, time)
        return fit.correlation_matrix[np.ix_(own, own)]
    if fit.corr == "mixed":
        serial = named["serial"] * 0.5 ** (gaps / named["half_life"])
        return named["subject"] + serial + named["noise"] * (gaps == 0)
    return fit.rho ** (gaps / fit.time_unit if fit.corr == "ar1" else gaps > 0)


def dense_model(plain, fit, weights):
    """The plain model, with each innovation weighted and the variance divided by the trials."""
    model, blocks = plain(fit), []
    trials = np.ones(fit.panel.n_rows) if fit.panel.trials is None else fit.panel.trials
    for rows in model.subjects:
        root = linalg.inv(linalg.cholesky(dense_correlation(fit, rows), lower=True))
        root *= trials[rows] ** 0.5
        blocks.append(root.T * weights[rows] @ root)
    model.precision = linalg.block_diag(*blocks)
    return model


def staying_model(panel):
    design, stayed, at_risk = panel.dropout
    logit = sm.Logit(stayed[at_risk], design[at_risk]).fit(disp=0)
    chance = pd.Series(logit.predict(design)).groupby(subject_of(panel))
    weights = 1 / chance.transform(lambda own: own.cumprod().shift(fill_value=1.0))
    scores = design * ((stayed - logit.predict(design)) * at_risk)[:, None]
    return logit, weights.to_numpy(), np.add.reduceat(scores, panel.starts[:-1])


def assert_solves(model, nuisance=None):
    """The dense equations hold at the estimate, and give the same standard errors."""
    fit = model.fit
    information, scores = model.equations(fit.estimate.gamma, fit.estimate.theta)
    assert fit.converged
    assert np.abs(scores.sum(axis=0) / linalg.norm(scores, axis=0)).max() < 1e-3
    if nuisance is not None:
        scores -= nuisance @ linalg.lstsq(nuisance, scores)[0]
    errors = linalg.norm(linalg.solve(information, scores.T), axis=1)
    expected = errors[model.size :][: model.p] / fit.panel.linear.std(axis=0)
    assert fit.std_errors[: model.p] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("corr", CORRELATIONS)
@pytest.mark.parametrize("family", ["gaussian", "negative-binomial"])
def test_dropout_weights_each_innovation_and_allows_for_estimation(plain, family, corr):
    panel = leaving(1, family=family)
    fit = fit_panel(panel, family, corr=corr, method="gee-wald", basis_size=5)
    logit, weights, scores = staying_model(panel)
    assert fit.dropout.coefficients == pytest.approx(logit.params)
    assert fit.dropout.std_errors == pytest.approx(logit.bse)
    assert fit.dropout.weights == pytest.approx(weights)
    model = dense_model(plain, fit, weights)
    assert_solves(model, scores)

    residual = model.terms(fit.estimate.gamma, fit.estimate.theta)[1]
    assert fit.dispersion == pytest.approx(np.average(residual**2, weights=weights))
    if family != "gaussian":
        share = fit.fitted / (1 + fit.overdispersion * fit.fitted)
        assert np.average(residual**2, weights=weights * share) == pytest.approx(1, abs=1e-4)
    if corr in ("exchangeable", "ar1"):
        lag = np.subtract.outer(panel.time, panel.time)
        same = np.equal.outer(subject_of(panel), subject_of(panel))
        later, earlier = np.nonzero(same & (lag == 1 if corr == "ar1" else lag > 0))
        product = np.average(residual[later] * residual[earlier], weights=weights[later])
        assert fit.rho == pytest.approx(product / fit.dispersion, abs=1e-4)


@pytest.mark.parametrize("corr", CORRELATIONS)
def test_subject_weights_and_trials_solve_the_dense_equations(simulate, plain, corr):
    panel, rng = simulate("gaussian"), np.random.default_rng(2)
    weights = rng.uniform(1, 9, panel.n_subjects)[subject_of(panel)]
    fit = fit_panel(replace(panel, weights=weights), corr=corr, method="gee-wald", basis_size=5)
    assert fit.corr == corr
    assert_solves(dense_model(plain, fit, weights / weights.mean()))

    trials = rng.integers(1, 20, panel.n_rows).astype(float)
    share = rng.binomial(trials.astype(int), special.expit(panel.response - 2)) / trials
    counts = replace(panel, response=share, trials=trials, weights=weights)
    fit = fit_panel(counts, "binomial", corr=corr, method="gee-wald", basis_size=5)
    model = dense_model(plain, fit, weights / weights.mean())
    model.fit.estimate = _on_plain_scale(fit)
    assert_solves(model)


def _on_plain_scale(fit):
    """The estimate for columns that are standardised without regard to the trials."""
    panel, p, size = fit.panel, fit.panel.linear.shape[1], fit.basis_size
    beta, alpha = fit.coefficients[:p], fit.coefficients[p:] * panel.index.std(axis=0)
    shift = panel.linear.mean(axis=0) - np.average(panel.linear, axis=0, weights=panel.trials)
    state = fit.estimate.state.copy()
    state[:size] += shift @ beta
    state[size:-2] = np.append(beta * panel.linear.std(axis=0), alpha / linalg.norm(alpha))
    return replace(fit.estimate, state=state)


@pytest.mark.parametrize("file", ["blues.csv", "respiratory.csv"])
def test_gee_wald_agrees_with_r(file):
    data, expected = pd.read_csv(DATA / file), REFERENCE[REFERENCE.file == file]
    if file == "respiratory.csv":
        linear, groups = np.c_[data.treat == "P", data.baseline], 1000 * data.center + data.id
        panel = Panel.from_arrays(data.outcome, linear, data.age, groups, data.visit)
    else:
        data["stayed"] = data.groupby("id").bdi.shift(-1).notna()
        data = data.dropna()
        y, time, arm = data.bdi, data.month, data.treatment == "TAU"
        dropout = Dropout(np.c_[time**0, time == 4, time == 6, arm, y], data.stayed, time < 8)
        linear = np.c_[arm, data.baseline]
        panel = Panel.from_arrays(y, linear, time, data.id, time, dropout=dropout)
    family, corr = expected[["family", "corr"]].iloc[0]
    fit = fit_panel(panel, family, corr=corr, method="gee-wald", basis_size=4)
    assert np.abs((fit.coefficients[:2] - expected.estimate) / expected.std_error).max() < 0.05
    assert np.abs(fit.std_errors[:2] / expected.std_error - 1).max() < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_the_scale_of_the_weights_changes_nothing(simulate, method):
    panel = simulate("poisson")
    weights = np.random.default_rng(3).uniform(1, 5, panel.n_subjects)[subject_of(panel)]
    one, other = (
        fit_panel(replace(panel, weights=scale * weights), "poisson", method=method)
        for scale in (1e-6, 1e9)
    )
    assert one.coefficients == pytest.approx(other.coefficients, abs=1e-7)
    assert one.interval(0).lower == pytest.approx(other.interval(0).lower, abs=1e-6)
    assert one.qic == pytest.approx(other.qic)


@pytest.mark.parametrize("corr", ["independence", "exchangeable", "ar1", "unstructured"])
def test_a_whole_weight_gives_the_estimate_of_repeated_subjects(simulate, corr):
    panel = simulate("negative-binomial")
    subject = subject_of(panel)
    copies = 1 + subject % 3
    rows = np.concatenate([np.flatnonzero(copies > k) for k in range(3)])
    copy = np.concatenate([np.full((copies > k).sum(), k) for k in range(3)])
    columns = (panel.response, panel.linear, panel.index, subject, panel.time, panel.offset)
    y, x, z, labels, time, offset = (column[rows] for column in columns)
    repeated, weighted = (
        fit_panel(each, "negative-binomial", corr=corr, method="gee-wald", basis_size=5)
        for each in (
            Panel.from_arrays(y, x, z, 3 * labels + copy, time, offset),
            replace(panel, weights=copies.astype(float)),
        )
    )
    assert weighted.coefficients == pytest.approx(repeated.coefficients, abs=3e-4)
    for name in ("rho", "dispersion", "overdispersion"):
        assert getattr(weighted, name) == pytest.approx(getattr(repeated, name), abs=1e-4)


@pytest.mark.parametrize(
    ("method", "criterion"),
    [("gee-wald", "bic"), ("gee-wald", "cv"), ("profile-bel", "aic"), ("stable-bel", "bic")],
)
def test_counts_agree_with_single_trials(method, criterion):
    rng = np.random.default_rng(4)
    subject, x, z = np.arange(200) // 4, rng.normal(size=200), rng.normal(size=(200, 2))
    trials = rng.integers(1, 8, 200) + 10 * (z[:, 0] > 0.5)
    xi = 0.5 * x + np.sin(2 * z @ [0.6, 0.8]) + rng.normal(0, 0.5, 50)[subject]
    successes, rows = rng.binomial(trials, special.expit(xi)), np.repeat(np.arange(200), trials)
    y = np.concatenate([np.arange(m) < s for m, s in zip(trials, successes, strict=True)])
    counts, single = (
        fit_panel(panel, "binomial", corr="independence", method=method, criterion=criterion)
        for panel in (
            Panel.from_arrays(successes / trials, x, z, subject, trials=trials),
            Panel.from_arrays(y, x[rows], z[rows], subject[rows]),
        )
    )
    assert counts.basis_size == single.basis_size
    slack = (0.05 if method == "stable-bel" else 0.01) * single.std_errors.min()
    assert counts.coefficients == pytest.approx(single.coefficients, abs=slack)
    for position in (0, 1):
        one, other = counts.interval(position), single.interval(position)
        assert (one.lower, one.upper) == pytest.approx((other.lower, other.upper), abs=slack)


def test_weighted_innovations_are_unbiased_where_symmetric_weights_are_not(plain):
    """The trap is W^1/2 V^-1 W^1/2. Here it has the true curve and correlation to help it."""
    panel = leaving(5, n=40_000)
    fits = {
        corr: fit_panel(panel, corr=corr, method="gee-wald", basis_size=6) for corr in CORRELATIONS
    }
    for fit in fits.values():
        assert abs(fit.coefficients[0] - 1) < 3 * fit.std_errors[0]
    fit = fits["exchangeable"]
    columns = np.c_[
        panel.linear, np.ones(panel.n_rows), panel.response - np.sin(panel.index @ [0.6, 0.8])
    ]
    columns *= fit.dropout.weights[:, None] ** 0.5
    totals, rho = np.add.reduceat(columns, panel.starts[:-1]), 1 / 1.36
    gram = columns.T @ columns - totals.T * (rho / (1 - rho + rho * np.diff(panel.starts))) @ totals
    trap = linalg.solve(gram[:2, :2], gram[:2, 2])[0]
    assert abs(trap - 1) > 5 * fit.std_errors[0]


@pytest.mark.parametrize("method", ["profile-bel", "stable-bel"])
def test_tests_and_bands_allow_for_estimated_weights(method):
    panel = leaving(6, n=1500, pull=1.2)
    estimated = fit_panel(panel, corr="independence", method=method, basis_size=6)
    known = replace(panel, dropout=None, weights=estimated.dropout.weights)
    known = fit_panel(known, corr="independence", method=method, basis_size=6)
    assert estimated.coefficients == pytest.approx(
        known.coefficients, abs=0.1 * known.std_errors.min()
    )
    error = estimated.std_errors[0]
    assert error < known.std_errors[0]
    nearby = {0: estimated.coefficients[0] + 0.1 * error}
    wald = fit_panel(panel, corr="independence", method="gee-wald", basis_size=6).std_errors[0]
    assert estimated.test(nearby).statistic == pytest.approx((0.1 * error / wald) ** 2, rel=0.05)
    # The same resamples serve both fits, so the ratio of their spreads has little noise.
    spreads = [
        bootstrap.resample(fit._subjects, 200, np.random.default_rng(0))[:, fit.basis_size].std()
        for fit in (estimated, known)
    ]
    ratio = wald / fit_panel(known.panel, method="gee-wald", basis_size=6).std_errors[0]
    assert spreads[0] / spreads[1] == pytest.approx(ratio, abs=(1 - ratio) * 0.75)


@pytest.mark.parametrize("corr", ["exchangeable", "unstructured", "mixed"])
def test_bootstrap_refits_keep_the_weights_and_the_correlation(corr):
    """With one curve of one column the model is linear, so refits scatter as the sandwich says."""
    panel = leaving(7, n=1000)
    weights = np.where(panel.response[panel.starts[:-1]] > 0, 5.0, 1.0)[subject_of(panel)]
    panel = replace(panel, index=panel.linear, linear=panel.index, weights=weights)
    fit = fit_panel(panel, corr=corr, method="gee-wald", basis_size=2)
    band = fit.band(resamples=300, seed=0, grid_size=3)
    middle = (band.upper + band.lower) / 2
    assert (np.abs(middle - band.estimate) < 0.15 * (band.upper - middle)).all()


def test_weights_that_vary_within_subjects_force_independence(simulate):
    panel = simulate("gaussian")
    panel = replace(panel, weights=np.random.default_rng(8).uniform(1, 3, panel.n_rows))
    fit, independent = fit_panel(panel, corr="ar1"), fit_panel(panel, corr="independence")
    assert fit.corr == "independence"
    assert "in place of ar1" in fit.concerns["varying-weights"]
    assert fit.coefficients == pytest.approx(independent.coefficients)
    assert "varying-weights" not in independent.concerns


@pytest.mark.parametrize("safe", [0, 1])
def test_a_visit_after_which_nobody_leaves(safe):
    """It adds nothing to the model, whether or not it is the reference level."""
    panel = leaving(9)
    design, stayed, at_risk = panel.dropout
    keep = np.isin(
        subject_of(panel), subject_of(panel)[(panel.time == safe) & ~stayed], invert=True
    )
    y, x, z, subject, time, stayed, at_risk = (
        column[keep]
        for column in (
            panel.response,
            panel.linear,
            panel.index,
            subject_of(panel),
            panel.time,
            stayed,
            at_risk,
        )
    )
    design = np.c_[time**0, time == 1, time == 2, time == 3, y]
    panel = Panel.from_arrays(y, x, z, subject, time, dropout=Dropout(design, stayed, at_risk))
    fit = fit_panel(panel)
    rows = at_risk & (time != safe)
    logit = sm.Logit(stayed[rows], design[rows][:, [0, 2, 4]]).fit(disp=0)
    assert fit.dropout.coefficients[4] == pytest.approx(logit.params[2])
    assert fit.dropout.std_errors[4] == pytest.approx(logit.bse[2])
    assert fit.dropout.staying[rows] == pytest.approx(logit.predict())
    assert np.isinf(fit.dropout.std_errors[1]) and np.isnan(fit.dropout.coefficients[3])
    assert len(fit.dropout.score_basis(panel.starts)) == 3
    assert fit.interval(0).converged and "extreme-dropout" not in fit.concerns


def test_extreme_weights_are_reported():
    panel = leaving(10)
    design, stayed, at_risk = panel.dropout
    doomed = np.c_[design, ~stayed & (panel.response > 1)]
    assert (
        "extreme-dropout"
        in fit_panel(replace(panel, dropout=Dropout(doomed, stayed, at_risk))).concerns
    )
    weights = np.where(subject_of(panel) == 0, 100.0, 1.0)
    assert "extreme-weights" in fit_panel(replace(panel, weights=weights)).concerns


def test_bad_input_is_named():
    panel = leaving(11)
    design, stayed, at_risk = panel.dropout
    columns = (panel.response, panel.linear, panel.index, subject_of(panel), panel.time)
    third = np.arange(panel.n_rows) == 3
    for message, extra in {
        "weights cannot be negative, but row 3": {"weights": np.where(third, -1, 1)},
        "weights is missing or infinite in row 3": {"weights": np.where(third, np.nan, 1)},
        "weights are zero in every row": {"weights": 0 * third},
        "trials cannot be negative": {"trials": np.where(third, -1, 1)},
        "trials need the binomial family": {"trials": 1 + third},
        "nobody drops out": {"dropout": Dropout(design, at_risk, at_risk)},
        "leaves and is seen again": {"dropout": Dropout(design, ~stayed, at_risk)},
        "column 2 of the dropout model is collinear": {
            "dropout": Dropout(np.c_[design, 1 - design[:, 1]], stayed, at_risk)
        },
    }.items():
        with pytest.raises(InputError, match=message):
            fit_panel(Panel.from_arrays(*columns, **extra))


@pytest.mark.parametrize("corr", ["independence", "ar1", "exchangeable"])
def test_a_design_taken_in_portions_keeps_the_weights(monkeypatch, corr):
    panel = leaving(0)
    whole = fit_panel(panel, corr=corr).std_errors
    monkeypatch.setattr(passes, "PORTION_ROWS", 50)
    np.testing.assert_allclose(fit_panel(panel, corr=corr).std_errors, whole, rtol=1e-6)
