"""The truncated power method (Yuan and Zhang, "Truncated Power Method for Sparse Eigenvalue Problems")."""

from collections.abc import Callable

import numpy as np

from spca_models._base.compiled import compiled
from spca_models._base.linalg import top_indices
from spca_models._base.types import Array, Indices
from spca_models._core.covariance import Covariance, Dense
from spca_models._core.selection import Selection
from spca_models._families.single.ascent import ascend
from spca_models._search.sweep.heaps import replace_least
from spca_models._search.vectors import multiply

_MOST_STEPS = 50
# The kernel cannot be interrupted, so it takes only steps that read fewer entries than this.
_KERNEL_ENTRIES = 10**7
_SETTLED = 1e-9


def truncated_power(
    covariance: Covariance, selection: Selection, starts: Indices, must_stop: Callable[[], bool]
) -> list[Indices]:
    """The supports reached from the given single features, best first, all starts advancing together.

    A step keeps the largest entries of |Σx| that fit the selection's packing rows, and moves x to the leading
    eigenvector on them. Other side constraints are left for the caller to check. Without any, the best
    support may come alone.
    """
    entries = len(starts) * selection.k * (covariance.size + 20 * selection.k)
    if isinstance(covariance, Dense) and not selection.constrained and entries < _KERNEL_ENTRIES:
        best = np.arange(min(selection.k, covariance.size))
        _best_reached(covariance.values, starts, best)
        return [best]
    reached: dict[bytes, tuple[float, Indices]] = {}
    supports, vectors = starts[:, None], np.ones((len(starts), 1))
    values = np.full(len(starts), -np.inf)
    for _ in range(_MOST_STEPS):
        merits = np.abs(covariance.combine(supports, vectors))
        if supports.shape[1] == 1:
            merits[np.arange(len(merits)), supports[:, 0]] = np.inf
        supports, sizes = _truncate(merits, selection)
        first = {support.tobytes(): slot for slot, support in enumerate(supports)}
        fresh = np.array([slot for key, slot in first.items() if key not in reached], dtype=np.int64)
        if not len(fresh):
            break
        supports, sizes, previous = supports[fresh], sizes[fresh], values[fresh]
        values, vectors = _leading(covariance.blocks(supports), sizes)
        reached |= {s.tobytes(): (v, s[:size]) for s, v, size in zip(supports, values, sizes, strict=True)}
        rising = values > previous
        if not rising.any() or must_stop():
            break
        supports, vectors, values = supports[rising], vectors[rising], values[rising]
    return [support for _, support in sorted(reached.values(), key=lambda pair: -pair[0])]


def _truncate(merits: Array, selection: Selection) -> tuple[Indices, Indices]:
    """One support for each row of merits, padded to a common length; and their true lengths."""
    if not selection.constrained:
        return top_indices(merits, selection.k), np.full(len(merits), min(selection.k, merits.shape[1]))
    packed = [selection.pack(row) for row in merits]
    sizes = np.array([len(support) for support in packed])
    return np.array([np.pad(support, (0, sizes.max() - len(support))) for support in packed]), sizes


def _leading(blocks: Array, sizes: Indices) -> tuple[Array, Array]:
    """The leading eigenpair of each block, without its padding."""
    for slot in np.flatnonzero(sizes < blocks.shape[1]):
        size, far_below = sizes[slot], -blocks.shape[1] * np.abs(blocks[slot]).max() - 1
        blocks[slot, size:] = blocks[slot, :, size:] = 0
        np.fill_diagonal(blocks[slot, size:, size:], far_below)
    values, vectors = np.linalg.eigh(blocks)
    return values[:, -1], vectors[:, :, -1]


@compiled()
def _keep_largest(pull: Array, support: Indices, x: Array) -> None:
    """Fill `support` with the sorted positions of the largest entries of |pull|, and x with those entries."""
    heap = np.zeros((1, len(support)))
    for j in range(len(pull)):
        if abs(pull[j]) > heap[0, 0]:
            replace_least(heap, 0, abs(pull[j]))
    ties, slot = 0, 0
    for size in heap[0]:
        ties += size == heap[0, 0]
    for j in range(len(pull)):
        tied = abs(pull[j]) == heap[0, 0]
        if abs(pull[j]) > heap[0, 0] or (tied and ties > 0):
            support[slot], x[slot], slot, ties = j, pull[j], slot + 1, ties - tied


@compiled("(f8[:, ::1], i8[::1], i8[::1])")
def _best_reached(matrix: Array, starts: Indices, best: Indices) -> None:
    """Write the best support that any start reaches into `best`, whose length is k."""
    k, best_value = len(best), -np.inf
    support, x, pull = np.zeros(k, np.int64), np.empty(k), np.empty(len(matrix))
    block, scratch = np.empty((k, k)), np.empty((3, k))
    for start in starts:
        value, largest = -np.inf, 1e-100
        for j in range(len(pull)):
            pull[j], largest = matrix[start, j], max(largest, abs(matrix[start, j]))
        pull[start] = 1.000001 * largest  # The first step keeps the start.
        for _ in range(_MOST_STEPS):
            _keep_largest(pull, support, x)
            for a in range(k):
                for b in range(k):
                    block[a, b] = matrix[support[a], support[b]]
            previous, value = value, ascend(block, x, _SETTLED, scratch)
            if not value > previous + _SETTLED * abs(value):
                break
            if value > best_value:
                best_value = value
                for a in range(k):
                    best[a] = support[a]
            multiply(matrix, support, x, pull)
