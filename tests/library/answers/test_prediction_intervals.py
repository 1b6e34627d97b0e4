"""Intervals for a new response, against closed forms and fresh subjects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import blockel
from blockel import BlockelWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
RHO = 0.8


def panel(kind="gaussian", seed=0, n=400):
    """An AR(1) process of variance 1 drives the response."""
    rng = np.random.default_rng(seed)
    serial = rng.normal(size=(n, 4))
    for t in range(1, 4):
        serial[:, t] = RHO * serial[:, t - 1] + np.sqrt(1 - RHO**2) * serial[:, t]
    subject, t = np.divmod(np.arange(4 * n), 4)
    x, a = rng.uniform(-1, 1, (2, 4 * n))
    data = pd.DataFrame({"id": subject, "t": t, "x": x, "a": a, "n": rng.integers(20, 60, 4 * n)})
    link, serial = 0.5 * x + np.sin(a), serial.ravel()
    data["y"] = {
        "gaussian": lambda: link + serial,
        "skewed": lambda: link + serial + rng.exponential(size=4 * n),
        "poisson": lambda: rng.poisson(np.exp(2.5 + link + 0.6 * serial)),
        "gamma": lambda: np.exp(link + 0.6 * serial) * rng.gamma(10, 0.1, 4 * n),
        "binomial": lambda: rng.binomial(data.n, special.expit(link + serial)),
        "binary": lambda: np.where(link + serial > 1.5, "yes", "no"),
    }[kind]()
    return data.sample(frac=1, random_state=seed)


def ranges(result, new, history=None, **more):
    return result.predict(new, interval="prediction", history=history, **more)


@pytest.mark.parametrize("corr", ["ar1", "exchangeable", "independence"])
def test_the_ranges_are_those_of_the_true_process_under_any_working_correlation(fit, corr):
    result = fit("y ~ x + si(a)", panel(n=2000), corr=corr, method="gee-wald")
    data = panel(seed=1, n=50).sort_values(["id", "t"])
    new, last = data[data.t == 3], data[data.t == 2]
    alone, known = ranges(result, new), ranges(result, new, data)
    assert_allclose(alone.estimate, result.predict(new))
    assert_allclose(alone.upper - alone.lower, 2 * 1.96, rtol=0.05)
    residuals = (last.y - result.predict(last)).to_numpy()
    assert_allclose(known.estimate - alone.estimate, RHO * residuals, atol=0.12)
    assert_allclose(known.upper - known.lower, 2 * 1.96 * np.sqrt(1 - RHO**2), rtol=0.05)


@pytest.mark.parametrize("kind", ["skewed", "poisson", "gamma", "binomial"])
def test_fresh_responses_are_covered(fit, kind):
    family, trials = kind.replace("skewed", "gaussian"), "n" if kind == "binomial" else None
    result = fit("y ~ x + si(a)", panel(kind), family=family, trials=trials)
    data = panel(kind, seed=1, n=3000)
    new, lengths = data[data.t == 3], []
    y = new.y / new.n if trials else new.y
    for history in (None, data):
        found = ranges(result, new.drop(columns="y"), history, level=0.9)
        assert 0.025 < (y < found.lower).mean() < 0.075
        assert 0.025 < (y > found.upper).mean() < 0.075
        lengths.append((found.upper - found.lower).mean())
    assert lengths[1] < 0.93 * lengths[0]


def test_a_binary_range_leaves_out_only_an_unlikely_outcome(fit):
    result, data = fit("y ~ x + si(a)", panel("binary"), family="binomial"), panel("binary", 1)
    found = ranges(result, data, data)
    assert {*found.lower} | {*found.upper} == {0, 1}
    is_certain = found.lower == found.upper
    assert is_certain.mean() > 0.1
    assert (found.upper != (data.y == "yes"))[is_certain].mean() < 0.05
    never = data[data.y == "no"]
    assert (ranges(result, never, never).estimate <= result.predict(never) + 0.01).all()


def test_the_error_of_the_mean_counts(fit):
    result = fit("y ~ x + si(a)", panel(), method="gee-wald")
    new = pd.DataFrame({"x": [0, 40], "a": 0})
    widths, errors = (
        np.diff(result.predict(new, interval=kind)[["lower", "upper"]]).ravel() ** 2
        for kind in ("prediction", "confidence")
    )
    assert widths[1] - widths[0] == pytest.approx(errors[1] - errors[0], rel=0.15)


def test_only_the_subjects_earlier_responses_count(fit):
    data = panel(n=100)
    result, new = fit("y ~ x + si(a)", data), data[data.t == 2].head(5)
    expected = ranges(result, new, data[data.id.isin(new.id) & (data.t < 2)])
    others = pd.concat([data, new.assign(t=0.5, y=np.nan)])
    assert_allclose(ranges(result, new, others.assign(id=others.id.astype(str))), expected)
    with pytest.warns(BlockelWarning, match="no earlier response"):
        assert_allclose(ranges(result, new.assign(id=-1), data), ranges(result, new))
    assert ranges(result, new.assign(x=np.nan), data).isna().all(axis=None)
    assert_allclose(ranges(result, None), ranges(result, data))


def test_without_times_all_of_a_subjects_rows_count():
    rng, subject = np.random.default_rng(0), np.arange(6000) // 4
    data = pd.DataFrame({"id": subject, "a": rng.random(6000)})
    data["y"] = data.a + rng.normal(size=1500)[subject] + rng.normal(size=6000)
    result, old = blockel.fit("y ~ si(a)", data, "id"), data.head(3).assign(y=5.0)
    found = ranges(result, data[3:4], old).iloc[0]
    shift = 3 / 4 * (5 - result.predict(old)).mean()
    assert found.estimate - result.predict(data[3:4]).iloc[0] == pytest.approx(shift, rel=0.05)
    assert found.upper - found.estimate == pytest.approx(stats.norm.ppf(0.975) * 1.25**0.5, rel=0.1)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit, d: fit.predict(d, interval="yes"), "no interval 'yes'"),
        (lambda fit, d: fit.predict(d, interval=True, history=d), "history= needs interval"),
        (lambda fit, d: fit.predict(d, "link", interval="prediction"), "leave out kind"),
        (lambda fit, d: ranges(fit, d.drop(columns="n")), "trials.*no column 'n'"),
        (lambda fit, d: ranges(fit, d.drop(columns="id"), d), "needs each row's subject"),
        (lambda fit, d: ranges(fit, d, d.drop(columns="y")), "In the history.*no column 'y'"),
        (lambda fit, d: ranges(fit, d, d.assign(y=99)), "In the history.*not binomial"),
    ],
)
def test_refusals(fit, ask, message):
    data = panel("binomial", n=60)
    with pytest.raises(InputError, match=message):
        ask(fit("cbind(y, n - y) ~ x + si(a)", data, family="binomial"), data)


def test_the_command_predicts_from_a_history(fit, command):
    data = panel(n=60)
    result, new = fit("y ~ x + si(a)", data), data[data.t == 3]
    result.save("fit.blockel")
    data.to_csv("old.csv", index=False)
    new.to_csv("new.csv", index=False)
    flags = ["--interval", "prediction", "--history", "old.csv", "--json"]
    rows = command("predict", "fit.blockel", "new.csv", *flags).json["predictions"]
    assert_allclose([row["upper"] for row in rows], ranges(result, new, data).upper, rtol=1e-4)
