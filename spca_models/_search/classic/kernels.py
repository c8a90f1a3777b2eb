"""The compiled steps of a node's evaluation. An empty B stands for the identity.

Kernels return only numbers: a Ctrl-C that arrives while numba returns an array turns into a SystemError.
"""

import math

import numpy as np

from spca_models._base.compiled import compiled
from spca_models._base.types import Array, Indices, Mask
from spca_models._search.rules import PACKED_RULES, PackedRules, Rules, fill, unpack_rules
from spca_models._search.tops import top_sum
from spca_models._search.vectors import dot, normalise

_MATRIX = "Array(f8, 2, 'C', readonly=True)"
_NODE = "i8[::1], b1[::1]"
_SUM_TOLERANCE = 1e-9


@compiled(f"f8({_MATRIX}, i8[::1], {_NODE}, i8, f8)")
def largest_row_sum(
    matrix: Array, rows: Indices, included: Indices, free: Mask, k: int, ceiling: float
) -> float:
    """The most that any of `rows` sums to, in magnitude, over a support of the node; or `ceiling` if less."""
    counted = np.empty(len(free))
    for j in range(len(free)):
        counted[j] = 1.0 if free[j] else 0.0
    largest = cutoff = 0.0
    for i in rows:
        total, cutoff = top_sum(matrix[i], counted, False, k - len(included), cutoff, _SUM_TOLERANCE)
        for j in included:
            total += abs(matrix[i, j])
        largest = max(largest, total)
        if largest >= ceiling:
            return ceiling
    return largest


@compiled(f"UniTuple(f8, 2)({_MATRIX}, i8[::1], f8[::1], f8, i8)")
def power_steps(
    matrix: Array, members: Indices, vector: Array, shift: float, steps: int
) -> tuple[float, float]:
    """Apply x ← (Σ_U + shift·I)x in place, to a vector that is zero outside the members U.

    Returns the Rayleigh quotient before the last step, which never exceeds λmax(Σ_U), and its residual's norm.
    """
    product = np.empty(len(members))
    quotient = residual = 0.0
    for _ in range(steps):
        normalise(vector)
        quotient = residual = 0.0
        for slot in range(len(members)):
            product[slot] = dot(matrix[members[slot]], vector)
            quotient += product[slot] * vector[members[slot]]
        for slot in range(len(members)):
            error = product[slot] - quotient * vector[members[slot]]
            residual += error * error
            vector[members[slot]] = product[slot] + shift * vector[members[slot]]
    normalise(vector)
    return quotient, math.sqrt(residual)


@compiled()
def _truncate(vector: Array, included: Indices, free: Mask, rules: Rules) -> Indices:
    """Keep the included entries and the largest free ones that fit, at unit length; return their positions."""
    merits, whole = np.empty(len(vector)), vector.copy()
    for j in range(len(vector)):
        merits[j], vector[j] = abs(whole[j]) if free[j] else -1.0, 0.0
    support = fill(rules, included, merits)
    for j in support:
        vector[j] = whole[j]
    normalise(vector)
    return support


@compiled()
def _product(matrix: Array, support: Indices, vector: Array) -> Array:
    """A symmetric matrix times a vector that is zero outside `support`."""
    result = np.zeros(len(vector))
    for i in support:
        if len(matrix) == 0:
            result[i] = vector[i]
        else:
            row, factor = matrix[i], vector[i]
            for j in range(len(vector)):
                result[j] += factor * row[j]
    return result


@compiled(f"Tuple((f8, i8))({_MATRIX}, {_MATRIX}, f8[::1], {_NODE}, {PACKED_RULES}, f8, f8, i8, i8[::1])")
def truncated_flow(
    a: Array,
    b: Array,
    vector: Array,
    included: Indices,
    free: Mask,
    rules: PackedRules,
    rate: float,
    shift: float,
    steps: int,
    best_support: Indices,
) -> tuple[float, int]:
    """Truncate x, then repeat x ← Truncate(x + rate/|ρ + shift| · (A − ρB)x) in place, with ρ = xᵀAx / xᵀBx.

    This is Rifle. For B = I and rate 1 it is the truncated power method on A + shift·I. Returns the highest ρ
    met, or −inf if there is none, and the size of its support, which is written to `best_support`.
    """
    best, best_size = -math.inf, 0
    for step in range(steps + 1):
        support = _truncate(vector, included, free, unpack_rules(rules))
        ax, bx = _product(a, support, vector), _product(b, support, vector)
        if not dot(vector, bx) > 0:
            break
        quotient = dot(vector, ax) / dot(vector, bx)
        if quotient > best:
            best, best_size = quotient, len(support)
            for slot in range(best_size):
                best_support[slot] = support[slot]
        if step < steps:
            for j in range(len(vector)):
                vector[j] = abs(quotient + shift) * vector[j] + rate * (ax[j] - quotient * bx[j])
    return best, best_size
