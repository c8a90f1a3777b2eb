"""Sparse PCA: r components that share at most k features."""

from collections.abc import Iterable
from typing import Any, Self, cast

import numpy as np

from spca_models._base.checks import Names, feature_names, integer
from spca_models._base.errors import InputError
from spca_models._base.linalg import adjusted_variances, top_sum
from spca_models._base.types import Array, Indices, Mask
from spca_models._core.base_problem import BaseProblem, Candidate, SizedProblem
from spca_models._core.covariance import Covariance, Dense
from spca_models._core.samples import covariance_of
from spca_models._core.symmetric import square, symmetric


def component_sizes(k: Any, count: int | None, features: int, name: str) -> list[int]:
    """Each component's k, from one number or a list. `name` is what the caller calls the count."""
    listed = np.iterable(k) and not isinstance(k, str)
    sizes = [integer("k", each, 1) for each in (k if listed else [k])]
    if not sizes:
        raise InputError("k is empty: give one number, or one for each component.")
    count = integer(name, len(sizes) if count is None else count, 1, features, f"n_features = {features}")
    if listed and len(sizes) != count:
        raise InputError(f"k has {len(sizes)} entries for {count} components.")
    return sizes if listed else sizes * count


class CovarianceProblem(BaseProblem):
    """A problem about the variance that loadings capture from one symmetric matrix.

    Attributes:
        matrix_error: How far the rounding in a derived matrix, such as a deflated one, can have moved a value.
    """

    covariance: Covariance
    matrix_error = 0.0
    # The variance of the features that `confined_to` set to zero, in the caller's units.
    _masked_variance = 0.0

    def __init__(self, matrix: Any, names: Iterable[object] | None) -> None:
        """Validate a user's matrix and its names. A Covariance and its names are valid already, and are shared."""
        if isinstance(matrix, Covariance):
            self.covariance, self._names = matrix, cast("Names", names)
        else:
            values = square(matrix)
            self._names = feature_names(names, matrix, len(values))
            values, largest = symmetric(values, self._names)
            self.covariance = Dense.rescaled(values, largest=largest)
        self.unit = self.covariance.unit

    @property
    def p(self) -> int:
        """The number of features."""
        return self.covariance.size

    @property
    def matrix(self) -> Array:
        """A copy of Σ, of shape (p, p)."""
        return self.covariance.dense() * self.unit

    def merits(self) -> Array:
        return self.covariance.diagonal

    def feature_covariance(self) -> Covariance:
        return self.covariance

    def confined_to(self, allowed: Mask) -> Self:
        if allowed.all() or (confined := self.covariance.confined_to(allowed)) is self.covariance:
            return self
        masked = self.covariance.diagonal.sum() * self.unit - confined.diagonal.sum() * confined.unit
        return self._copy_with(
            covariance=confined,
            unit=confined.unit,
            matrix_error=self.matrix_error * (self.unit / confined.unit),
            _masked_variance=self._masked_variance + float(masked),
        )

    @property
    def is_zero(self) -> bool:
        return self.covariance.largest == 0

    def rounding_error(self, value: float) -> float:
        size = abs(value) - min(self.covariance.least_variance, 0.0)
        return super().rounding_error(size) + self.matrix_error

    def answer_with(self, support: Indices, vectors: Array) -> Candidate | None:
        """The answer whose loadings are these with each column scaled to length 1; None if one is zero."""
        if not (lengths := np.linalg.norm(vectors, axis=0)).all():
            return None
        vectors = vectors / lengths
        return Candidate(float(np.vdot(vectors, self.covariance.block(support) @ vectors)), support, vectors)

    def result_fields(self, best: Candidate) -> dict[str, Any]:
        gram = best.vectors.T @ self.covariance.block(best.support) @ best.vectors
        return super().result_fields(best) | {
            "explained_variance": adjusted_variances(gram) * self.unit,
            "total_variance": float(self.covariance.diagonal.sum()) * self.unit + self._masked_variance,
        }


