"""Removing a component from a matrix."""

from typing import Any

import numpy as np

from spca_models._covariance import Covariance, Dense, Gram
from spca_models._gram_plus_sparse import GramPlusSparse
from spca_models._types import Array


def deflate(covariance: Covariance, vector: Array) -> Covariance:
    """(I − xxᵀ) Σ (I − xxᵀ) for a sparse unit vector x, in the same units. A factor stays a factor.

    This is the projection deflation of Mackey, "Deflation Methods for Sparse PCA".
    """
    if isinstance(covariance, GramPlusSparse):
        return GramPlusSparse(
            _deflate_gram(covariance.gram, vector), _project(covariance.extra.factor, vector)
        )
    if isinstance(covariance, Gram):
        return _deflate_gram(covariance, vector)
    support = np.flatnonzero(vector)
    values, x = covariance.dense().copy(), vector[support]
    rows = values[support] - np.outer(x, x @ values[support])
    corner = rows[:, support] - np.outer(rows[:, support] @ x, x)
    rows[:, support] = (corner + corner.T) / 2
    values[support], values[:, support] = rows, rows.T
    return Dense(values, covariance.unit, covariance.semidefinite)


def _deflate_gram(gram: Gram, vector: Array) -> Gram:
    offset = None if gram.offset is None else _project(gram.offset, vector)
    return Gram(_project(gram.factor, vector), offset, gram.unit)


def _project(factor: Any, vector: Array) -> Any:
    """(I − xxᵀ) F. Only the rows on the support of x change."""
    if isinstance(factor, np.ndarray):
        support = np.flatnonzero(vector)
        projected = factor.copy()
        projected[support] -= np.multiply.outer(vector[support], vector[support] @ factor[support])
        return projected
    row = type(factor)(vector[None])
    return (factor - row.T @ (row @ factor)).tocsr()
