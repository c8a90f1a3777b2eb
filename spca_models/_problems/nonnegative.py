"""Sparse PCA with non-negative loadings."""

from collections.abc import Iterable
from typing import Any, Self

from spca_models._checks import Names, integer
from spca_models._covariance import Covariance
from spca_models._problems.base import Candidate
from spca_models._problems.orthant import best_nonnegative
from spca_models._problems.standard import CovarianceProblem, Problem, covariance_from
from spca_models._samples import covariance_of
from spca_models._types import Indices


class NonnegativeProblem(CovarianceProblem):
    """Maximise xᵀΣx over unit vectors x ≥ 0 with at most k non-zero entries. The best may have fewer than k.

    Args:
        matrix: Σ, a symmetric p × p covariance or correlation matrix. It need not be semidefinite.
        k: The most features to use.
        names: Feature names. A data frame's column labels are the default.

    Example:
        >>> NonnegativeProblem([[2.0, -1.0], [-1.0, 3.0]], k=2)
        NonnegativeProblem(p=2, k=2)
    """

    _k: int

    def __init__(self, matrix: Any, k: int, *, names: Iterable[object] | None = None) -> None:
        self._set(*covariance_from(matrix, names), k)

    @classmethod
    def from_data(cls, X: Any, k: int, *, scale: bool = True, names: Iterable[object] | None = None) -> Self:
        """The problem for the correlation matrix of n × p samples, or their covariance if `scale` is False."""
        return cls.__new__(cls)._set(*covariance_of(X, scale, names), k)

    def with_k(self, k: int) -> Self:
        """The same problem with another k. The matrix is shared, not copied."""
        return self.__new__(type(self))._set(self._covariance, self._names, k)

    def _set(self, covariance: Covariance, names: Names, k: int) -> Self:
        self._adopt(covariance, names)
        self._k = integer("k", k, 1, self.p, "the number of features")
        return self

    @property
    def k(self) -> int:
        """The most features to use."""
        return self._k

    def __repr__(self) -> str:
        return f"NonnegativeProblem(p={self.p}, k={self.k})"

    @property
    def _kind(self) -> str:
        return "nonnegative"

    @property
    def _budget(self) -> int:
        return self.k

    def _evaluate(self, support: Indices) -> Candidate:
        """A good answer, which may leave some of the support at zero; see `best_nonnegative` for how good."""
        block = self._covariance.block(support)
        vector = best_nonnegative(block)
        return Candidate(float(vector @ block @ vector), support, vector[:, None])

    def _first_bound(self) -> float:
        return Problem._of(self._covariance, None, self.k)._first_bound()

    def _source(self) -> list[Any]:
        return [self.k, *self._covariance.source()]
