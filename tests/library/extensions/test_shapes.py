"""A formula without a curve, and curves of a given shape."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import blockel
from blockel import InputError, options

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
PEERS = {
    "gaussian": sm.families.Gaussian,
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}


@pytest.mark.parametrize("family", PEERS)
@pytest.mark.parametrize("terms", ["1", "x + z1", "arm * x + np.abs(z1)"])
def test_a_formula_without_a_curve_is_a_linear_gee(simulate, family, terms):
    data = simulate(0, family)
    ours = blockel.fit(
        f"y ~ {terms}", data, "id", family=family, corr="independence", method="gee-wald"
    )
    peer = sm.GEE.from_formula(f"y ~ {terms}", "id", data, family=PEERS[family]()).fit()
    assert ours.params.index[0] == "Intercept"
    assert ours.params.to_dict() == pytest.approx(peer.params.to_dict(), abs=1e-6)
    assert ours.bse.to_dict() == pytest.approx(peer.bse.to_dict(), abs=1e-6)
    expected = peer.get_prediction(data).summary_frame()[["mean", "mean_ci_lower", "mean_ci_upper"]]
    assert_allclose(ours.predict(data, interval=True), expected, atol=1e-5)


def test_a_straight_curve_is_the_linear_model(simulate):
    data = simulate(0, "poisson")
    line, curve = (
        blockel.fit(
            f"y ~ x + {terms}", data, "id", family="poisson", corr="independence", method="gee-wald"
        )
        for terms in ("z1 + z2", "si(z1, z2, shape='straight')")
    )
    assert_allclose(curve.effects(), line.effects(), atol=1e-4)


@pytest.mark.parametrize(("shape", "sign"), [("'increasing'", 1), ("decreasing", -1)])
def test_a_monotone_curve_sets_the_signs_of_its_weights(simulate, shape, sign):
    fit = blockel.fit(f"y ~ x + si(z2, z1, z3, shape={shape})", simulate(0), "id", "t")
    assert (sign * np.diff(fit.band(resamples=20).estimate) > -1e-9).all()
    assert_allclose(sign * fit.direction, np.array([-1, 2, 2]) / 3, atol=0.1)


@pytest.mark.parametrize(
    ("terms", "method"),
    [
        *(("arm + x", method) for method in options.METHODS),
        ("1", "stable-bel"),
        ("offset(z1 / 9)", "stable-bel"),
        *(
            (f"arm + x + si(z2, z1, shape='{shape}')", "stable-bel")
            for shape in ("straight", "free", "increasing")
        ),
    ],
)
def test_all_of_the_result_works(simulate, terms, method):
    data = simulate(0, "poisson")
    fit = blockel.fit(f"y ~ {terms}", data, "id", "t", family="poisson", method=method)
    fit.save("fit.blockel")
    for kept in (blockel.load("fit.blockel"), pickle.loads(pickle.dumps(fit))):
        assert str(kept.summary()) == str(fit.summary())
        pd.testing.assert_frame_equal(kept.effects(), fit.effects())
        assert_allclose(kept.predict(data), fit.fittedvalues, rtol=1e-4)
        assert blockel.compare([kept, fit], folds=2).difference.tolist() == [0, 0]
    assert [row["term"] for row in fit.to_dict()["terms"]] == list(fit.table().index)
    assert np.isfinite(fit.predict(data, interval="prediction", history=data)).all(axis=None)
    fit.plot_checks()
    fit.report("page.html", resamples=20)
    page = Path("page.html").read_text("utf-8")
    assert "<h2>Checks" in page and ("<h2>Curves" in page) == ("si(" in terms)
    if "arm" in terms:
        assert fit.pairs("arm").estimate.iloc[0] == pytest.approx(fit.params["arm[T.treated]"])
        assert fit.means("arm").estimate[0] == pytest.approx(
            fit.predict(data.assign(arm="control")).mean()
        )


def test_what_needs_a_curve_says_that_there_is_none(simulate, command):
    fit = blockel.fit("y ~ x", simulate(0), "id")
    for ask in (
        fit.band,
        fit.plot,
        lambda: fit.test_curve("flat"),
        lambda: fit.predict(kind="index"),
    ):
        with pytest.raises(InputError, match="has no curve"):
            ask()
    assert fit.curves.empty and fit.curve_tests().empty and not fit.direction
    words = ["fit", "example:epil", "--formula", "y ~ trt", "--groups", "subject"]
    assert command(*words, "--json").json["direction"] == {}
    assert "has no curve" in command(*words, "--plot", "curve.png").err


@pytest.mark.parametrize(
    ("terms", "method", "message"),
    [
        ("0 + arm", "stable-bel", "always has an intercept"),
        ("x - 1", "stable-bel", "always has an intercept"),
        ("", "stable-bel", "nothing after the ~"),
        ("x + I(2 * x)", "stable-bel", "collinear"),
        ("si(x, shape='convex')", "stable-bel", "no shape 'convex'"),
        ("si(x, shape='free', shape='free')", "stable-bel", "one shape="),
        ("si(x, shape='increasing')", "gee-wald", "increasing.*stable-bel"),
    ],
)
def test_refusals(simulate, terms, method, message):
    with pytest.raises(InputError, match=message):
        blockel.fit(f"y ~ {terms}", simulate(0), "id", method=method)
