"""Deciding one node: which features to drop, and which to branch on, until what is left is harmless."""

import numpy as np

from spca_models._compiled import compiled
from spca_models._search.bounds import block_closes, discs_close, least_useful_share, refresh_shares
from spca_models._search.tops import Places
from spca_models._types import Array, Indices, Mask

# Above this size, a node that has lost half of its features is worth rebuilding without them.
_REBUILD_SIZE = 96


@compiled()
def expand(
    matrix: Array, places: Places, tolerance: float, most: int, halt: Indices
) -> tuple[Indices, Mask, int, bool]:
    """Remove features one at a time until the rest closes, or until `most` of them have been branched on.

    Returns:
        The features in order of removal, followed by the rest; which of them are pivots, whose children are
        still to be searched; how many were removed; and whether the rest is closed.
    """
    size, budget = len(matrix), places.first + places.second
    order, pivots = np.empty(size, np.int64), np.zeros(size, np.bool_)
    live, stale, shares = np.ones(size), np.ones(size, np.bool_), np.zeros(size)
    share_cutoffs, disc_cutoffs = np.zeros((2, size)), np.zeros((2, size))
    removed, branched, closed = 0, 0, False
    while not halt[0] and branched < most:
        before = removed
        refresh_shares(matrix, live, stale, places, shares, share_cutoffs, tolerance)
        needed = least_useful_share(shares, live, budget)
        for i in range(size):
            if live[i] and shares[i] < needed:
                order[removed], live[i], removed = i, 0.0, removed + 1
        rows = np.flatnonzero(live)
        closed = len(rows) < 2 or _too_few(shares, live, budget)
        if closed or (size > _REBUILD_SIZE and 2 * len(rows) < size):
            break
        weights = (np.sqrt(shares) + 1e-9) * live
        closed = discs_close(matrix, rows, weights, places, disc_cutoffs, tolerance)
        if not closed and removed == before and len(rows) <= 2 * budget + 24:
            closed = block_closes(matrix, _by_weight(rows, weights))
        if closed:
            break
        if removed == before:
            pivot = np.argmax(weights)
            order[removed], pivots[removed], live[pivot] = pivot, True, 0.0
            removed, branched = removed + 1, branched + 1
        _mark_stale(matrix, order[before:removed], places.split, share_cutoffs, stale)
    for slot, i in enumerate(np.flatnonzero(live)):
        order[removed + slot] = i
    return order, pivots, removed, closed


@compiled(inline=True)
def _too_few(shares: Array, live: Array, budget: int) -> bool:
    """Whether even the `budget` largest shares fall short of 1."""
    return least_useful_share(shares, live, budget + 1) > 0


@compiled()
def _mark_stale(matrix: Array, gone: Indices, split: int, cutoffs: Array, stale: Mask) -> None:
    """Mark the rows whose shares counted a feature that is now gone."""
    for j in gone:
        row, cutoff = matrix[j], cutoffs[int(j >= split)]
        for i in range(len(stale)):
            stale[i] |= row[i] * row[i] >= cutoff[i] * (1 - 1e-9)


@compiled()
def _by_weight(rows: Indices, weights: Array) -> Indices:
    """A short list of rows, heaviest first."""
    ordered = rows.copy()
    for slot, i in enumerate(rows):
        while slot > 0 and weights[ordered[slot - 1]] < weights[i]:
            ordered[slot], slot = ordered[slot - 1], slot - 1
        ordered[slot] = i
    return ordered
