"""Turning a user's matrix into a finite, exactly symmetric copy."""

from typing import Any

import numpy as np

from spca_models._base.checks import Names, check_finite, label, listing, two_dimensional, warn
from spca_models._base.errors import InputError
from spca_models._base.memory import check_memory
from spca_models._base.types import Array, Mask

# Mirror entries may differ by this share of their scale: single precision, or a file with six digits.
SYMMETRY_TOLERANCE = 2e-6
# They may also differ by this share of the largest entry.
SYMMETRY_NOISE = 1e-13
_TILE = 192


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
    result = np.array(values, order="C")
    if (largest := _largest_if_symmetric(result)) is not None:
        return result, largest
    result[:] = values = _without_constant_rows(values, names)
    check_finite(values, what, names)
    if (largest := _largest_if_symmetric(result)) is None:
        _check_symmetry(values, names, what)
        np.add(values / 2, values.T / 2, out=result)
        largest = float(max(result.max(), -result.min()))
    return result, largest


def _largest_if_symmetric(values: Array) -> float | None:
    """The largest magnitude; None unless all is finite and exactly symmetric. It reads each cache-sized tile once."""
    largest = 0.0
    for low in range(0, len(values), _TILE):
        for left in range(0, low + 1, _TILE):
            rows, columns = slice(low, low + _TILE), slice(left, left + _TILE)
            tile = np.ascontiguousarray(values[rows, columns])
            # NaN differs from its mirror image, whatever that is.
            if (values[columns, rows] != tile.T).any():
                return None
            largest = max(largest, float(tile.max()), -float(tile.min()))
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
