"""Turning a user's matrix into a finite, exactly symmetric copy."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from spca_models._base.checks import Names, check_finite, label, listing, two_dimensional, warn
from spca_models._base.errors import InputError
from spca_models._base.memory import check_memory
from spca_models._base.threads import numpy_threads
from spca_models._base.types import Array, Mask

# Mirror entries may differ by this share of their scale: single precision, or a file with six digits.
SYMMETRY_TOLERANCE = 2e-6
# They may also differ by this share of the largest entry.
SYMMETRY_NOISE = 1e-13
# A tile and its mirror image fit in the cache.
_TILE = 248
# A matrix this large is copied on a few threads.
_THREADED_SIZE, _MOST_THREADS = 1500, 4


def square(data: Any, what: str = "the matrix") -> Array:
    """`data` as a square float array, which may share memory with it."""
    values = two_dimensional(data, what)
    rows, columns = values.shape
    if rows != columns:
        raise InputError(
            f"Expected {what} to be square, but it is {rows} × {columns}. "
            "For a table of samples, use Problem.from_data."
        )
    return values


def symmetric(values: Array, names: Names, what: str = "the matrix") -> tuple[Array, float]:
    """A symmetrised copy of a square array, and the largest magnitude in it.

    The NaN rows that constant features leave become zeros.
    """
    check_memory(8.0 * values.size, f"A copy of {what}", "From samples, Problem.from_data needs far less.")
    result = np.empty(values.shape)
    if (largest := _copy_if_symmetric(values, result)) is not None:
        return result, largest
    values = _without_constant_rows(values, names)
    check_finite(values, what, names)
    if (largest := _copy_if_symmetric(values, result)) is None:
        _check_symmetry(values, names, what)
        np.add(values / 2, values.T / 2, out=result)
        largest = float(max(result.max(), -result.min()))
    return result, largest


def _copy_if_symmetric(values: Array, result: Array) -> float | None:
    """Copy `values` and return the largest magnitude; or None, unless all is finite and exactly symmetric."""
    source, differs = values.T if values.flags.f_contiguous else values, False

    def copy_strip(low: int) -> float:
        nonlocal differs
        rows, largest = slice(low, low + _TILE), 0.0
        for left in range(0, low + 1, _TILE):
            columns = slice(left, left + _TILE)
            tile = np.ascontiguousarray(source[rows, columns])
            # NaN differs from its mirror image, whatever that is.
            if differs or (source[columns, rows] != tile.T).any():
                differs = True
                return np.inf
            largest = max(largest, float(tile.max()), -float(tile.min()))
        result[rows] = source[rows]
        return largest

    strips = range(0, len(values), _TILE)[::-1]
    if len(values) < _THREADED_SIZE:
        largest = max(map(copy_strip, strips))
    else:
        with ThreadPoolExecutor(min(numpy_threads(), _MOST_THREADS), "spca-copy") as pool:
            largest = max(pool.map(copy_strip, strips))
    return largest if largest < np.inf else None


def _check_symmetry(values: Array, names: Names, what: str) -> None:
    root = np.sqrt(np.abs(np.diag(values)))
    noise = SYMMETRY_NOISE * max(values.max(), -values.min())
    for low in range(0, len(values), _TILE):
        rows = slice(low, low + _TILE)
        scale = np.maximum(np.abs(values[rows]), np.outer(root[rows], root))
        excess = np.abs(values[rows] - values[:, rows].T) - SYMMETRY_TOLERANCE * scale - noise
        if excess.max() > 0:
            offset, column = np.unravel_index(excess.argmax(), excess.shape)
            i, j = low + int(offset), int(column)
            raise InputError(
                f"Expected {what} to be symmetric, but row {label(i, names)}, column {label(j, names)} "
                f"holds {values[i, j]:.8g} and its mirror image holds {values[j, i]:.8g}."
            )


def _without_constant_rows(values: Array, names: Names) -> Array:
    constant = _constant_features(values)
    if not constant.any():
        return values
    warn(
        "Features whose correlations are all NaN are taken to be constant, with zero variance: "
        f"{listing(np.flatnonzero(constant), names)}."
    )
    return np.where(constant[:, None] | constant, 0.0, values)


def _constant_features(values: Array) -> Mask:
    """Rows and columns that are NaN throughout. R and Julia leave a 1 on the diagonal of such a row."""
    missing = np.isnan(values)
    blank = missing.diagonal().copy()
    np.fill_diagonal(missing, True)
    constant: Mask = missing.all(axis=0) & missing.all(axis=1) & (blank | (values.diagonal() == 1))
    if constant.all():
        constant &= blank & ~blank.all()
    return constant
