"""The usual linear answers to many columns, as rivals: a lasso, and non-negative least squares."""

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.optimize import nnls
from sklearn.linear_model import LassoCV
from sklearn.model_selection import GroupKFold

from blockel.panel import Floats

Solver = Callable[[Floats, Floats, np.ndarray], Floats]


def lasso(columns: Floats, target: Floats, subjects: np.ndarray) -> Floats:
    """With the penalty that does best on held-out subjects."""
    folds = list(GroupKFold(5).split(columns, groups=subjects))
    fit = LassoCV(alphas=15, eps=0.03, cv=folds, fit_intercept=False, tol=1e-3)
    return np.asarray(fit.fit(columns, target).coef_)


def non_negative(columns: Floats, target: Floats, _: np.ndarray) -> Floats:
    return np.asarray(nnls(columns, target)[0])


def linear_fit(
    solve: Solver, y: Floats, fixed: Floats, columns: Floats, subjects: np.ndarray, family: str
) -> tuple[Floats, Floats]:
    """The weights of `columns` and the fitted means, by reweighted least squares."""
    fixed = np.column_stack((np.ones(len(y)), fixed))
    columns, mean = columns / columns.std(axis=0), np.full(len(y), y.mean())
    for _ in range(1 if family == "gaussian" else 3):
        link, variance = {
            "gaussian": lambda mu: (mu, np.ones_like(mu)),
            "binomial": lambda mu: (special.logit(mu), mu * (1 - mu)),
            "poisson": lambda mu: (np.log(mu), mu),
        }[family](mean)
        roots = np.sqrt(variance)[:, None]
        both = roots * np.column_stack((link + (y - mean) / variance, columns))
        free = np.linalg.lstsq(roots * fixed, both)[0]
        left = both - roots * fixed @ free
        weights = solve(left[:, 1:], left[:, 0], subjects)
        predictor = fixed @ (free[:, 0] - free[:, 1:] @ weights) + columns @ weights
        inverse = {"gaussian": np.asarray, "binomial": special.expit, "poisson": np.exp}[family]
        mean = inverse(predictor)
    return weights, mean
