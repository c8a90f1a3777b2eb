"""One pass over the matrix, tile by tile, that bounds the optimum and rules out most features of wide data.

Let Q_i be the sum of the k − 1 largest squares off the diagonal in row i. If Σ_T x = μx with μ ≥ λ > Σ_ii and
‖x‖ = 1, then (λ − Σ_ii)² x_i² ≤ Q_i (1 − x_i²). So x_i² is at most the share Q_i / ((λ − Σ_ii)² + Q_i), and the
shares of T add up to 1 or more. Q does not depend on λ, so one pass serves every threshold. Any larger Q is valid
too, which lets wide samples be read in single precision.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spca_models._base.cluster import connect
from spca_models._base.compiled import compiled
from spca_models._base.types import Array, Indices, Mask
from spca_models._core.covariance import Covariance, Dense
from spca_models._search.matrices import TILE
from spca_models._search.sweep.heaps import Heaps, replace_least
from spca_models._search.sweep.local import sweep_matrix, sweep_tiles
from spca_models._search.sweep.remote import sweep_on_cluster, worth_spreading
from spca_models._search.sweep.tiles import Tiles, tiles_of

# Added to every Q, which covers the squares that underflow and keeps 0 / 0 out of the shares.
_LOST_SQUARES = 1e-300
# Shares that add up to this may make a whole, given their rounding error.
_WHOLE = 1 - 1e-12


@dataclass(frozen=True, eq=False)
class Screen:
    """The diagonal and the row scores Q, or bounds just above them, of the features that may be chosen."""

    features: Indices
    diagonal: Array
    squares: Array
    k: int

    def survivors(self, threshold: float) -> Mask:
        """Which of the features can be in a support that reaches the threshold."""
        return _survivors(self.diagonal, self.squares, self.k, threshold)

    def bound(self) -> float:
        """The least threshold at which the k largest shares fall short of 1, to about ten digits."""
        return _bisect(self.diagonal, self.squares, self.k)

    def merits(self) -> Array:
        """An estimate of the eigenvalue that each feature could be part of."""
        return np.asarray(self.diagonal + np.sqrt((self.k - 1) * self.squares))


def screen(
    covariance: Covariance,
    features: Indices,
    k: int,
    must_stop: Callable[[], bool],
    threads: int = 1,
    cluster: Any = None,
) -> Screen | None:
    """Score the rows of the principal block on `features`; None if the pass had to stop early, or overflowed.

    A `cluster` takes the pass if the entries have to be computed from samples and there are many. The scores do not
    depend on who computes which tile.
    """
    length = min(k, len(features)) - 1
    if length < 1:
        return Screen(features, covariance.diagonal[features], np.zeros(len(features)), k)
    if isinstance(covariance, Dense) and len(features) == covariance.size:
        heaps = Heaps.above(0, np.zeros(len(features)), length)
        squares = heaps.squares() if sweep_matrix(covariance.values, heaps, must_stop) else None
    elif len(features) > TILE and must_stop():
        return None
    else:
        cluster = None if isinstance(covariance, Dense) else cluster
        squares = _row_squares(tiles_of(covariance, features), length, must_stop, threads, cluster)
    if squares is None or not np.isfinite(squares).all():
        return None
    return Screen(features, covariance.diagonal[features], squares, k)


def _row_squares(
    tiles: Tiles, length: int, must_stop: Callable[[], bool], threads: int, cluster: Any
) -> Array | None:
    heaps = Heaps.above(0, np.zeros(tiles.size, tiles.precision), length)
    if cluster is not None and worth_spreading(tiles):
        with connect(cluster) as client:
            completed = sweep_on_cluster(tiles, heaps, must_stop, client)
    else:
        completed = sweep_tiles(tiles, heaps, must_stop, threads)
    return tiles.true_squares(heaps.squares(), length) if completed else None


@compiled(inline=True)
def _share(variance: float, squares: float, threshold: float) -> float:
    """An upper bound on x_i² in any eigenvector whose eigenvalue reaches the threshold."""
    squares += _LOST_SQUARES
    return squares / ((threshold - variance) ** 2 + squares) if threshold > variance else 1.0


@compiled()
def _largest_shares(diagonal: Array, squares: Array, threshold: float, heap: Array) -> float:
    """Fill a min-heap with the largest shares, and return their sum."""
    heap[:] = 0
    for i in range(len(diagonal)):
        share = _share(diagonal[i], squares[i], threshold)
        if share > heap[0, 0]:
            replace_least(heap, 0, share)
    total: float = heap.sum()
    return total


@compiled("b1[::1](f8[::1], f8[::1], i8, f8)")
def _survivors(diagonal: Array, squares: Array, k: int, threshold: float) -> Mask:
    heap, survives = np.empty((1, k)), np.zeros(len(diagonal), np.bool_)
    total = _largest_shares(diagonal, squares, threshold, heap)
    for i in range(len(diagonal)):
        # A feature that is not among the k largest would take the place of the least.
        shortfall = max(heap[0, 0] - _share(diagonal[i], squares[i], threshold), 0.0)
        survives[i] = total - shortfall >= _WHOLE
    return survives


@compiled("f8(f8[::1], f8[::1], i8)")
def _bisect(diagonal: Array, squares: Array, k: int) -> float:
    heap, low = np.empty((1, k)), diagonal.max()
    high: float = low + np.sqrt(k * (squares.max() + _LOST_SQUARES)) * (1 + 1e-9)
    for _ in range(36):
        middle = (low + high) / 2
        if _largest_shares(diagonal, squares, middle, heap) < _WHOLE:
            high = middle
        else:
            low = middle
    return high
