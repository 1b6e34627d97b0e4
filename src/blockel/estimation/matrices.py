"""Information matrices, outside the kernels."""

import numpy as np

from blockel.errors import FitError
from blockel.kernels.layout import Floats


def symmetric(lower: Floats) -> Floats:
    """The matrix with this lower triangle."""
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)


def inverse_root(information: Floats) -> Floats:
    """The inverse of the Cholesky factor, so that root.T @ root is the inverse."""
    diagonal = information.diagonal()
    if np.isfinite(information).all() and (diagonal > 0).all():
        scale = diagonal**-0.5
        try:
            return np.linalg.inv(np.linalg.cholesky(information * scale * scale[:, None])) * scale
        except np.linalg.LinAlgError:
            pass
    raise FitError(
        "the information matrix is singular: columns are collinear with each other or with "
        "the curve, the outcome is separated, or eta is flat and determines no direction"
    )


def precision(covariance: Floats) -> Floats:
    """The inverse of a covariance, which has none if few subjects determine a coefficient."""
    try:
        return np.asarray(np.linalg.inv(covariance), float)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(covariance, hermitian=True), float)
