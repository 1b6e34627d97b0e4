"""The tests of a curve's shape: their level, their power and what they do not depend on."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from blockel import InputError, options
from blockel.arrays import Panel, fit_panel
from blockel.features.shape_tests import SMALLEST_P, Null

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


@pytest.mark.parametrize(("shape", "slope"), [("flat", 0), ("linear", 0.5)])
def test_p_values_are_uniform_under_the_hypothesis(shape, slope):
    rng, subject, found = np.random.default_rng(0), np.arange(240) // 4, []
    for _ in range(100):
        x, z = rng.normal(size=240), rng.normal(size=(240, 2))
        y = x + slope * z.sum(axis=1) + rng.normal(size=60)[subject] + rng.normal(size=240)
        found.append(fit_panel(Panel.from_arrays(y, x, z, subject)).test_curve(shape).p_value)
    assert stats.kstest(found, "uniform").pvalue > 0.01
    assert np.mean(np.array(found) <= 0.05) < 0.12


@pytest.mark.parametrize("method", options.METHODS)
@pytest.mark.parametrize("curve", [np.square, lambda u: np.sin(2 * u)])
def test_a_bend_is_found(trial, fit, method, curve):
    result = fit("y ~ x + si(a, b, dose)", trial(curve=curve), method=method)
    assert result.curve_tests().p_value.between(SMALLEST_P, 0.01).all()


@pytest.mark.parametrize("is_straight", [False, True])
def test_the_fit_under_the_hypothesis_is_statsmodels_gee(trial, fit, is_straight):
    data = trial("poisson").sort_values(["id", "t"])
    result = fit("y ~ x + si(a, b)", data, family="poisson", corr="exchangeable", method="gee-wald")
    structure = sm.cov_struct.Exchangeable()
    structure.dep_params, structure.update = result.rho, lambda _: None
    formula, family = "y ~ x" + " + a + b" * is_straight, sm.families.Poisson()
    peer = sm.GEE.from_formula(formula, "id", data, family=family, cov_struct=structure).fit()
    null = Null(result.panel_fit._subjects, 0, is_straight)
    assert_allclose(np.exp(null.fit.predictor), peer.fittedvalues, rtol=1e-4)


@pytest.mark.parametrize("method", ["stable-bel", "gee-wald"])
def test_units_labels_and_order_change_nothing(trial, fit, method):
    data, settings = trial(curve=np.zeros_like), {"method": method, "corr": "independence"}
    first = fit("y ~ x + si(a, b, dose)", data, **settings).curve_tests()
    moved = data.assign(a=5 - 100 * data.a, id=-data.id).sample(frac=1, random_state=1)
    second = fit("y ~ x + si(dose, a, b)", moved, **settings).curve_tests()
    assert first.p_value.min() > 0.01
    assert_allclose(second.p_value, first.p_value, rtol=0.02)


def test_each_of_several_curves_is_tested_beside_the_others(trial, fit):
    data = trial(n=600, curve=np.square).assign(dose=lambda rows: rows.dose + 3 * rows.a**2)
    result = fit("y ~ x + si(a, b) + si(dose) + si(t, by=arm)", data)
    rejected = (result.curve_tests().p_value < 0.01).tolist()
    assert rejected == [True, True, False, False, True, False]
    assert result.test_curve("Flat", curve="t")["p_value"] == SMALLEST_P
    with pytest.raises(InputError, match="Choose one with curve="):
        result.test_curve("flat")
    with pytest.raises(InputError, match="no shape to test 'bent'"):
        result.test_curve("bent", 0)


def test_an_index_of_few_values_has_few_departures(trial, fit):
    data = trial()
    assert fit("y ~ x + si(t)", data).test_curve("linear")["df"] == 2
    two = fit("y ~ x + si(t)", data[data.t.isin([0, 3])])
    assert np.isnan(two.test_curve("linear")["p_value"])
    assert two.test_curve("flat")["df"] == 1


def test_each_factor_gets_a_joint_test(trial, fit):
    result = fit("y ~ arm * x + male + C(t) + si(a, b)", trial())
    tests = result.term_tests()
    assert tests.df.to_dict() == {"arm": 2, "arm:x": 2, "C(t)": 3}
    assert tests.p_value["arm"] == result.test(["arm[T.low]", "arm[T.none]"])["p_value"]
