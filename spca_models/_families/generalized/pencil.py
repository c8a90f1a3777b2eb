"""Eigenproblems Av = λBv where B may be singular. A's largest entry and B's diagonal are near 1."""

import math
from typing import NamedTuple

import numpy as np

from spca_models._base.linalg import EPSILON, eigen_seconds
from spca_models._base.types import Array

DEPENDENT = 1e-12
"""A combination of features whose variance under B is below this counts as having none."""

# Where vᵀBv is that small, a bounded problem may still have vᵀAv and Av of about these sizes.
_FLAT = 100 * DEPENDENT
COUPLED = math.sqrt(_FLAT)
# With B's diagonal near 1, a vector with vᵀBv = 1 and a greater squared length loses digits to cancellation.
_LONG = 8.0


class PencilSpectrum(NamedTuple):
    """The eigenvalues and eigenvectors of a pair (A, B).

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


def spectrum(a: Array, b: Array) -> PencilSpectrum:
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
    return PencilSpectrum(values, basis @ vectors, null, ray)


def has_dependent(b: Array, k: int) -> bool:
    """Whether a pivoted factorisation of B shows a combination of 2 to k features that counts as having no variance."""
    from scipy.linalg import lapack, solve_triangular

    factor, order, rank, _ = lapack.dpstrf(b, tol=1e3 * DEPENDENT, lower=True)
    if rank in (0, len(b)):
        return False
    weights = solve_triangular(factor[:rank, :rank], factor[rank:, :rank].T, lower=True, trans="T")
    groups = [
        np.append(order[:rank][np.abs(column) > COUPLED], feature) - 1
        for feature, column in zip(order[rank:], weights.T, strict=True)
    ]
    # Several nearly dependent groups may fall below the cutoff only together.
    groups.append(np.unique(np.concatenate(groups)))
    blocks = (b[np.ix_(group, group)] for group in groups if 1 < len(group) <= k)
    return any(np.linalg.eigvalsh(block)[0] <= DEPENDENT for block in blocks)


def eigenvalue_range(a: Array, b: Array) -> tuple[float, float]:
    """The least and greatest finite eigenvalue, widened by their rounding error.

    The greatest bounds vᵀAv / vᵀBv for every v. It is infinite unless A plainly vanishes wherever B does.
    """
    values, vectors, null, ray = spectrum(a, b)
    if not len(values):
        return -math.inf, math.inf
    error = eigenvalue_error(a, b, values, vectors)
    bounded = ray is None and np.abs(a @ null).max(initial=0.0) <= 10 * DEPENDENT
    return float(values[0]) - error, float(values[-1]) + error if bounded else math.inf


def eigenvalue_error(a: Array, b: Array, values: Array, vectors: Array) -> float:
    """How far rounding may have moved the eigenvalues that `spectrum` gave."""
    # A's norm is taken at the scale of its own entries, as their squares may underflow.
    scale = float(np.abs(a).max()) or 1.0
    size = scale * np.linalg.norm(a / scale) + np.abs(values).max() * np.linalg.norm(b)
    return float(16 * EPSILON * size * np.square(vectors).sum())


def range_seconds(order: int) -> float:
    """A cautious estimate of `eigenvalue_range`, which cannot be interrupted."""
    return 4 * eigen_seconds(order)


def quotient(a: Array, b: Array, vector: Array) -> float:
    """vᵀAv / vᵀBv for a vector with vᵀBv near 1, to full precision however nearly singular B is."""
    if vector @ vector <= _LONG:
        return float(vector @ a @ vector / (vector @ b @ vector))
    high, low = _exact_product(vector[:, None], vector)
    top, bottom = (
        math.fsum([*leading.ravel().tolist(), float((rest + low * matrix).sum())])
        for matrix in (a, b)
        for leading, rest in [_exact_product(high, matrix)]
    )
    return top / bottom


def _exact_product(x: Array, y: Array) -> tuple[Array, Array]:
    """The rounded product and its error (Dekker, "A Floating-Point Technique for Extending the Available
    Precision")."""
    (x_high, x_low), (y_high, y_low), product = _halves(x), _halves(y), x * y
    return product, x_high * y_high - product + x_high * y_low + x_low * y_high + x_low * y_low


def _halves(x: Array) -> tuple[Array, Array]:
    """Two numbers of 26 bits each that sum to x."""
    spread = x * (2.0**27 + 1)
    high = spread - (spread - x)
    return high, x - high
