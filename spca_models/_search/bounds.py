"""Three ways to prove λmax(N_T) < 1 for every support T of a node, where N has a zero diagonal.

Suppose instead that N_T x = μx with μ ≥ 1, ‖x‖ = 1 and |T| ≤ m.

Shares. By Cauchy–Schwarz x_i² ≤ q_i (1 − x_i²), where q_i is the sum of the m − 1 largest squares in row i. So
x_i² is at most the share q_i / (1 + q_i), and the shares of T add up to 1 or more.

Weighted discs. For weights w > 0, μ ≤ max_i Σ_{j∈T} |N_ij| w_j / w_i by Gershgorin's theorem. The best weights
are the Perron vector of the map w ↦ (sum of the m − 1 largest |N_ij| w_j)_i, which power steps approach.

The whole block. If I − N is positive definite on all free features, it is on every T.
"""

import numpy as np

from spca_models._compiled import compiled
from spca_models._search.tops import Places, neighbour_sum, top_sum
from spca_models._types import Array, Indices, Mask

# A node closes only if its bound is below 1 by more than the rounding error of the sums.
ONE = 1 - 1e-12
_CORE_SWEEPS, _FULL_SWEEPS = 5, 10
# Keeps weights positive, relative to a vector of about unit length.
_FLOOR = 1e-30


@compiled()
def refresh_shares(
    matrix: Array, live: Array, stale: Mask, places: Places, shares: Array, cutoffs: Array, tolerance: float
) -> None:
    """Recompute the shares of the stale rows, over the columns where `live` is 1."""
    for i in range(len(live)):
        if stale[i] and live[i]:
            squares = neighbour_sum(matrix, i, live, True, places, cutoffs, tolerance)
            shares[i], stale[i] = squares / (1 + squares), False


@compiled()
def least_useful_share(shares: Array, live: Array, count: int) -> float:
    """The share that a feature needs for `count` − 1 others to bring the total to 1."""
    return ONE - top_sum(shares, live, False, count - 1, 1 / count, 1e-15)[0]


@compiled()
def discs_close(
    matrix: Array, rows: Indices, weights: Array, places: Places, cutoffs: Array, tolerance: float
) -> bool:
    """Look for weights that put every disc inside the unit circle. `weights` is the start, and is improved.

    The heaviest rows decide whether there is hope, at a fraction of the cost of a sweep over all `rows`.
    """
    heavy = 3 * (places.first + places.second) + 8
    if len(rows) > 2 * heavy:
        growth = 2.0
        for sweep in range(_CORE_SWEEPS):
            cutoff = top_sum(weights, np.ones(len(weights)), False, heavy, 0.0, 1e-3)[1]
            core = np.flatnonzero(weights > cutoff)
            previous, growth = growth, _sweep(matrix, core, weights, places, cutoffs, 1e-3)[1]
            if growth < 1:
                break
            if sweep == _CORE_SWEEPS - 1 or growth - 1 > 3 * (previous - growth):
                return False
    growth = 2.0
    for _ in range(_FULL_SWEEPS):
        previous = growth
        worst, growth = _sweep(matrix, rows, weights, places, cutoffs, tolerance)
        if worst < ONE:
            return True
        if growth > 1 and growth - 1 > 2 * (previous - growth):
            break
    return False


@compiled()
def _sweep(
    matrix: Array, rows: Indices, weights: Array, places: Places, cutoffs: Array, tolerance: float
) -> tuple[float, float]:
    """One power step on `rows`; return the largest growth of a weight, and a typical growth of the heavy ones.

    Weights that fall are used at once. If all of them fall, the new ones still dominate their own row sums,
    which is the proof.
    """
    sums = np.empty(len(rows))
    worst, grown, total = 0.0, 0.0, _FLOOR
    for slot, i in enumerate(rows):
        sums[slot] = neighbour_sum(matrix, i, weights, False, places, cutoffs, tolerance) + _FLOOR
        ratio, emphasis = sums[slot] / weights[i], (sums[slot] * weights[i]) ** 4
        worst, grown, total = max(worst, ratio), grown + emphasis * ratio, total + emphasis
        weights[i] = min(weights[i], sums[slot])
    growth = grown / total
    for slot, i in enumerate(rows):
        weights[i] = sums[slot] / max(growth, 1.0)
    return worst, growth


@compiled()
def block_closes(matrix: Array, rows: Indices) -> bool:
    """Whether I − N is positive definite on `rows`, by Cholesky. Heavy rows first make it fail early."""
    factor = np.empty((len(rows), len(rows)))
    for a, i in enumerate(rows):
        pivot = ONE
        for b in range(a):
            entry = -matrix[i, rows[b]]
            for c in range(b):
                entry -= factor[a, c] * factor[b, c]
            factor[a, b] = entry / factor[b, b]
            pivot -= factor[a, b] ** 2
        if not pivot > 0:
            return False
        factor[a, a] = np.sqrt(pivot)
    return True
