"""A result does not change when the data that it was fitted to do."""

import numpy as np
import pandas as pd
import pytest

import blockel


@pytest.mark.parametrize("step", [1, -1], ids=["sorted", "reversed"])
def test_a_result_keeps_nothing_of_the_callers_arrays(epil, step):
    names = ["subject", "period", "y", "lbase", "age", "base"]
    arrays = {name: np.array(epil[name], float)[::step].copy() for name in names}
    labels = np.arange(len(epil)) * 2

    def fit(data):
        formula = "y ~ lbase + log(base):age + si(period, age)"
        return blockel.fit(formula, data, "subject", "period", method="gee-wald")

    shared = pd.DataFrame(arrays, index=pd.Index(labels, copy=False), copy=False)
    assert np.shares_memory(shared["age"].to_numpy(), arrays["age"])
    expected = fit(pd.DataFrame({k: v.copy() for k, v in arrays.items()}, index=labels.copy()))
    found = fit(shared)
    for values in (*arrays.values(), labels):
        values[:] = 1
    pd.testing.assert_frame_equal(found.effects(), expected.effects())
    pd.testing.assert_frame_equal(found.influence(), expected.influence())
    pd.testing.assert_series_equal(found.resid, expected.resid)
