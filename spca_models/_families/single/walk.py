"""The kernel of the tabu search: a walk by swaps, within a pool of features whose matrix is in memory.

A swap of i for j is scored by the best vector in the plane of e_j and of x without its entry i. That is a 2 × 2
eigenproblem, and a lower bound on the new support's value. The walk takes the best swap even if it loses, and
may not undo it for a few steps.
"""

from typing import TypeAlias

import numpy as np

from spca_models._base.compiled import compiled
from spca_models._base.types import Array, Indices, Mask
from spca_models._families.single.ascent import ascend
from spca_models._search.vectors import multiply

Columns: TypeAlias = tuple[Indices, Indices, Array]
"""Linear constraints as a CSC matrix: where each feature's entries start, their rows, and their weights."""

# The vector is refined until a step gains less than this share of its value.
_SETTLED = 1e-6
# A feature stays if the others hold less than this share of the vector.
_LEAST_REST = 1e-9


@compiled(inline=True)
def _spend(columns: Columns, feature: int, sign: float, room: Array) -> int:
    """Take `sign` times a feature's weights from the room. Return the change in the number of broken rows."""
    starts, rows, weights = columns
    change = 0
    for entry in range(starts[feature], starts[feature + 1]):
        before = room[rows[entry]]
        room[rows[entry]] = after = before - sign * weights[entry]
        change += int(after < 0) - int(before < 0)
    return change


@compiled(inline=True)
def _breaks(columns: Columns, feature: int, room: Array) -> int:
    """What `_spend` would return for adding this feature."""
    starts, rows, weights = columns
    change = 0
    for entry in range(starts[feature], starts[feature + 1]):
        change += int(room[rows[entry]] < weights[entry]) - int(room[rows[entry]] < 0)
    return change


@compiled()
def _best_move(
    matrix: Array,
    support: Indices,
    x: Array,
    value: float,
    pull: Array,
    may_leave: Mask,
    entering: Array,
    columns: Columns,
    room: Array,
) -> tuple[int, int, float]:
    """The best feasible move: its slot, the feature that takes it and that feature's loading; or slot −1.

    A slot past the support's end adds a feature. `entering` is the diagonal, with −inf for those that may not enter.
    """
    best, move = -1e100, (-1, -1, 0.0)
    for slot in range(len(may_leave)):
        swap = slot < len(support)
        i, weight = (support[slot], x[slot]) if swap else (0, 0.0)
        rest = 1 - weight * weight
        if not (may_leave[slot] and rest > _LEAST_REST):
            continue
        kept = (value - 2 * weight * pull[i] + weight * weight * matrix[i, i]) / rest
        # A swap beats `best` if its coupling² exceeds (best − kept)(best − Σ_jj). Most slots have none.
        if best > kept:
            hopeful, shortfall = False, rest * (best - kept)
            for j in range(len(pull)):
                hopeful |= (pull[j] - weight * matrix[i, j]) ** 2 > shortfall * (best - entering[j])
            if not hopeful:
                continue
        broken = _spend(columns, i, -1.0, room) if swap else 0
        for j in range(len(pull)):
            coupling = pull[j] - weight * matrix[i, j]
            beats = best < kept or coupling**2 > rest * (best - kept) * (best - entering[j])
            if beats and entering[j] > -np.inf and broken + _breaks(columns, j, room) <= 0:
                half = (kept - entering[j]) / 2
                best = kept - half + np.sqrt(half * half + coupling**2 / rest)
                move = (slot, j, coupling / np.sqrt(rest))
        if swap:
            _spend(columns, i, 1.0, room)
    slot, j, coupling = move
    if slot < 0:
        return move
    # The eigenvector of the 2 × 2 problem is (best − Σ_jj, coupling).
    length = np.hypot(best - entering[j], coupling)
    return slot, j, coupling / length if length > 0 else 1.0


@compiled(
    "(f8[:, ::1], i8[::1], f8[::1], i8, b1[::1], Tuple((i8[::1], i8[::1], f8[::1])), f8[::1], i8[:, ::1])"
)
def walk(
    matrix: Array,
    start: Indices,
    loadings: Array,
    k: int,
    required: Mask,
    columns: Columns,
    room: Array,
    tenures: Indices,
) -> tuple[Indices, Array, float]:
    """The best support on a walk from a feasible one, with its vector and that vector's value.

    Args:
        matrix: The pool's matrix.
        start: The first support.
        loadings: A rough vector on it, not zero.
        k: The most features.
        required: The features that never leave.
        columns: The side constraints' weights.
        room: What the first support leaves of each constraint's limit. It is overwritten.
        tenures: A row for each step: how long its old feature stays out, and how long its new one stays in.
    """
    count, size = len(matrix), len(start)
    support, x, block = np.zeros(k, np.int64), np.zeros(k), np.empty((k, k))
    inside, frozen_until = np.zeros(count, np.bool_), np.zeros(count, np.int64)
    diagonal, entering, pull = np.empty(count), np.empty(count), np.empty(count)
    may_leave, scratch = np.ones(k, np.bool_), np.empty((3, k))
    for j in range(count):
        diagonal[j] = matrix[j, j]
    for a in range(size):
        support[a], x[a], inside[start[a]] = start[a], loadings[a], True
        for b in range(size):
            block[a, b] = matrix[start[a], start[b]]

    best = (start, loadings, -np.inf)
    for step in range(len(tenures)):
        value = ascend(block, x[:size], _SETTLED, scratch)
        if value > best[2]:
            best = (support[:size].copy(), x[:size].copy(), value)
        multiply(matrix, support[:size], x, pull)
        for j in range(count):
            entering[j] = -np.inf if inside[j] or frozen_until[j] > step else diagonal[j]
        for a in range(size):
            may_leave[a] = not required[support[a]] and frozen_until[support[a]] <= step
        slot, j, loading = _best_move(
            matrix, support[:size], x, value, pull, may_leave[: size + 1], entering, columns, room
        )
        if slot < 0:
            continue
        if slot < size:
            inside[support[slot]], frozen_until[support[slot]] = False, step + 1 + tenures[step, 0]
            _spend(columns, support[slot], -1.0, room)
        _spend(columns, j, 1.0, room)
        size, shrink = max(size, slot + 1), np.sqrt(max(1 - loading**2, 0.0) / (1 - x[slot] ** 2))
        support[slot], inside[j], frozen_until[j] = j, True, step + 1 + tenures[step, 1]
        for a in range(size):
            x[a] *= shrink
            block[a, slot] = block[slot, a] = matrix[j, support[a]]
        x[slot] = loading
    return best
