"""groups=None, and terms within and between subjects, against columns made by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import blockel
from blockel import InputError

SPLIT = "y ~ within(x) + between(x) + si(z1, within(log(z2 + 9)))"


@pytest.fixture
def data(simulate):
    return simulate(0).sample(frac=1, random_state=0)


def by_hand(data):
    means = data.assign(z=np.log(data.z2 + 9)).groupby("id")[["x", "z"]].transform("mean")
    return data.assign(wx=data.x - means.x, bx=means.x, wz=np.log(data.z2 + 9) - means.z)


@pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
def test_within_and_between_are_the_columns_made_by_hand(data):
    data.loc[3, "y"] = np.nan  # The means are those of the rows used.
    ours, made = blockel.fit(SPLIT, data, "id", "t"), by_hand(data.dropna())
    peer = blockel.fit("y ~ wx + bx + si(z1, wz)", made, "id", "t")
    names = ["within(x)", "between(x)", "z1", "within(log(z2 + 9))"]
    assert list(ours.params.index) == list(ours.effects().index) == names
    assert_allclose(ours.effects(data=data.dropna()), peer.effects(), rtol=1e-4)
    assert blockel.compare([ours, peer], folds=3).difference.max() < 1e-3
    ours.save("fit.blockel")
    strangers = data.assign(id=data.id + 1000, x=data.x**2)
    for each in (ours, blockel.load("fit.blockel"), pickle.loads(pickle.dumps(ours))):
        assert_allclose(each.predict(made.head(2)), peer.fittedvalues.head(2), atol=1e-4)
        assert_allclose(each.predict(strangers), peer.predict(by_hand(strangers)), atol=1e-4)
        assert_allclose(each.means("between(x)").upper, peer.means("bx").upper, atol=1e-4)
    old, new = (
        strangers[strangers.t < 4],
        strangers[(strangers.t == 4) & strangers.id.isin(strangers.id[strangers.t < 4])],
    )
    assert np.isfinite(ours.predict(new, interval="prediction", history=old)).all(axis=None)
    with pytest.raises(InputError, match=r"within\(x\) needs each row's subject.*'id'"):
        ours.predict(data.drop(columns="id"))


@pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
def test_a_saved_split_is_checked_like_any_term(data):
    blockel.fit("y ~ within(x.pow(2)) + si(z1)", data, "id").save("fit.blockel")
    with pytest.raises(InputError, match="not known to be safe"):
        blockel.load("fit.blockel")


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        ("y ~ within(arm)", {}, "one column of numbers"),
        ("y ~ within(arm == 'treated')", {}, "does not vary within subjects"),
        ("y ~ within(scale(x))", {}, "Apply such a transform outside"),
        ("y ~ between(x - x.mean())", {}, "depends on the other rows"),
        ("y ~ within(between(x))", {}, "takes one column or transform"),
        ("y ~ within(x, z2)", {}, "takes one column or transform"),
        ("y ~ between(y)", {}, "is the response"),
        ("within(y) ~ x", {}, "belongs after the ~"),
        ("y ~ x + within(x) + between(x)", {}, "collinear"),
        ("y ~ x", {"dropout": "within(x)"}, "dropout model: within"),
        ("y ~ within(x)", {"groups": None}, r"within\(x\) needs subjects.*groups=None"),
        ("y ~ x", {"groups": None, "corr": "ar1"}, "corr='ar1' needs subjects"),
        ("y ~ x", {"groups": None, "dropout": "y"}, "dropout= needs subjects"),
    ],
)
def test_refusals(data, formula, more, message):
    with pytest.raises(InputError, match=message):
        blockel.fit(f"{formula} + si(z1)", data, **{"groups": "id", "time": "t"} | more)


def test_without_groups_each_row_is_a_subject(data, command):
    formula = "y ~ x + arm + si(z1)"
    ours = blockel.fit(formula, data, None)
    with pytest.warns(blockel.BlockelWarning, match="single row.*groups=None"):
        peer = blockel.fit(
            formula, data.assign(row=np.arange(len(data))), "row", corr="independence"
        )
    assert not any("single row" in note for note in ours.notes)
    pd.testing.assert_frame_equal(ours.table(), peer.table())
    assert_allclose(
        ours.means("arm", data=data, population=True).upper,
        peer.means("arm", population=True).upper,
    )
    assert {*ours.influence().index} == {*data.index}
    assert blockel.compare([ours, ours], folds=2).failed_folds.sum() == 0
    ours.save("fit.blockel")
    loaded = blockel.load("fit.blockel")
    assert f"{len(data)} independent rows" in str(loaded.summary())
    assert np.isfinite(loaded.predict(data, interval="prediction")).all(axis=None)
    with pytest.raises(InputError, match=r"history=.*groups=None"):
        loaded.predict(data, interval="prediction", history=data)
    with pytest.raises(TypeError, match="groups"):
        blockel.fit(formula, data)
    data.to_csv("rows.csv", index=False)
    words = ["fit", "rows.csv", "--formula", formula, "--json", "--report", "page.html"]
    assert command(*words, "--groups", "none").json["n_subjects"] == len(data)
    assert command(*words).status == 2
