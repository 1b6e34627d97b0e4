"""A model without a curve, and one with a straight curve, are the linear GEE."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from blockel import InputError, options
from blockel.arrays import CurveTerm, Panel, fit_panel

PEERS = {
    "gaussian": sm.families.Gaussian,
    "binomial": sm.families.Binomial,
    "poisson": sm.families.Poisson,
}


def rebuilt(panel, linear, index, **more):
    subject = np.repeat(panel.subjects, np.diff(panel.starts))
    return Panel.from_arrays(
        panel.response, linear, index, subject, panel.time, panel.offset, **more
    )


def without_curve(panel):
    columns = np.column_stack((panel.linear, panel.index, np.ones(panel.n_rows)))
    return rebuilt(panel, columns, np.empty((panel.n_rows, 0)))


@pytest.mark.parametrize("family", PEERS)
def test_it_is_the_gee_of_statsmodels(simulate, family):
    panel = without_curve(simulate(family))
    fit = fit_panel(panel, family, corr="independence", method="gee-wald")
    subject = np.repeat(panel.subjects, np.diff(panel.starts))
    peer = sm.GEE(
        panel.response, panel.linear, subject, family=PEERS[family](), offset=panel.offset
    )
    found = peer.fit(ctol=1e-10)
    assert (fit.curves, fit.basis_size, fit.edf) == ((), 0, 0)
    assert_allclose(fit.coefficients, found.params, rtol=1e-5)
    assert_allclose(fit.std_errors, found.bse, rtol=1e-5)


@pytest.mark.parametrize("method", [name for name in options.METHODS if name != "gee-poly"])
@pytest.mark.parametrize("corr", ["ar1", "mixed"])
@pytest.mark.parametrize("family", PEERS)
def test_a_straight_curve_is_the_same_model(simulate, family, corr, method):
    panel = simulate(family)
    straight = rebuilt(panel, panel.linear, panel.index, curves=[CurveTerm(3, shape="straight")])
    line, plain = (
        fit_panel(each, family, corr=corr, method=method)
        for each in (straight, without_curve(panel))
    )
    slopes = plain.coefficients[2:5]
    assert_allclose(line.fitted, plain.fitted, atol=2e-3)
    assert_allclose(line.coefficients[2:], slopes / np.linalg.norm(slopes), atol=1e-3)
    assert_allclose(line.interval(0)[:2], plain.interval(0)[:2], atol=0.05 * plain.std_errors[0])
    assert plain.interval(5).converged and isinstance(plain.concerns, dict) and plain.qic > 0


def test_refusals(simulate):
    panel = simulate("gaussian")
    with pytest.raises(InputError, match="unknown shape 'convex'"):
        rebuilt(panel, panel.linear, panel.index, curves=[CurveTerm(3, shape="convex")])
    rising = rebuilt(panel, panel.linear, panel.index, curves=[CurveTerm(3, shape="increasing")])
    with pytest.raises(InputError, match="needs the method stable-bel"):
        fit_panel(rising, method="gee-wald")
