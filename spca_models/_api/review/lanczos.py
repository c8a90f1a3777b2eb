"""Compiled tests of a small matrix's spectrum. LAPACK's would take longer than an easy solve does."""

import numpy as np

from spca_models._base.compiled import compiled
from spca_models._base.types import Array
from spca_models._search.vectors import dot, normalise

_BISECTIONS = 54
_ROUNDING = 1e-14


@compiled()
def _largest_of_tridiagonal(diagonal: Array, beside: Array, low: float, high: float, error: float) -> float:
    """The largest eigenvalue, given limits on it. Above it, every pivot of λI − T is positive."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        pivot = middle - diagonal[0]
        for i in range(1, len(diagonal)):
            if pivot > 0:
                pivot = middle - diagonal[i] - beside[i - 1] ** 2 / pivot
        low, high = (low, middle) if pivot > 0 else (middle, high)
        if high - low < error:
            break
    return low


@compiled("UniTuple(f8, 2)(f8[:, ::1], f8[::1], f8, i8)")
def extreme_values(matrix: Array, start: Array, tolerance: float, most_steps: int) -> tuple[float, float]:
    """The largest eigenvalue by Lanczos steps, or NaN if it did not settle; and a value not below the least.

    It has settled once a step moves it by less than the share `tolerance`, or by rounding error.
    """
    size = len(matrix)
    basis, diagonal, beside = np.zeros((most_steps + 1, size)), np.zeros(most_steps), np.zeros(most_steps)
    for j in range(size):
        basis[0, j] = start[j]
    normalise(basis[0])
    largest, radius, settled, steps = 0.0, 0.0, False, 0
    while steps < most_steps and not settled:
        vector, following = basis[steps], basis[steps + 1]
        for i in range(size):
            following[i] = dot(vector, matrix[i])
        diagonal[steps] = dot(vector, following)
        radius = max(radius, np.sqrt(dot(following, following)))
        # A second pass removes what rounding left of the earlier vectors.
        for earlier in range(2 * steps + 2):
            other = basis[earlier % (steps + 1)]
            share = dot(other, following)
            for j in range(size):
                following[j] -= share * other[j]
        beside[steps], before = normalise(following), largest if steps else -2 * radius
        error = tolerance * abs(largest) + _ROUNDING * radius
        steps += 1
        largest = _largest_of_tridiagonal(diagonal[:steps], beside, before, 2 * radius, error / 100)
        error = min(error, tolerance * abs(largest) + _ROUNDING * radius)
        settled = largest - before <= error or beside[steps - 1] <= error or steps == size
    for i in range(steps):
        diagonal[i] = -diagonal[i]
    least = -_largest_of_tridiagonal(diagonal[:steps], beside, -2 * radius, 2 * radius, 1e-9 * radius)
    return largest if settled else np.nan, least


@compiled("b1(f8[:, ::1], f8)")
def eigenvalues_exceed(matrix: Array, floor: float) -> bool:
    """Whether every eigenvalue is above the floor, by Cholesky."""
    factor = np.empty(matrix.shape)
    for i in range(len(matrix)):
        row = factor[i]
        for j in range(i):
            row[j] = (matrix[i, j] - dot(row[:j], factor[j])) * factor[j, j]
        pivot = matrix[i, i] - floor - dot(row[:i], row)
        if not pivot > 0:
            return False
        row[i] = 1 / np.sqrt(pivot)
    return True
