"""Where a sweep's entries come from: the matrix as it is, or its samples in single precision."""

from typing import Any, Protocol

import numpy as np

from spca_models._base.linalg import power_of_two, top_sum
from spca_models._base.types import Array, Indices
from spca_models._core.covariance import Covariance, Gram
from spca_models._search.matrices import tile_side

# Single precision is not worth a copy for fewer features, and its margin passes 0.1% for more samples.
_FEWEST_FEATURES, _MOST_SAMPLES = 2000, 2**14
_ROUNDOFF = 2.0**-24
# Smaller entries count as zero. The others are multiples of 2⁻⁶³, so no product or sum of products underflows.
_NEGLIGIBLE = 2.0**-40
_SINGLE_SIDE = 768
_STRIP_ENTRIES = 2**18


class Tiles(Protocol):
    """A principal block, in square tiles. It is shared by threads, and pickled for clusters."""

    size: int
    side: int
    precision: type[Any]

    def tile(self, top: int, left: int, scratch: Array) -> Array:
        """The tile with this corner. It may lie in `scratch`, which has side² entries of the tiles' precision."""

    def true_squares(self, squares: Array, count: int) -> Array:
        """Bounds on each row's `count` largest squares in sum, given those sums for the tiles."""


def tiles_of(covariance: Covariance, features: Indices) -> Tiles:
    """The fastest tiles for the block on these features."""
    if (
        isinstance(covariance, Gram)
        and not covariance.sparse
        and covariance.offset is None
        and len(features) >= _FEWEST_FEATURES
        and covariance.factor.shape[1] <= _MOST_SAMPLES
        and covariance.diagonal[features].any()
    ):
        return SingleTiles(covariance, features)
    return DoubleTiles(covariance, features)


class DoubleTiles:
    """The entries that every other part of a solve sees."""

    precision: type[Any] = np.float64

    def __init__(self, covariance: Covariance, features: Indices) -> None:
        self._covariance, self._features = covariance, features
        self.size, self.side = len(features), min(tile_side(covariance), len(features))

    def tile(self, top: int, left: int, scratch: Array) -> Array:
        rows, columns = (self._features[low : low + self.side] for low in (top, left))
        return self._covariance.block(rows, columns)

    def true_squares(self, squares: Array, count: int) -> Array:
        return squares


class SingleTiles:
    """Products of dense samples in single precision, which take half the time.

    The rows f_i of the factor are scaled by a power of two that brings the longest near 1, so nothing
    overflows. With n samples and u = 2⁻²⁴, each term of a product is rounded at most n + 2 times, in whatever order
    it is summed. Zeroing the entries below t = 2⁻⁴⁰ moves a row by at most t√n. So an entry is off by at most

        γ ‖f_i‖ ‖f_j‖ + t√n (‖f_i‖ + ‖f_j‖),    γ = (n + 4) u / (1 − (n + 4) u),

    where the two spare roundings cover all that is done in double precision. The root of the sum of the m largest
    squares is a norm, so by the triangle inequality it is off by at most that norm of these errors.
    """

    precision: type[Any] = np.float32

    def __init__(self, gram: Gram, features: Indices) -> None:
        self.size, count = len(features), gram.factor.shape[1]
        self.side = min(tile_side(gram), _SINGLE_SIDE, self.size)
        height = max(_STRIP_ENTRIES // count, 1)
        self._scale = power_of_two(float(np.sqrt(gram.diagonal[features].max())))
        self._factor, self._norms = np.empty((self.size, count), np.float32), np.empty(self.size)
        for low in range(0, self.size, height):
            rows = slice(low, low + height)
            strip = gram.factor[features[rows]] / self._scale
            strip[np.abs(strip) < _NEGLIGIBLE] = 0.0
            self._factor[rows] = strip
            self._norms[rows] = np.sqrt(np.einsum("ij,ij->i", strip, strip)) + _NEGLIGIBLE * np.sqrt(count)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Dask can deliver an unaligned array, whose products NumPy rounds differently."""
        self.__dict__.update(state, _factor=np.require(state["_factor"], requirements="A"))

    def tile(self, top: int, left: int, scratch: Array) -> Array:
        rows, columns = (self._factor[low : low + self.side] for low in (top, left))
        tile = scratch[: len(rows) * len(columns)].reshape(len(rows), len(columns))
        np.matmul(rows, columns.T, out=tile)
        return tile

    def true_squares(self, squares: Array, count: int) -> Array:
        norms, samples = self._norms, self._factor.shape[1]
        gamma = (samples + 4) * _ROUNDOFF / (1 - (samples + 4) * _ROUNDOFF)
        partners = np.sqrt(top_sum(norms**2, count))
        margins = gamma * norms * partners + _NEGLIGIBLE * np.sqrt(samples) * (
            np.sqrt(count) * norms + partners
        )
        return np.asarray(((np.sqrt(squares) + margins) * self._scale * self._scale) ** 2)
