"""A file that is damaged, foreign or forged is refused, and no code in it is run."""

import copy
import io
import json
import pickle
import zipfile
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest

import blockel
from blockel import InputError
from blockel.results.storage.safe_terms import UnsafeTerm, check_term

DOCUMENT = "blockel-fit.json"
# What a forged file would do if it were obeyed: make a file in the test's own folder.
TOUCH = "open('touched', 'w')"


@pytest.fixture
def saved(epil, fit_epil):
    fit = fit_epil(epil, "y ~ trt + scale(base) + si(age, period)", method="gee-wald")
    fit.table(), fit.band(resamples=20)
    fit.save("fit.blockel")
    return Path("fit.blockel")


class Parts:
    """The entries of a saved fit, to edit and pack again with valid checksums."""

    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            self.entries = {name: archive.read(name) for name in archive.namelist()}
        self.document = json.loads(self.entries[DOCUMENT])

    def change(self, where, value):
        """`value` may be a function of the old one."""
        if isinstance(where, str):
            where = [int(key) if key.isdigit() else key for key in where.split(".")]
        parent = reduce(getitem, where[:-1], self.document)
        old = parent[where[-1]]
        if isinstance(old, dict) and "npy" in old and callable(value):
            np.save(stream := io.BytesIO(), value(np.load(io.BytesIO(self.entries[old["npy"]]))))
            self.entries[old["npy"]] = stream.getvalue()
        else:
            parent[where[-1]] = value(old) if callable(value) else value
        return self

    def load(self, compression=zipfile.ZIP_STORED):
        with zipfile.ZipFile("edited.blockel", "w", compression) as archive:
            for name, content in (self.entries | {DOCUMENT: json.dumps(self.document)}).items():
                archive.writestr(name, content)
        return blockel.load("edited.blockel")


def test_packing_again_changes_nothing(saved):
    assert Parts(saved).load().to_dict() == blockel.load(saved).to_dict()
    swapped = Parts(saved).change("fit.data.index", lambda z: np.asfortranarray(z, ">f8"))
    assert swapped.load().to_dict() == blockel.load(saved).to_dict()
    with pytest.raises(InputError, match="compression"):
        Parts(saved).load(zipfile.ZIP_DEFLATED)


def test_a_file_cut_short(saved):
    content = saved.read_bytes()
    for size in [*range(46, len(content), 997), len(content) - 1]:
        saved.write_bytes(content[:size])
        with pytest.raises(InputError, match="incomplete"):
            blockel.load(saved)


def test_a_flipped_bit_is_noticed_or_harmless(saved):
    content, expected = saved.read_bytes(), blockel.load(saved).to_dict()
    rng, refused = np.random.default_rng(0), 0
    for position in [*rng.integers(len(content), size=60), *-rng.integers(1, 1200, size=60)]:
        changed = bytearray(content)
        changed[position] ^= 1 << rng.integers(8)
        saved.write_bytes(changed)
        try:
            assert blockel.load(saved).to_dict() == expected
        except InputError:
            refused += 1
    assert refused > 60


def test_other_files(epil, fit_epil):
    Path("empty").touch()
    epil.to_csv("data.csv")
    np.savez("arrays.npz", x=[1])
    Path("fit.pickle").write_bytes(pickle.dumps(fit_epil(epil)))
    for name in ("empty", "data.csv", "arrays.npz", "fit.pickle"):
        with pytest.raises(InputError, match=f"'{name}': it was not written by FitResult.save"):
            blockel.load(name)
    for name, message in (("absent", "no such file"), (".", "a folder"), (3, "path of a file")):
        with pytest.raises(InputError, match=message):
            blockel.load(name)


