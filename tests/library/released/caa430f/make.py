"""Made the pickles and saved fits in this folder, and the released answers beside them.

It was run once, with the `src` of commit caa430f on PYTHONPATH. Do not run it with later code:
the files stand for what users have stored.
"""

import gzip
import json
import pickle
import warnings
from pathlib import Path

import pandas as pd

import blockel

BAND = {"resamples": 20, "seed": 1}
EPIL = {"groups": "subject", "time": "period", "family": "poisson"}
PIGS = {"groups": "Pig", "time": "Time"}
TRIAL = {"groups": ["center", "id"], "time": "visit", "family": "binomial"}
HERDS = {"groups": "herd", "time": "period", "family": "binomial"}
BLUES = {"groups": "id", "time": "month", "dropout": "C(month) + treatment + bdi"}
# A fit whose name ends in "used" is stored after its summary, tests and band.
CASES = {
    "curves-used": ("dietox", "Weight ~ Cu + si(Time) + si(Feed, Start)", PIGS),
    "groups-fresh": ("epil", "y ~ lbase + offset(lage) + si(age, by=trt)", EPIL),
    "weights-used": ("epil", "y ~ trt + period + si(lbase, age)", EPIL | {"weights": "weight"}),
    "varying-weights-fresh": (
        "epil",
        "y ~ trt + lbase + si(age)",
        EPIL | {"weights": "period", "corr": "ar1", "method": "gee-wald"},
    ),
    "cbind-used": ("cbpp", "cbind(incidence, size - incidence) ~ size + si(period)", HERDS),
    "trials-fresh": (
        "cbpp",
        "incidence ~ I(size > 15) + si(period)",
        HERDS | {"trials": "size", "method": "profile-bel", "link": "cloglog"},
    ),
    "dropout-used": ("blues", "bdi ~ treatment + drug + si(baseline, month)", BLUES),
    "dropout-profile-used": (
        "blues",
        "bdi ~ treatment + baseline + si(month)",
        BLUES | {"method": "profile-bel", "corr": "exchangeable"},
    ),
    "unstructured-used": (
        "respiratory",
        "outcome ~ treat + C(center) + si(baseline, age)",
        TRIAL | {"corr": "unstructured"},
    ),
    "mixed-fresh": (
        "dietox",
        "Weight ~ Evit + si(Time, log(Start))",
        PIGS | {"corr": "mixed", "family": "gamma", "basis_size": [6, 8], "criterion": "aic"},
    ),
}


def read(example):
    if example == "blues":  # That release did not bundle it.
        return pd.read_csv(Path(__file__).parents[4] / "src/blockel/data/blues.csv")
    data = blockel.load_example(example)
    if example == "dietox":
        return data[data.Pig.isin(pd.unique(data.Pig)[::2])]
    return data.assign(weight=1 + data.subject % 3) if example == "epil" else data


def answers(fit, data):
    rows = data.iloc[::29]
    return {
        "summary": str(fit.summary()),
        "params": fit.params.to_dict(),
        "rows": json.loads(rows.to_json(orient="records", double_precision=15)),
        "predictions": fit.predict(rows).tolist(),
        "fitted": fit.fittedvalues.iloc[::29].tolist(),
        "table": fit.table().to_dict("list"),
        "effects": fit.effects().to_dict("list"),
        "band": fit.band(**BAND).iloc[::20].select_dtypes(float).to_dict("list"),
        "notes": fit.notes[:],
        "dropout": None if fit.dropout is None else fit.dropout.to_dict("list"),
        "correlation": fit.correlation_parameters.to_dict(),
    }


def array_fits():
    """A fit to arrays holds its method, and so the functions that make up each variant."""
    from blockel.arrays import fit_panel

    panel = blockel.fit("y ~ trt + si(lbase, age)", read("epil")[:120], **EPIL).panel_fit.panel
    names = [f"stable-bel.{part}" for part in ("penalty", "overdispersion", "calibration", "band")]
    return {name: fit_panel(panel, "poisson", method=name) for name in names}


if __name__ == "__main__":
    warnings.simplefilter("ignore", blockel.BlockelWarning)
    folder = Path(__file__).parent
    for name, (example, formula, settings) in CASES.items():
        data = read(example)
        fit = blockel.fit(formula, data, **settings)
        assert fit.converged, name
        if name.endswith("used"):
            fit.summary(), fit.band(**BAND)
        (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(fit), mtime=0))
        fit.save(folder / f"{name}.blockel")
        lines = (f'"{key}": {json.dumps(value)}' for key, value in answers(fit, data).items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    stored = {name: (fit, fit.coefficients.tolist()) for name, fit in array_fits().items()}
    (folder / "arrays.pickle.gz").write_bytes(gzip.compress(pickle.dumps(stored), mtime=0))
