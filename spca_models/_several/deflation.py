"""Removing a component from a matrix."""

from typing import Any

import numpy as np

from spca_models._covariance import Covariance, Dense, Gram
from spca_models._types import Array


def deflate(covariance: Covariance, vector: Array) -> Covariance:
    """(I − xxᵀ) Σ (I − xxᵀ) for a sparse unit vector x, in the same units. A factor stays a factor.

    This is the projection deflation of Mackey, "Deflation Methods for Sparse PCA".
    """
    if isinstance(covariance, Gram):
        offset = None if covariance.offset is None else _project(covariance.offset, vector)
        return Gram(_project(covariance.factor, vector), offset, covariance.unit)
    support = np.flatnonzero(vector)
    values, x = covariance.dense().copy(), vector[support]
    rows = values[support] - np.outer(x, x @ values[support])
    corner = rows[:, support] - np.outer(rows[:, support] @ x, x)
    rows[:, support] = (corner + corner.T) / 2
    values[support], values[:, support] = rows, rows.T
    return Dense(values, covariance.unit, covariance.semidefinite)


def _project(factor: Any, vector: Array) -> Any:
    """(I − xxᵀ) F. Only the rows on the support of x change."""
    if isinstance(factor, np.ndarray):
        support = np.flatnonzero(vector)
        projected = factor.copy()
        projected[support] -= np.multiply.outer(vector[support], vector[support] @ factor[support])
        return projected
    row = type(factor)(vector[None])
    return (factor - row.T @ (row @ factor)).tocsr()
