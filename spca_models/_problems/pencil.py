"""Eigenproblems Av = λBv where B may be singular. A's largest entry and B's diagonal are near 1."""

import math
from typing import NamedTuple

import numpy as np

from spca_models._linalg import EPSILON
from spca_models._types import Array

DEPENDENT = 1e-12
"""A combination of features whose variance under B is below this counts as having none."""

# Where vᵀBv is that small, a bounded problem may still have vᵀAv and Av of about these sizes.
_FLAT = 100 * DEPENDENT
COUPLED = math.sqrt(_FLAT)


class Spectrum(NamedTuple):
    """A pencil, taken apart.

    Attributes:
        values: The finite eigenvalues, in ascending order.
        vectors: Their eigenvectors, with VᵀBV = I.
        null: An orthonormal basis of the vectors on which both A and B vanish.
        ray: A vector v with Bv = 0 near which vᵀAv / vᵀBv has no upper bound, if there is one.
    """

    values: Array
    vectors: Array
    null: Array
    ray: Array | None = None


def spectrum(a: Array, b: Array) -> Spectrum:
    """Whiten B on its range, and maximise over its null space by a Schur complement of A."""
    variances, axes = np.linalg.eigh(b)
    live = variances > DEPENDENT
    basis, null, ray = axes[:, live] / np.sqrt(variances[live]), axes[:, ~live], None
    if null.size:
        curvatures, turn = np.linalg.eigh(null.T @ a @ null)
        null, concave = null @ turn, curvatures < -_FLAT
        pulls = np.abs(a @ null).max(axis=0) * ~concave
        if curvatures[-1] > _FLAT or pulls.max() > COUPLED:
            ray = null[:, -1 if curvatures[-1] > _FLAT else pulls.argmax()]
        basis = basis - (null[:, concave] / curvatures[concave]) @ (null[:, concave].T @ a @ basis)
        null = null[:, ~concave]
    values, vectors = np.linalg.eigh(basis.T @ a @ basis)
    return Spectrum(values, basis @ vectors, null, ray)


def eigenvalue_range(a: Array, b: Array) -> tuple[float, float]:
    """The least and greatest finite eigenvalue, widened by their rounding error.

    The greatest bounds vᵀAv / vᵀBv for every v. It is infinite unless A plainly vanishes wherever B does.
    """
    values, vectors, null, ray = spectrum(a, b)
    if not len(values):
        return -math.inf, math.inf
    size = np.linalg.norm(a) + np.abs(values).max() * np.linalg.norm(b)
    error = float(16 * EPSILON * size * np.square(vectors).sum())
    bounded = ray is None and np.abs(a @ null).max(initial=0.0) <= 10 * DEPENDENT
    return float(values[0]) - error, float(values[-1]) + error if bounded else math.inf