class Touches:
    def __reduce__(self):
        return open, ("touched", "w")


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        ("format", 3, "has format 3.*Upgrade"),
        ("fit.curves", lambda curves: [*curves, {}], "'width' is missing"),
        ("fit.curves.0.width", 1, "the index has 2"),
        ("fit.method", "os", "unknown method"),
        ("fit.method", "naive-el", "'corr' is impossible"),
        ("fit.family", "binomial", "no link"),
        ("fit.solver.corr", "other", "unknown correlation"),
        ("fit.solver", lambda solver: solver | {"curve0.size": 10**9}, "'curve0.size' is missing"),
        ("fit.solver.state", lambda state: state[1:], "'state' is missing or impossible"),
        ("fit.solver.state", lambda state: 0 * state, "'state' is missing or impossible"),
        ("fit.solver.state", lambda state: np.append(state[:-2], [7, 0]), "impossible"),
        ("fit.solver.state", lambda state: np.append(state[0] + 1, state[1:]), "do not agree"),
        ("design.columns._blockel_1_", lambda codes: -codes, "without a level"),
        ("fit.data.linear", lambda x: x[1:], "wrong shape"),
        ("fit.data.linear", lambda x: x[:, 1:], "impossible"),
        ("fit.data.linear", lambda x: 2 * x, "do not agree"),
        ("fit.data.index", lambda z: z * np.nan, "not finite"),
        ("fit.data.index", lambda z: z.astype("f4"), "wrong shape or type"),
        ("fit.data.subject", lambda codes: codes[::-1], "not sorted"),
        ("fit.data.subject", lambda codes: codes * 10**9, "has no rows"),
        ("fit.data.position", lambda order: order + 1, "not an order"),
        ("fit.data.time", lambda time: 0 * time, "two rows at time"),
        ("fit.data.response", lambda y: -y, "cannot be negative"),
        ("fit.data.response", lambda y: np.array([Touches()]), "other than numbers"),
        ("fit.data.response", {"npy": "../data.npy"}, "is missing"),
        ("design.names", lambda names: names[1:], "names do not match"),
        ("design.recipe.transforms", [], "lost its constants"),
        ("design.variables.0.alias", "log", "alias"),
        ("design.rows", {"names": [None], "kind": "range", "range": [0, 5, 1]}, "row labels"),
        ("design.rows.names", [{"type": "eval", "parts": [TOUCH]}], "damaged"),
        ("design.linear.1.factors.0.code", TOUCH, "not known to be safe"),
        ("design.curves.0.terms.0.factors.0.code", TOUCH, "not known to be safe"),
        ("design.recipe.blocks.0.factors.0.code", TOUCH, "not known to be safe"),
        ("design.offsets", [TOUCH], "terms do not match"),
        ("design.response", TOUCH, "not known to be safe"),
        ("inference.p_values.0.position", 99, "out of range"),
    ],
)
def test_an_inconsistent_file(saved, where, value, message):
    with pytest.raises(InputError, match=f"Cannot load 'edited.blockel'.*{message}"):
        Parts(saved).change(where, value).load()
    assert not Path("touched").exists()


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        ("curve0.knots", lambda knots: knots[1:], "'curve0.knots' is missing or impossible"),
        ("curve0.knots", lambda knots: knots[::-1], "'curve0.knots' is missing or impossible"),
        ("curve0.knots", lambda knots: 2 * knots, "do not agree"),
        ("curve0.penalties", lambda weights: -weights, "'curve0.penalties' is missing"),
        ("whitening", lambda matrix: matrix[1:], "'whitening' is missing or impossible"),
        ("whitening", lambda matrix: matrix[::-1], "do not agree"),
    ],
)
def test_an_inconsistent_default_fit(epil, fit_epil, where, value, message):
    fit_epil(epil, "y ~ trt + si(age, base)", method="stable-bel").save("fit.blockel")
    with pytest.raises(InputError, match=message):
        Parts("fit.blockel").change(("fit", "solver", where), value).load()


def paths(node, start=()):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield (*start, key)
        yield from paths(node[key], (*start, key))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("value", [None, -1])
def test_any_field_may_hold_anything(saved, epil, value):
    """The file is refused, or gives a fit that works or says why it does not."""
    original, refused = Parts(saved), 0
    for where in paths(original.document):
        try:
            fit = copy.deepcopy(original).change(where, value).load()
            assert np.isfinite(fit.predict(epil[:2])).all()
            assert "Formula" in str(fit.summary())
        except InputError:
            refused += 1
    assert refused > 150
    assert not Path("touched").exists()


@pytest.mark.parametrize(
    "code",
    [
        "__import__('os')",
        "eval('x')",
        "np.load('file', allow_pickle=True)",
        "np.log.__self__",
        "np.lib.format",
        "np.log(x).to_csv('file')",
        "contr.mro()",
        "x.__class__",
        "x.to_csv('file')",
        "x.apply(log)",
        "x.astype(object) ** 10000000000",
        "x[0]",
        "other + x",
        "Q('x')",
        "(lambda: x)()",
        "[x for x in f]",
        "(y := x)",
        "f'{x.__class__}'",
        "log(*x)",
        "scale(x, **{'_state': 1})",
        "scale(x, _context=1)",
        "C(f, {**x})",
        "C(f, open)",
        "np.log(x, x)",
        "np.log(x, out=x)",
        "x + 9**9**9",
        "x + (9**64)**64",
        "x + 2**100000",
        "x + I(9)**I(99999999)",
        "x + 2**--99999999",
        "x + round(x.max())**round(x.max())",
        "x + round(5, -99999999999)",
        "x + round(center(9))**9999999999",
        "x + round(np.isin('a', ['a']) + 1)**9999999999",
        "x + np.power(9999999999 * 9999999999 * 9, 9999999999)",
        "x + ((1 < 2) + (1 < 2))**9999999999",
        "x + (~1)**9999999999",
        "x + (1 << 9999999999)",
        "x + 'a' * 9999999999",
        "x + [0] * 9999999999",
        "np.where(x > 0, f, f) * 9999999999",
        "np.where(x > 0, None, 9) ** 9999999999",
        "'%9999999999d' % x",
        "x + 99999999999999999999999",
        "poly(x, 1000000)",
        "bs(x, df=10 * 10000000)",
        "bs(x, None, None, 1000000)",
        "bs(bs(x, df=300), df=300)",
        "scale(x, center='\"')",
        "C(f, Treatment('`'))",
        "x +",
        "-" * 4000 + "x",
        "x\0",
    ],
    ids=lambda code: ascii(code[:40]),
)
def test_an_unsafe_term(code):
    with pytest.raises(UnsafeTerm):
        check_term(code, columns={"x", "f"}, factors={"f"})
