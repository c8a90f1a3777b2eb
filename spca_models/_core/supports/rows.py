"""Linear constraints on the indicator z, held as a list of their non-zero weights.

A search asks small questions of them very often, where scipy.sparse would spend most of its time on checks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from spca_models._base.types import Array, Indices, Mask

TOLERANCE = 1e-9
"""A row may exceed its limit by this share of the sum's size, so that costs 0.1 + 0.2 fit a budget of 0.3."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The constraints Mz ≤ limits on `size` features, where M[row[e], feature[e]] = weight[e]. `row` is sorted."""

    size: int
    row: Indices
    feature: Indices
    weight: Array
    limits: Array

    @classmethod
    def of(cls, matrix: Any, limits: Array) -> "Rows":
        """The rows of an array or a sparse matrix."""
        if isinstance(matrix, np.ndarray):
            row, feature = np.nonzero(matrix)
            weight = matrix[row, feature]
        else:
            entries = matrix.tocsr().sorted_indices().tocoo()
            row, feature, weight = (
                part[entries.data != 0] for part in (entries.row, entries.col, entries.data)
            )
        indices = row.astype(np.int64), feature.astype(np.int64)
        return cls(matrix.shape[1], *indices, weight.astype(float), np.asarray(limits, float))

    @classmethod
    def listed(cls, size: int, rows: Sequence[tuple[Any, Any, float]]) -> "Rows":
        """Rows given as (features, their weights or one weight for all, limit). No weight may be zero."""
        lengths = np.array([len(features) for features, _, _ in rows], np.int64)
        feature = np.array([i for features, _, _ in rows for i in features], np.int64)
        weight = np.concatenate([np.zeros(0), *(np.full(len(each[0]), each[1]) for each in rows)])
        limits = np.array([limit for _, _, limit in rows], float)
        return cls(size, np.repeat(np.arange(len(rows)), lengths), feature, weight, limits)

    @staticmethod
    @lru_cache(1)
    def none(size: int) -> "Rows":
        """No rows at all. Solves of one size share them, with what is derived from them."""
        return Rows(size, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))

    def __len__(self) -> int:
        return len(self.limits)

    def joined(self, other: "Rows") -> "Rows":
        """These rows, then the others."""
        return Rows(
            self.size,
            np.append(self.row, other.row + len(self)),
            np.append(self.feature, other.feature),
            np.append(self.weight, other.weight),
            np.append(self.limits, other.limits),
        )

    def only(self, kept: Mask) -> "Rows":
        """Some of the rows."""
        if kept.all():
            return self
        rows = self.with_entries(kept[self.row])
        return replace(rows, row=(np.cumsum(kept) - 1)[rows.row], limits=self.limits[kept])

    def with_entries(self, kept: Mask) -> "Rows":
        """The same rows with zeros for all but some of the entries."""
        return Rows(self.size, self.row[kept], self.feature[kept], self.weight[kept], self.limits)

    def restricted(self, features: Indices) -> "Rows":
        """The columns of these distinct features, renumbered."""
        if not len(self.row):
            return replace(self, size=len(features))
        number = np.full(self.size, -1)
        number[features] = np.arange(len(features))
        rows = self.with_entries(number[self.feature] >= 0)
        return replace(rows, size=len(features), feature=number[rows.feature])

    def totals(self, values: Array | Mask) -> Array:
        """For each row, the sum of its entries' values."""
        return np.bincount(self.row, values, len(self)).astype(float)

    def room(self, taken: Indices | Mask) -> Array:
        """What these features leave of each limit."""
        chosen = np.zeros(self.size)
        chosen[taken] = 1.0
        return self.limits - self.totals(self.weight * chosen[self.feature])

    def within(self, room: Array) -> Mask:
        """The features none of whose positive weights is above its row's room."""
        fits = np.ones(self.size, bool)
        fits[self.feature[self.weight > np.maximum(room, 0.0)[self.row]]] = False
        return fits

    @cached_property
    def is_packing(self) -> Mask:
        """Which rows have no negative weight."""
        return np.asarray(self.totals(self.weight < 0) == 0)

    @cached_property
    def starts(self) -> Indices:
        """Row i has the entries from starts[i] up to starts[i + 1]."""
        return np.searchsorted(self.row, np.arange(len(self) + 1))

    @cached_property
    def by_feature(self) -> tuple[Indices, Indices, Array]:
        """Where each feature's entries start, and the entries' rows and weights in that order."""
        order = np.argsort(self.feature, kind="stable")
        return (
            np.searchsorted(self.feature[order], np.arange(self.size + 1)),
            self.row[order],
            self.weight[order],
        )

    @cached_property
    def tolerant(self) -> "Rows":
        """The rows with the tolerance built in.

        That of a row with negative weights comes from the chosen terms, so a big M does not widen it. Small whole
        numbers add up exactly, and need none.
        """
        whole = (self.totals((self.weight % 1 != 0) | (abs(self.weight) > 1e3)) == 0) & (self.limits % 1 == 0)
        eased = self.weight - TOLERANCE * abs(self.weight) * ~(self.is_packing | whole)[self.row]
        return replace(self, weight=eased, limits=self.limits + TOLERANCE * self.limits * self.is_packing)

    def matrix(self) -> Any:
        """M, as a CSR array."""
        from scipy import sparse

        return sparse.csr_array((self.weight, (self.row, self.feature)), shape=(len(self), self.size))

    def dense_rows(self) -> Iterator[Array]:
        """The rows of M, one at a time."""
        for low, high in zip(self.starts, self.starts[1:], strict=False):
            yield np.bincount(self.feature[low:high], self.weight[low:high], self.size).astype(float)
