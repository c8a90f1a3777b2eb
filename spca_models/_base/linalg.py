"""Small NumPy routines that the bounds and heuristics share."""

import math

import numpy as np

from spca_models._base.types import Array, Indices

EPSILON = float(np.finfo(np.float64).eps)


def top_sum(values: Array, count: int) -> Array:
    """The sum of the `count` largest entries along the last axis, or of all if there are fewer."""
    size = values.shape[-1]
    if 0 < count < size:
        values = np.partition(values, size - count, axis=-1)
    return np.asarray(values[..., max(size - count, 0) :].sum(axis=-1))


def top_indices(values: Array, count: int) -> Indices:
    """The sorted positions of the `count` largest entries along the last axis."""
    count = min(count, values.shape[-1])
    return np.sort(np.argpartition(-values, count - 1, axis=-1)[..., :count], axis=-1)


def power_of_two(magnitude: float) -> float:
    """The power of two nearest to `magnitude`, or 1 for zero. Dividing by it is free of rounding."""
    return math.ldexp(1.0, min(round(math.log2(magnitude)), 1023)) if magnitude > 0 else 1.0


def eigen_seconds(order: int) -> float:
    """A cautious estimate of one dense eigendecomposition, which cannot be interrupted."""
    return order**3 / 4e9


def fix_signs(vectors: Array) -> Array:
    """Flip columns so that the largest entry of each is positive."""
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return np.asarray(np.where(largest < 0, -vectors, vectors) + 0.0)


def adjusted_variances(gram: Array) -> Array:
    """The variance of each score once the earlier scores are regressed out, from their covariance WᵀΣW.

    This is the squared diagonal of the Cholesky factor (Zou, Hastie and Tibshirani, "Sparse Principal
    Component Analysis"), extended to singular matrices.
    """
    if len(gram) == 1:
        return np.array(gram[0])
    residual = gram.copy()
    floor = len(gram) * EPSILON * np.abs(gram).max(initial=0.0)
    for i in range(len(gram)):
        if residual[i, i] > floor:
            column = residual[i + 1 :, i]
            residual[i + 1 :, i + 1 :] -= np.outer(column, column / residual[i, i])
    return np.diag(residual).copy()


def indicator(size: int, features: Indices) -> Array:
    """A vector with ones at these features, and zeros elsewhere."""
    return np.isin(np.arange(size), features).astype(float)
