"""What the solving machinery needs to know about any problem."""

import copy
import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spca_models._base.checks import Names, integer
from spca_models._base.linalg import EPSILON, fix_signs, indicator
from spca_models._base.types import Array, Indices, Mask
from spca_models._core.covariance import Covariance
from spca_models._core.families import FAMILIES, Family
from spca_models._core.selection import Selection

UNDERFLOW = 1e-100
"""Nothing smaller than this share of a problem's unit can be proved: the squares of such numbers may underflow."""

# The attributes that pickles of the first release hold under other names.
_ONCE_PRIVATE = ("absent", "ceiling", "column_weights", "covariance", "row_weights", "unit")
_RENAMED = {
    **{f"_{name}": name for name in _ONCE_PRIVATE},
    "_a": "scaled_a",
    "_b": "scaled_b",
    "_cancelled": "_subtracted",
    "_shared": "_cache",
    "_vanishes": "_a_is_zero",
}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A feasible answer: its value in the problem's own units, its sorted support, and the loadings on it."""

    value: float
    support: Indices
    vectors: Array

    def z(self, size: int) -> Array:
        """The value that a model's z takes at this answer."""
        return indicator(size, self.support)


class BaseProblem(ABC):
    """A choice of features that maximises some value. Problems do not change once built.

    Values inside the package are in multiples of `unit`; only a Result is in the caller's units.
    """

    _names: Names
    unit: float

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take a pickle of any release."""
        self.__dict__.update({_RENAMED.get(name, name): value for name, value in state.items()})

    def _copy_with(self, **attributes: Any) -> Self:
        """A problem with these attributes replaced. It shares all the others with this one."""
        problem = copy.copy(self)
        vars(problem).update(attributes)
        return problem

    @property
    def names(self) -> Names:
        """The feature names, if there are any."""
        return self._names

    @property
    @abstractmethod
    def p(self) -> int:
        """The number of features."""

    @property
    def r(self) -> int:
        """The number of components."""
        return 1

    @property
    @abstractmethod
    def kind(self) -> str:
        """The problem's key in the table of methods."""

    @property
    def family(self) -> Family:
        """The facts about this kind of problem."""
        return FAMILIES[self.kind]

    @property
    @abstractmethod
    def most_features(self) -> int:
        """The most features an answer may use."""

    @abstractmethod
    def evaluate(self, support: Indices) -> Candidate | None:
        """The best answer on a sorted, non-empty support, or None if it admits none."""

    @abstractmethod
    def first_bound(self) -> float:
        """A valid upper bound that costs next to nothing; it may be infinite."""

    @abstractmethod
    def merits(self) -> Array:
        """A cheap score for each feature; the best few make the first answer."""

    @abstractmethod
    def _fingerprint_parts(self) -> list[Any]:
        """The arrays and numbers that define the problem."""

    def answer_near(self, support: Indices, vectors: Array) -> Candidate | None:
        """The answer on a support whose loadings are nearest to these, of shape (len(support), r), if there is one."""
        return None

    @abstractmethod
    def feature_covariance(self) -> Covariance:
        """The matrix whose correlations `max_correlation` limits."""

    @property
    def most_in_support(self) -> int:
        """The most features in a set to which the side constraints apply."""
        return self.most_features

    def needs(self) -> list[tuple[Indices, int, int]]:
        """Sets of features, each with the fewest and the most of them that an answer can have."""
        fewest = self.r if self.family.shared_support else 1
        return [(np.arange(self.p), fewest, self.most_features)]

    def confined_to(self, allowed: Mask) -> Self:
        """A problem that is the same on the allowed features, and whose unit and rounding follow those alone."""
        return self

    @property
    def is_zero(self) -> bool:
        """Whether every answer has the value zero exactly, so that there is no rounding error."""
        return False

    def admits(self, candidate: Candidate, selection: Selection) -> bool:
        """Whether an answer keeps to the side constraints."""
        return selection.allows(candidate.support)

    def rounding_error(self, value: float) -> float:
        """How far floating-point error can move a value of about this size."""
        return 8 * self.most_features**2 * EPSILON * abs(value) + (0.0 if self.is_zero else UNDERFLOW)

    def result_fields(self, best: Candidate) -> dict[str, Any]:
        """The fields of a Result that describe an answer."""
        loadings = np.zeros((self.p, best.vectors.shape[1]))
        loadings[best.support] = fix_signs(best.vectors)
        return {"support": best.support, "loadings": loadings}

    def fingerprint(self) -> str:
        """A digest that changes with any of the problem's numbers. Certificates and checkpoints record it.

        Returns:
            A SHA-256 digest, as 64 hexadecimal digits.
        """
        digest = hashlib.sha256(self.kind.encode())
        for part in (self.p, self.unit, *self._fingerprint_parts()):
            digest.update(np.ascontiguousarray(part, dtype="<f8").data)
        return digest.hexdigest()


class SizedProblem(BaseProblem):
    """A problem with r components, each on at most k features."""

    _k: int
    _r: int = 1

    def _most_components(self, k: int) -> tuple[int, str]:
        """The largest valid r for this k, and the reason to give in an error."""
        return self.p, "the number of features"

    def _checked_sizes(self, k: int, r: int) -> tuple[int, int]:
        k = integer("k", k, 1, self.p, "the number of features")
        return k, integer("r", r, 1, *self._most_components(k))

    def with_k(self, k: int) -> Self:
        """The same problem with another k.

        Args:
            k: The most features in a component, from 1 to p.

        Returns:
            A problem of the same type. It shares this one's matrices, which are not copied.

        Examples:
            >>> from spca_models import Problem
            >>> Problem([[2.0, 1.0], [1.0, 3.0]], k=1).with_k(2)
            Problem(p=2, k=2, r=1)
        """
        return self._copy_with(_k=self._checked_sizes(k, self._r)[0])

    @property
    def k(self) -> int:
        """The most features in a component."""
        return self._k

    @property
    def r(self) -> int:
        """The number of components."""
        return self._r

    @property
    def most_features(self) -> int:
        return self.k

    def __repr__(self) -> str:
        return f"{type(self).__name__}(p={self.p}, k={self.k}, r={self.r})"
