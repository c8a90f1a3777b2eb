"""Sparse generalized eigenproblems."""

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from spca_models._base.checks import Names, feature_names, label, listing, real, two_dimensional
from spca_models._base.errors import InputError
from spca_models._base.linalg import power_of_two
from spca_models._base.memory import check_memory
from spca_models._base.types import Array, Indices, Mask
from spca_models._core.base_problem import Candidate, SizedProblem
from spca_models._core.confining import confined_block
from spca_models._core.covariance import Covariance, Dense
from spca_models._core.symmetric import symmetric
from spca_models._families.generalized.pencil import (
    DEPENDENT,
    eigenvalue_error,
    eigenvalue_range,
    quotient,
    spectrum,
)

# Up to this many features, the eigenvalues of the whole pencil cost next to nothing.
_FEW_FEATURES = 200
# A singular B that was stored in single precision has eigenvalues down to about this times −√p.
_INDEFINITE_TOLERANCE = 2e-6
# If the largest scaled entry of A is below this, the digits that others lost to underflow could matter.
_LEAST_UNIT = 1e-200


class GeneralizedProblem(SizedProblem):
    """Maximise vᵀAv over vectors v with vᵀBv = 1 and at most k non-zero entries.

    Args:
        A: A symmetric matrix of shape (p, p).
        B: A positive semidefinite matrix of shape (p, p). It may be singular, as with more features than samples.
        k: The most features in each direction, from 1 to p.
        r: The number of directions, at most B's rank. After each, A becomes (I − Bvvᵀ) A (I − vvᵀB).
        ridge: Added to the diagonal of B, which makes an unbounded problem bounded.
        names: The p feature names. A data frame's column labels are the default.

    Raises:
        InputError: A matrix is not symmetric and finite, B is not semidefinite, or a size is out of range.

    Examples:
        >>> GeneralizedProblem([[2.0, 1.0], [1.0, 3.0]], [[1.0, 0.5], [0.5, 4.0]], k=1)
        GeneralizedProblem(p=2, k=1, r=1)
    """

    kind = "generalized"
    # `scaled_a` and `scaled_b` are A / unit and B + ridge·I with feature i divided by `_scales[i]`, a power of two.
    scaled_a: Array
    scaled_b: Array
    # The features that are zero in both matrices.
    absent: Mask
    # A bound on every direction's value that the maker of the problem knows, such as 1 / unit if A ⪯ B.
    ceiling = math.inf
    # The size of the numbers that were subtracted to make `scaled_a`. Their rounding error stays in it.
    _subtracted = 0.0
    _a_is_zero = False

    def __init__(
        self, A: Any, B: Any, k: int, r: int = 1, *, ridge: float = 0.0, names: Iterable[object] | None = None
    ) -> None:
        a, b, self._names = _validated(A, B, names)
        self.scaled_a, self.scaled_b, nonzero = a, b, a.any()
        self._k, self._r = self._checked_sizes(k, r)
        b[np.diag_indices(self.p)] += real("ridge", ridge, 0)
        self._scales = np.array([power_of_two(math.sqrt(abs(entry))) for entry in b.diagonal()])
        underflows: list[str] = []
        with np.errstate(over="ignore", under="call", call=lambda kind, _: underflows.append(kind)):
            for matrix in (a, b):
                matrix /= self._scales
                matrix /= self._scales[:, None]
        _check_semidefinite(b, self._names)
        if self._r > 1:
            _check_rank(b, self._r)
        largest = float(max(a.max(), -a.min()))
        lost_to_underflow = (underflows and 0 < largest < _LEAST_UNIT) or (nonzero and not largest)
        if lost_to_underflow or not np.isfinite(largest):
            raise InputError("The ratio of A to B is outside the floating-point range: rescale one of them.")
        self.unit, self._a_is_zero = power_of_two(largest), largest == 0
        a /= self.unit
        self.absent = np.asarray(~(a.any(axis=1) | b.any(axis=1)))
        self._cache: dict[str, Any] = {}
        _handle_zero_features(self)

    def feature_covariance(self) -> Covariance:
        return Dense(self.scaled_b, semidefinite=True)

    def confined_to(self, allowed: Mask) -> Self:
        present = allowed & ~self.absent
        if allowed.all() or not (confined := confined_block(self.scaled_a, present, present, self.unit)):
            return self
        a, factor = confined
        b = self.scaled_b * (present[:, None] & present)
        unit, ceiling = self.unit * factor, self.ceiling / factor
        return self._with_a(a, scaled_b=b, absent=~present, unit=unit, ceiling=ceiling)

    def one_direction(self, a: Array | None = None, subtracted: float = 0.0) -> Self:
        """The problem of one direction, with a deflated `a` in place of `scaled_a` if it is given.

        `subtracted` is the size of the numbers that the deflation subtracted.
        """
        if a is None:
            return self._copy_with(_r=1)
        return self._with_a(a, _r=1, _subtracted=max(self._subtracted, subtracted), _a_is_zero=False)

    def _with_a(self, a: Array, **attributes: Any) -> Self:
        """A copy that takes ownership of `a` as its `scaled_a`, with these attributes replaced too."""
        problem = self._copy_with(scaled_a=a, _cache={}, **attributes)
        _handle_zero_features(problem)
        return problem

    @property
    def p(self) -> int:
        """The number of features."""
        return len(self.scaled_a)

    @property
    def A(self) -> Array:
        """A copy of A, of shape (p, p)."""
        return self._unscaled(self.scaled_a) * self.unit

    @property
    def B(self) -> Array:
        """A copy of B, of shape (p, p), with the ridge added."""
        return self._unscaled(self.scaled_b)

    def _unscaled(self, matrix: Array) -> Array:
        scales = self._scales * ~self.absent
        return np.asarray(matrix * scales * scales[:, None] + 0.0)

    def blocks(self, support: Indices) -> tuple[Array, Array]:
        """The principal blocks of `scaled_a` and `scaled_b`."""
        return self.scaled_a[support[:, None], support], self.scaled_b[support[:, None], support]

    def evaluate(self, support: Indices) -> Candidate | None:
        present = ~self.absent[support]
        if not present.any():
            return None
        a, b = self.blocks(support[present])
        values, vectors, _, ray = spectrum(a, b)
        if ray is not None:
            raise self._unbounded(support[present][np.abs(ray) > 1e-6])
        if not len(values):
            return None
        top = vectors[:, -1] / math.sqrt(vectors[:, -1] @ b @ vectors[:, -1])
        vector = np.zeros((len(support), 1))
        vector[present, 0] = top
        return Candidate(min(quotient(a, b, top), self.ceiling), support, vector)

    def support_bound(self, candidate: Candidate) -> float:
        """An upper bound on a candidate's support. It is well above the value only if B is nearly singular there."""
        a, b = self.blocks(candidate.support[~self.absent[candidate.support]])
        values, vectors = spectrum(a, b)[:2]
        error = eigenvalue_error(a, b, values, vectors)
        # The value is a Rayleigh quotient, so its error is of second order if the next eigenvalue stands clear.
        clearance = values[-1] - values[:-1].max(initial=-math.inf) - 2 * error
        return candidate.value + 2 * error * (error / clearance if clearance > error else 1.0)

    def _unbounded(self, features: Indices) -> InputError:
        cause = "is zero for feature" if len(features) == 1 else "is singular on the features"
        return InputError(
            f"The problem is unbounded: B {cause} {listing(features, self._names, 20)}, and A does not vanish "
            "with it. Leave out a feature, or set ridge to a small positive number."
        )

    def eigenvalue_range(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of the whole pencil. They take O(p³) time, once for all k."""
        if "range" not in self._cache:
            self._cache["range"] = eigenvalue_range(self.scaled_a, self.scaled_b)
        least, greatest = self._cache["range"]
        return least, greatest

    def first_bound(self) -> float:
        if self.is_zero or self.r > 1:
            return 0.0 if self.is_zero else math.inf
        cheap = self.p <= _FEW_FEATURES or "range" in self._cache
        return min(self.eigenvalue_range()[1] if cheap else math.inf, self.ceiling)

    def merits(self) -> Array:
        variances = self.scaled_b.diagonal()
        ratios = self.scaled_a.diagonal() / np.where(variances > 0, variances, 1.0)
        return np.where(variances > 0, ratios, ratios.min() - 1)

    def _fingerprint_parts(self) -> list[Any]:
        return [self.k, self.r, self.scaled_a, self.scaled_b, self._scales]

    @property
    def is_zero(self) -> bool:
        return self._a_is_zero

    def rounding_error(self, value: float) -> float:
        """Where λB − A is definite, its entries are bounded by |λ| and by A's negative diagonal."""
        if "depth" not in self._cache:
            self._cache["depth"] = -float(self.scaled_a.diagonal()[~self.absent].min(initial=0.0))
        return super().rounding_error(abs(value) + self._cache["depth"] + self._subtracted)

    def result_fields(self, best: Candidate) -> dict[str, Any]:
        vectors = best.vectors / self._scales[best.support, None]
        return super().result_fields(Candidate(best.value, best.support, vectors))


def _handle_zero_features(problem: GeneralizedProblem) -> None:
    """Make each absent feature worse than any other, in place, and refuse a feature that is unbounded by itself."""
    a, b, absent = problem.scaled_a, problem.scaled_b, np.flatnonzero(problem.absent)
    if len(absent):
        a[absent, absent], b[absent, absent] = 0.0, 1.0
        a[absent, absent] = 2 * min(problem.merits().min(), 0.0) - 1
    for feature in np.flatnonzero(b.diagonal() == 0):
        problem.evaluate(np.array([feature]))  # Raises if the feature makes the problem unbounded.


def _validated(A: Any, B: Any, names: Iterable[object] | None) -> tuple[Array, Array, Names]:
    """Symmetric copies of both matrices, and the feature names."""
    a, b = two_dimensional(A, "A"), two_dimensional(B, "B")
    if a.shape != b.shape or a.shape[0] != a.shape[1]:
        shapes = "A is {} × {} and B is {} × {}".format(*a.shape, *b.shape)
        raise InputError(f"A and B must be square and of one size, but {shapes}.")
    check_memory(32.0 * a.size, f"A generalized problem with {len(a):,} features")
    first, second = feature_names(names, A, len(a)), feature_names(names, B, len(a))
    if first and second and first != second:
        at = next(i for i, name in enumerate(first) if name != second[i])
        raise InputError(
            f"A and B must list the same features in one order, but column {at} is {first[at]!r} in A "
            f"and {second[at]!r} in B."
        )
    labels = first or second
    return symmetric(a, labels, "A")[0], symmetric(b, labels, "B")[0], labels


def _check_semidefinite(b: Array, names: Names) -> None:
    """Refuse a B, scaled to a diagonal near 1, that has a clearly negative eigenvalue or is zero."""
    from scipy.linalg import lapack

    variances = b.diagonal()
    wrong = (variances < 0) | ((variances == 0) & b.any(axis=1))
    if wrong.any():
        raise InputError(
            f"B must be positive semidefinite, but its diagonal entry {label(int(wrong.argmax()), names)} is "
            + ("negative." if variances[wrong.argmax()] < 0 else "zero while the rest of that row is not.")
        )
    if not variances.any():
        raise InputError("B is zero, so no vector has vᵀBv = 1.")
    shifted = b.copy()
    shifted[np.diag_indices(len(b))] += _INDEFINITE_TOLERANCE * math.sqrt(len(b))
    if failed := lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)[1]:
        raise InputError(
            "B must be positive semidefinite, but it has a negative eigenvalue on features 0 to "
            f"{label(failed - 1, names)}."
        )


def _check_rank(b: Array, r: int) -> None:
    """Refuse more directions than a B, scaled to a diagonal near 1, has room for."""
    from scipy.linalg import lapack

    if (rank := lapack.dpstrf(b, tol=DEPENDENT, lower=True)[2]) < r:
        raise InputError(
            f"B has rank {rank}, so there are not {r} independent directions. Ask for fewer, or set ridge to a "
            "small positive number."
        )
