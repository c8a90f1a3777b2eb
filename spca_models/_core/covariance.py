"""The symmetric matrix of a problem, held whole or computed from samples on demand."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spca_models._base.linalg import power_of_two
from spca_models._base.memory import check_memory
from spca_models._base.types import Array, Indices, Mask
from spca_models._core.confining import block_factor, divided_block, unit_factor

if TYPE_CHECKING:
    from spca_models._core.profile import Profile

_BLOCK_ENTRIES = 2**22


def squared_lengths(rows: Any) -> Array:
    """The sum of squares of each row of a dense or sparse matrix."""
    dense = isinstance(rows, np.ndarray)
    return np.ravel(np.einsum("ij,ij->i", rows, rows) if dense else rows.multiply(rows).sum(axis=1))


class Covariance(ABC):
    """Σ / unit, where `unit` is a power of two near Σ's largest entry.

    Every method works in these units, so tolerances mean the same at any scale.

    Attributes:
        unit: What to multiply by to return to the caller's units.
        diagonal: The diagonal.
        largest: A bound on the magnitude of every entry.
        semidefinite: True if Σ ⪰ 0 is known; False says nothing.
        origin: A digest of the samples that the matrix came from, if it did. Unlike the matrix's last digits, it
            is the same on every machine.
        profile: What is remembered of those samples.
    """

    unit: float
    diagonal: Array
    largest: float
    semidefinite: bool
    origin: bytes | None = None
    profile: "Profile | None" = None

    @property
    def size(self) -> int:
        """The number of features."""
        return len(self.diagonal)

    @cached_property
    def least_variance(self) -> float:
        """The least entry of the diagonal."""
        return float(self.diagonal.min())

    @abstractmethod
    def block(self, rows: Indices, columns: Indices | None = None) -> Array:
        """A new array of the given rows and columns; the principal block if no columns are given."""

    @abstractmethod
    def rows(self, rows: Indices) -> Array:
        """A new array of whole rows."""

    def blocks(self, supports: Indices) -> Array:
        """The principal block of each row of `supports`."""
        return np.array([self.block(rows) for rows in supports])

    @abstractmethod
    def combine(self, supports: Indices, weights: Array) -> Array:
        """Σx for several sparse x, each given by a row of `supports` and of `weights`."""

    @abstractmethod
    def dense(self) -> Array:
        """The whole matrix, not to be written to. Raises TooLargeError if it would not fit."""

    @abstractmethod
    def restrict(self, features: Indices) -> "Covariance":
        """The principal submatrix, in the same units."""

    @abstractmethod
    def source(self) -> list[Any]:
        """The arrays that define the matrix, for fingerprints."""

    @abstractmethod
    def _masked(self, keep: Mask, factor: float) -> "Covariance":
        """The matrix with zeros for all but the kept features, and its unit multiplied by about `factor`."""

    def confined_to(self, allowed: Mask) -> "Covariance":
        """A matrix that agrees with this one on the allowed features, in a unit that suits them."""
        if self.semidefinite:
            factor = unit_factor(float(self.diagonal[allowed].max(initial=0.0)), self.largest, self.unit)
        else:
            factor = block_factor(self.dense(), allowed, allowed, self.largest, self.unit)
        return self if factor is None else self._masked(allowed, factor)

    def strips(self) -> Iterator[tuple[Indices, Array]]:
        """All rows, a few megabytes at a time, each strip with its row numbers."""
        height = max(_BLOCK_ENTRIES // self.size, 128)
        for low in range(0, self.size, height):
            rows = np.arange(low, min(low + height, self.size))
            yield rows, self.rows(rows)


class Dense(Covariance):
    """A matrix held in memory. It takes ownership of `values`, which are in multiples of `unit`.

    A caller that knows their `largest` magnitude saves a pass over them.
    """

    def __init__(
        self, values: Array, unit: float = 1.0, semidefinite: bool = False, largest: float | None = None
    ) -> None:
        self.values = np.ascontiguousarray(values)
        self.unit = unit
        self.diagonal = values.diagonal().copy()
        self.semidefinite = semidefinite
        self.largest = float(max(values.max(), -values.min())) if largest is None else largest

    def __setstate__(self, state: dict[str, Any]) -> None:
        """joblib and Dask can deliver read-only or unaligned arrays, which do not suit the kernels."""
        self.__dict__.update(
            state, values=np.require(np.asarray(state["values"]), requirements=["C", "W", "A"])
        )

    @classmethod
    def rescaled(
        cls, values: Array, unit: float = 1.0, semidefinite: bool = False, largest: float | None = None
    ) -> "Dense":
        """Like the constructor, but first scales `values` in place to bring the largest entry near 1."""
        matrix = cls(values, unit, semidefinite, largest)
        if (factor := power_of_two(matrix.largest)) == 1:
            return matrix
        matrix.values /= factor
        return cls(matrix.values, unit * factor, semidefinite, matrix.largest / factor)

    def block(self, rows: Indices, columns: Indices | None = None) -> Array:
        return self.values[rows[:, None], rows if columns is None else columns]

    def rows(self, rows: Indices) -> Array:
        return self.values[rows]

    def blocks(self, supports: Indices) -> Array:
        return self.values[supports[:, :, None], supports[:, None, :]]

    def combine(self, supports: Indices, weights: Array) -> Array:
        if supports.size * self.size > _BLOCK_ENTRIES:
            return np.array([x @ self.values[rows] for rows, x in zip(supports, weights, strict=True)])
        return (weights[:, None, :] @ self.values[supports])[:, 0]

    def dense(self) -> Array:
        return self.values

    def restrict(self, features: Indices) -> Covariance:
        return Dense(self.block(features), self.unit, self.semidefinite)

    def _masked(self, keep: Mask, factor: float) -> Covariance:
        factor = power_of_two(factor)
        return Dense(divided_block(self.values, keep, keep, factor), self.unit * factor, self.semidefinite)

    def source(self) -> list[Any]:
        return [self.values]


class Gram(Covariance):
    """F Fᵀ − m mᵀ, for a factor F with one row per feature, dense or CSR. No p × p array is kept.

    The offset m centres sparse samples without filling them in.
    """

    semidefinite = True

    def __init__(self, factor: Any, offset: Array | None = None, unit: float = 1.0) -> None:
        self.factor, self.offset, self.unit = factor, offset, unit
        self.sparse = not isinstance(factor, np.ndarray)
        self.diagonal = np.maximum(squared_lengths(factor) - (0 if offset is None else offset**2), 0.0)
        self.largest = float(self.diagonal.max())
        self._transposed = factor.T.tocsr() if self.sparse else factor.T

    def block(self, rows: Indices, columns: Indices | None = None) -> Array:
        left = self.factor[rows]
        if columns is None:
            return self._centred(left @ left.T, rows, rows)
        return self._centred(left @ self.factor[columns].T, rows, columns)

    def rows(self, rows: Indices) -> Array:
        return self._centred(self.factor[rows] @ self._transposed, rows, slice(None))

    def combine(self, supports: Indices, weights: Array) -> Array:
        scores = np.array([x @ self.factor[rows] for rows, x in zip(supports, weights, strict=True)])
        products: Array = np.ascontiguousarray(scores @ self._transposed)
        if self.offset is not None:
            products -= np.outer((weights * self.offset[supports]).sum(axis=1), self.offset)
        return products

    def dense(self) -> Array:
        check_memory(
            (24.0 if self.sparse else 8.0) * self.size**2,
            f"The covariance matrix of {self.size:,} features",
            "For one component or a common support, the default method works from the samples without it.",
        )
        return self.block(np.arange(self.size))

    def restrict(self, features: Indices) -> "Gram":
        return Gram(self.factor[features], None if self.offset is None else self.offset[features], self.unit)

    def _masked(self, keep: Mask, factor: float) -> Covariance:
        return self.kept(keep, power_of_two(factor**0.5))

    def kept(self, keep: Mask, root: float) -> "Gram":
        """The matrix with zeros for all but the kept features, and its unit multiplied by root²."""
        weights = keep / root
        column = weights[:, None]
        factor = self.factor.multiply(column).tocsr() if self.sparse else self.factor * column
        return Gram(factor, None if self.offset is None else self.offset * weights, self.unit * root * root)

    def source(self) -> list[Any]:
        factor = self.factor
        return [factor.data, factor.indices, factor.indptr, self.offset] if self.sparse else [factor]

    def _centred(self, product: Any, rows: Indices, columns: Indices | slice) -> Array:
        result: Array = product.toarray(order="C") if self.sparse else product
        if self.offset is not None:
            result -= np.outer(self.offset[rows], self.offset[columns])
        return result