class PerComponentProblem(CovarianceProblem):
    """A problem in which each of r components has its own k, and its own choice of features."""

    def __init__(
        self,
        matrix: Any,
        k: int | Iterable[int],
        r: int | None = None,
        *,
        names: Iterable[object] | None = None,
    ) -> None:
        super().__init__(matrix, names)
        sizes = component_sizes(k, r, self.p, "r")
        self._sizes = tuple(integer("k", each, 1, self.p, "the number of features") for each in sizes)

    @property
    def k(self) -> tuple[int, ...]:
        """The most features in each component."""
        return self._sizes

    @property
    def r(self) -> int:
        """The number of components."""
        return len(self._sizes)

    @property
    def most_features(self) -> int:
        return min(sum(self.k), self.p)

    @property
    def most_in_support(self) -> int:
        return min(self.k)

    def evaluate(self, support: Indices) -> Candidate | None:
        """Always None: a support does not say which component uses which feature."""
        return None


class Problem(CovarianceProblem, SizedProblem):
    """Maximise tr(VᵀΣV) over p × r matrices V with orthonormal columns and at most k non-zero rows.

    Args:
        matrix: Σ, a symmetric covariance or correlation matrix of shape (p, p). It need not be semidefinite.
        k: The most features to use, from 1 to p.
        r: The number of components, from 1 to k. They all use the same features.
        names: The p feature names. A data frame's column labels are the default.

    Raises:
        InputError: The matrix is not square, symmetric and finite, or a size is out of range.

    Examples:
        >>> Problem([[2.0, 1.0], [1.0, 3.0]], k=1)
        Problem(p=2, k=1, r=1)
    """

    def __init__(self, matrix: Any, k: int, r: int = 1, *, names: Iterable[object] | None = None) -> None:
        super().__init__(matrix, names)
        self._k, self._r = self._checked_sizes(k, r)

    @classmethod
    def from_data(
        cls, X: Any, k: int, r: int = 1, *, scale: bool = True, names: Iterable[object] | None = None
    ) -> Self:
        """The problem for the correlation or covariance matrix of a table of samples.

        When p is large, Σ is never formed: its entries are computed from the samples as they are needed.

        Args:
            X: The samples, of shape (n, p): an array, a data frame or a sparse matrix.
            k: The most features to use, from 1 to p.
            r: The number of components, from 1 to k. They all use the same features.
            scale: If True, Σ is the correlation matrix. If False, it is the covariance, with divisor n − 1.
            names: The p feature names. A data frame's column labels are the default.

        Returns:
            The problem on the p columns of `X`.

        Examples:
            >>> X = [[1.0, 2.0, 0.0], [2.0, 1.0, 1.0], [4.0, 5.0, 0.0], [3.0, 3.0, 2.0]]
            >>> Problem.from_data(X, k=2)
            Problem(p=3, k=2, r=1)
        """
        covariance, labels = covariance_of(X, scale, names)
        return cls(covariance, k, r, names=labels)

    def _most_components(self, k: int) -> tuple[int, str]:
        return k, "k features hold at most k orthogonal components"

    @property
    def kind(self) -> str:
        return "single" if self.r == 1 else "common"

    def evaluate(self, support: Indices) -> Candidate | None:
        if len(support) < self.r:
            return None
        block = self.covariance.block(support)
        vectors = np.linalg.eigh(block)[1][:, : -self.r - 1 : -1]
        return Candidate(float(np.vdot(vectors, block @ vectors)), support, vectors)

    def answer_near(self, support: Indices, vectors: Array) -> Candidate | None:
        left, _, right = np.linalg.svd(vectors, full_matrices=False)
        return self.answer_with(support, left @ right) if len(support) >= self.r else None

    def rounding_error(self, value: float) -> float:
        """Eigenvalues of both signs may cancel, and their sum then says nothing about the size of the entries."""
        if self.r == 1 or self.covariance.semidefinite:
            return super().rounding_error(value)
        return super().rounding_error(abs(value) + self.r * self.covariance.largest)

    def first_bound(self) -> float:
        covariance = self.covariance
        if covariance.semidefinite or self.r == self.k:
            return float(top_sum(covariance.diagonal, self.k))
        return self.r * float(covariance.diagonal.max() + (self.k - 1) * covariance.largest)

    def _fingerprint_parts(self) -> list[Any]:
        origin = self.covariance.origin
        return [self.k, self.r, *([list(origin)] if origin else self.covariance.source())]
