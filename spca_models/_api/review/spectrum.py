"""The ends of a matrix's spectrum, at the price of a few products with it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsymv

from spca_models._api.review.lanczos import eigenvalues_exceed, extreme_values
from spca_models._base.types import Array
from spca_models._core.covariance import Covariance, Dense, Gram

EXACT_FEATURES = 150
"""Up to this size no negative eigenvalue is missed."""

# Beyond this size a product with the matrix is worth BLAS's threads.
_KERNEL_FEATURES = 1000
_START = np.random.default_rng(0).standard_normal(_KERNEL_FEATURES)
_MOST_STEPS = 60
_TOLERANCE, _EXACT_TOLERANCE = 1e-6, 1e-13
# An eigenvalue counts as negative below this share of the largest magnitude, which is clear of single precision.
_NEGATIVE = 1e-5


class Spectrum(NamedTuple):
    """The largest eigenvalues, or None if they did not settle; and a value that the least one does not exceed."""

    largest: Array | None
    least: float


def negative_floor(covariance: Covariance, largest: Array | None) -> float:
    """The value below which an eigenvalue makes the matrix indefinite, and is not rounding error."""
    return -_NEGATIVE * max(covariance.largest, 0.0 if largest is None else float(largest[0]))


def spectrum(covariance: Covariance, count: int) -> Spectrum:
    """The `count` largest eigenvalues and the least, in the matrix's own unit."""
    size = covariance.size
    if count == 1 and isinstance(covariance, Dense) and size <= _KERNEL_FEATURES:
        tolerance = _EXACT_TOLERANCE if size <= EXACT_FEATURES else _TOLERANCE
        value, least = extreme_values(covariance.values, _START, tolerance, min(size, _MOST_STEPS))
        largest = None if math.isnan(value) else np.array([value])
        if size > EXACT_FEATURES or (
            largest is not None
            and (
                covariance.semidefinite
                or eigenvalues_exceed(covariance.values, negative_floor(covariance, largest))
            )
        ):
            return Spectrum(largest, least)
    if size > max(EXACT_FEATURES, 10 * count):
        return _block_lanczos(covariance, count)
    values = np.asarray(np.linalg.eigvalsh(covariance.block(np.arange(size))), dtype=float)
    return Spectrum(values[::-1][:count], float(values[0]))


def _block_lanczos(covariance: Covariance, count: int) -> Spectrum:
    size = covariance.size
    basis = products = np.zeros((0, size))
    block, before = np.random.default_rng(0).standard_normal((count, size)), np.full(count, np.inf)
    for _ in range(min(_MOST_STEPS, size // count)):
        for _ in range(2):
            block = np.linalg.qr((block - (block @ basis.T) @ basis).T)[0].T
        basis, block = np.vstack([basis, block]), _times(covariance, block)
        products = np.vstack([products, block])
        values = np.asarray(np.linalg.eigvalsh(basis @ products.T), dtype=float)
        largest = values[::-1][:count]
        if np.abs(largest - before).max() <= _TOLERANCE * np.abs(values).max():
            return Spectrum(largest, float(values[0]))
        before = largest
    return Spectrum(None, float(values[0]))


def entries(covariance: Covariance) -> int:
    """About how many numbers one product with the matrix reads."""
    return sum(int(part.size) for part in covariance.source() if part is not None)


def _times(covariance: Covariance, rows: Array) -> Array:
    """Each row times the matrix. `combine` would copy the matrix first."""
    if isinstance(covariance, Dense):
        # For one row, half of the matrix is all that must be read. Its transpose is in the order that BLAS takes.
        return rows @ covariance.values if len(rows) > 1 else dsymv(1.0, covariance.values.T, rows[0])[None]
    if not isinstance(covariance, Gram):
        return covariance.combine(np.tile(np.arange(covariance.size), (len(rows), 1)), rows)
    products = np.asarray(covariance.factor @ (covariance.factor.T @ rows.T)).T
    offset = covariance.offset
    return products if offset is None else products - np.outer(rows @ offset, offset)
