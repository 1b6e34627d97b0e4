"""An estimate as plain data, and back. The kernels check no bounds, so every shape is checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from blockel.errors import InputError
from blockel.estimation import splines, unstructured
from blockel.estimation.curves import VERDICTS, Curve
from blockel.estimation.estimate import Estimate, correlation_code
from blockel.estimation.sample import Sample
from blockel.estimation.selection import LARGEST_BASIS
from blockel.kernels.layout import Floats
from blockel.stable.knots import KnottedBasis


def to_plain(sample: Sample, estimate: Estimate) -> dict[str, Any]:
    """Arrays, numbers and text by name. What an estimate lacks is left out."""
    plain = {
        "state": estimate.state,
        "corr": estimate.corr,
        "declined": estimate.declined,
        "overdispersed": int(estimate.overdispersed),
        "converged": int(estimate.converged),
        "passes": int(estimate.passes),
        "predictor": estimate.predictor,
        "whitening": sample.whitening,
        "corr_parameters": estimate.corr_parameters,
    }
    for number, curve in enumerate(estimate.curves):
        parts = {
            "size": int(curve.size),
            "verdict": curve.verdict or None,
            "has_room": 1 if curve.has_room else None,
            "penalties": np.array(curve.penalties),
            "knots": curve.basis.knots if curve.basis else None,
            "rivals": np.array(curve.rivals) if curve.rivals else None,
            **{f"spared{level}": shapes for level, shapes in enumerate(curve.spared)},
        }
        plain |= {f"curve{number}.{name}": value for name, value in parts.items()}
    return {name: value for name, value in plain.items() if value is not None}


def from_plain(sample: Sample, plain: Mapping[str, Any]) -> tuple[Sample, Estimate]:
    """`sample` comes straight from the panel, and is whitened if the estimate's was."""
    if "whitening" in plain:
        whitening = _array(plain, "whitening", sample.q, sample.q)
        _require(np.linalg.matrix_rank(whitening) == sample.q, "whitening")
        sample = sample.whitened(whitening)
    curves = tuple(_curve(plain, sample, number) for number in range(len(sample.columns)))
    length = sum(curve.size * curve.levels for curve in curves) + sample.p + sample.q + 2
    corr, declined = plain.get("corr"), plain.get("declined")
    _require(isinstance(corr, str) and isinstance(declined, str), "corr")
    correlation_code(str(corr))
    estimate = Estimate(
        state=_array(plain, "state", length),
        curves=curves,
        corr=str(corr),
        overdispersed=bool(_count(plain, "overdispersed", 0, 1)),
        converged=bool(_count(plain, "converged", 0, 1)),
        passes=_count(plain, "passes", 0, 10**9),
        predictor=_array(plain, "predictor", sample.panel.n_rows),
        corr_parameters=_correlation(plain, sample, str(corr)),
        declined=str(declined),
    )
    lengths = [np.linalg.norm(estimate.direction(number)) for number in range(len(curves))]
    _require(
        np.allclose(lengths, 1) and abs(estimate.rho) <= 1 and estimate.overdispersion >= 0, "state"
    )
    return sample, estimate


def _curve(plain: Mapping[str, Any], sample: Sample, number: int) -> Curve:
    term, name = sample.panel.curves[number], f"curve{number}."
    size = _count(plain, name + "size", 2, LARGEST_BASIS)
    penalties = _array(plain, name + "penalties", term.levels)
    _require((penalties >= 0).all(), name + "penalties")
    basis = None
    spared: tuple[Floats, ...] = ()
    rivals: tuple[Floats, ...] = ()
    if name + "knots" in plain:
        basis = KnottedBasis(size, _array(plain, name + "knots", splines.spans(size) + 1))
        _require((np.diff(basis.knots) > 0).all(), name + "knots")
    if name + "spared0" in plain:
        spared = tuple(_array(plain, f"{name}spared{k}", size, None) for k in range(term.levels))
    if name + "rivals" in plain:
        rivals = tuple(_array(plain, name + "rivals", None, term.width))
    has_room, verdict = name + "has_room" in plain, plain.get(name + "verdict", "")
    _require(isinstance(verdict, str) and verdict in VERDICTS, name + "verdict")
    return Curve(
        size, term.width, tuple(penalties.tolist()), basis, spared, rivals, has_room, verdict
    )


def _correlation(plain: Mapping[str, Any], sample: Sample, corr: str) -> Floats | None:
    if corr == "mixed":
        mixture = _array(plain, "corr_parameters", 4)
        _require((mixture >= 0).all() and mixture[2:].all(), "corr_parameters")
        return mixture
    if corr == "unstructured":
        unstructured.check_visits(sample)
        matrix = _array(plain, "corr_parameters", *[len(sample.visit_times)] * 2)
        _require(np.linalg.eigvalsh(matrix)[0] > 0, "corr_parameters")
        return matrix
    return None


def _array(plain: Mapping[str, Any], name: str, *shape: int | None) -> Floats:
    """Finite numbers in that shape, where None is any length."""
    value = plain.get(name)
    _require(isinstance(value, np.ndarray) and value.dtype.kind in "fiu", name)
    array = np.array(value, float, order="C")
    fits = all(wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=False))
    _require(array.ndim == len(shape) and fits and np.isfinite(array).all(), name)
    return array


def _count(plain: Mapping[str, Any], name: str, lowest: int, highest: int) -> int:
    value = plain.get(name)
    _require(isinstance(value, int) and lowest <= value <= highest, name)
    return int(plain[name])


def _require(condition: Any, name: str) -> None:
    if not condition:
        raise InputError(f"the solver's {name!r} is missing or impossible")
