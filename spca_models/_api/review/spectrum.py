"""The ends of a matrix's spectrum, at the price of a few products with it."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spca_models._api.review.lanczos import eigenvalues_exceed, extreme_values
from spca_models._base.types import Array
from spca_models._core.covariance import Covariance, Dense, Gram
from spca_models._core.result import Result

# Up to this size no negative eigenvalue is missed.
_EXACT_FEATURES = 150
# Beyond this size a product with the matrix is worth BLAS's threads.
_KERNEL_FEATURES = 1000
_START = np.random.default_rng(0).standard_normal(_KERNEL_FEATURES)
_MOST_STEPS = 60
_TOLERANCE, _EXACT_TOLERANCE, _ROUNDING = 1e-6, 1e-13, 1e-13
# An eigenvalue counts as negative below this share of the largest magnitude, which is clear of single precision.
_NEGATIVE = 1e-5
# A solve that was told to stop does not go on to the spectrum of a matrix with more entries than this.
_ENTRIES_AFTER_STOP = 10**7


class Spectrum(NamedTuple):
    """`largest` falls, and is None if the iteration did not settle. The least eigenvalue is at most `least`."""

    largest: Array | None
    least: float


_spectra: WeakKeyDictionary[Covariance, dict[int, Spectrum]] = WeakKeyDictionary()


def spectrum_after(covariance: Covariance, result: Result) -> tuple[Array | None, float | None]:
    """The largest eigenvalues, one for each of the result's components; and a clearly negative one, if one shows."""
    known, count = _spectra.setdefault(covariance, {}), result.loadings.shape[1]
    stopped = result.status in ("time_limit", "interrupted")
    if count not in known and not (stopped and _entries(covariance) > _ENTRIES_AFTER_STOP):
        known[count] = _spectrum(covariance, count)
    largest, least = known.get(count) or Spectrum(None, math.inf)
    if covariance.semidefinite:
        return largest, None
    floor = _negative_floor(covariance, largest)
    # The chosen features' block may show what an iteration on a large matrix missed.
    if len(result.support) <= _EXACT_FEATURES < covariance.size:
        block = covariance.block(result.support)
        if not eigenvalues_exceed(block, floor):
            least = min(least, float(np.linalg.eigvalsh(block)[0]))
    return largest, least if least < floor else None


def _negative_floor(covariance: Covariance, largest: Array | None) -> float:
    """The value below which an eigenvalue makes the matrix indefinite, and is not rounding error."""
    return -_NEGATIVE * max(covariance.largest, 0.0 if largest is None else float(largest[0]))


def _spectrum(covariance: Covariance, count: int) -> Spectrum:
    """The `count` largest eigenvalues and the least, in the matrix's own unit."""
    size = covariance.size
    held = covariance if isinstance(covariance, Dense) and size <= _KERNEL_FEATURES else None
    if count == 1 and held and (found := _compiled_lanczos(held)):
        return found
    if size > max(_EXACT_FEATURES, 10 * count):
        return _block_lanczos(covariance, count)
    values = np.asarray(np.linalg.eigvalsh(covariance.block(np.arange(size))), dtype=float)
    return Spectrum(values[::-1][:count], float(values[0]))


def _compiled_lanczos(matrix: Dense) -> Spectrum | None:
    """None for a small matrix that needs a full decomposition: it is indefinite, or the steps did not settle."""
    small = matrix.size <= _EXACT_FEATURES
    tolerance = _EXACT_TOLERANCE if small else _TOLERANCE
    value, least = extreme_values(matrix.values, _START, tolerance, min(matrix.size, _MOST_STEPS))
    if math.isnan(value):
        return None if small else Spectrum(None, least)
    largest = np.array([value])
    if small and not (
        matrix.semidefinite or eigenvalues_exceed(matrix.values, _negative_floor(matrix, largest))
    ):
        return None
    return Spectrum(largest, least)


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
        if (
            np.abs(largest - before).max()
            <= _TOLERANCE * np.abs(largest).max() + _ROUNDING * np.abs(values).max()
        ):
            return Spectrum(largest, float(values[0]))
        before = largest
    return Spectrum(None, float(values[0]))


def _entries(covariance: Covariance) -> int:
    """About how many numbers one product with the matrix reads."""
    return sum(int(part.size) for part in covariance.source() if part is not None)


def _times(covariance: Covariance, rows: Array) -> Array:
    """Each row times the matrix. `combine` would copy the matrix first."""
    if isinstance(covariance, Dense):
        from scipy.linalg.blas import dsymv

        # For one row, half of the matrix is all that must be read. Its transpose is in the order that BLAS takes.
        return rows @ covariance.values if len(rows) > 1 else dsymv(1.0, covariance.values.T, rows[0])[None]
    if not isinstance(covariance, Gram):
        return covariance.combine(np.tile(np.arange(covariance.size), (len(rows), 1)), rows)
    products = np.asarray(covariance.factor @ (covariance.factor.T @ rows.T)).T
    offset = covariance.offset
    return products if offset is None else products - np.outer(rows @ offset, offset)
