"""The alternating direction method of multipliers, in single precision, for a node's semidefinite relaxation.

    maximise ⟨Σ, X⟩   subject to   tr X = r,   Σ z_i = k,   0 ≤ z ≤ 1,   0 ⪯ X ⪯ diag(z),   the row bound's cones

A step solves the two equations, then projects one copy of (X, z) onto each other constraint. The multipliers of the
cones and of X ⪯ diag(z) are the U and G of `lagrangian`. No bound relies on their accuracy.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, qr

from spca_models._base.types import Array, Indices, Singles
from spca_models._search.row_bound.cones import project_rows

_RELAXATION = 1.6
# The penalty on the distance between copies, as a share of the spread of a good support's eigenvalues.
_PENALTY = 0.5
_SPARE_VECTORS = 6
# A row of zeros takes its level to nearly zero. Lifting it before each projection tightens the bound sooner.
_LEAST_LEVEL = 1e-6


@dataclass(frozen=True, eq=False)
class AdmmState:
    """All that the method needs to go on from where it was. It is never changed, so nodes may share it.

    Attributes:
        features: Shape (n,).
        copies: Shape (3, n, n). Each copy plus its multiplier: for the cones, for X ⪰ 0, and for X − diag(z) ⪯ 0.
        margins: Shape (6, n). Five rows as `project_rows` has them, then the boxed copy of z plus its multiplier.
        penalty: What Σ is divided by.
        shift: What is taken off the diagonal of Σ, so that single precision is spent on what varies.
    """

    features: Indices
    copies: Singles
    margins: Array
    penalty: float
    shift: float

    @classmethod
    def first(cls, features: Indices, matrix: Array, support: Indices, k: int) -> "AdmmState":
        """A start at a uniform z. `matrix` is Σ on the features, and `support` is some positions that score well."""
        size, values = len(features), np.linalg.eigvalsh(matrix[np.ix_(support, support)])
        spread = max(values[-1] - values[0], np.ptp(matrix - values[0] * np.eye(size)) / 4)
        penalty = _PENALTY * float(max(spread, 1e-6 * np.abs(matrix).max(), 1e-100))
        copies, margins = np.zeros((3, size, size), np.float32), np.zeros((6, size))
        copies[2] = (matrix - values[0] * np.eye(size)) / (2 * penalty)
        margins[1], margins[3], margins[4], margins[5] = np.sqrt(k) / size, 1e-3, 0.5, k / size
        return cls(features, copies, margins, penalty, float(values[0]))

    def on(self, features: Indices) -> "AdmmState":
        """The state on some of its features, in their order."""
        order = np.argsort(self.features)
        slots = order[np.searchsorted(self.features, features, sorter=order)]
        copies = self.copies.take(slots, axis=1).take(slots, axis=2)
        return AdmmState(features, copies, self.margins.take(slots, axis=1), self.penalty, self.shift)


class _PositivePart:
    """The positive part of a symmetric matrix that changes a little at a time.

    While its rank is low, one Rayleigh–Ritz step from the last eigenvectors stands in for an eigendecomposition.

    Attributes:
        factor: F, where the positive part is FFᵀ.
        product: FFᵀ.
    """

    def __init__(self, matrix: Singles) -> None:
        self._vectors = matrix
        self.follow(matrix)

    def follow(self, matrix: Singles) -> None:
        if 3 * self._vectors.shape[1] > len(matrix):
            values, vectors = eigh(matrix, driver="evd", check_finite=False)
        else:
            span = np.hstack([self._vectors, matrix @ self._vectors])
            basis = qr(span, mode="economic", check_finite=False)[0]
            values, mixes = eigh(basis.T @ (matrix @ basis), driver="evd", check_finite=False)
            vectors = basis @ mixes
        first = int((values <= 0).sum())
        self._vectors = vectors[:, max(first - _SPARE_VECTORS, 0) :]
        self.factor: Singles = vectors[:, first:] * np.sqrt(values[first:])
        self.product: Singles = self.factor @ self.factor.T


class Admm:
    """The method under way. `matrix` is Σ on the state's features, of which the first `required` are always chosen.

    Attributes:
        z: The fractional selection.
        leverages: The diagonal of X.
    """

    def __init__(self, state: AdmmState, matrix: Array, required: int, k: int, r: int) -> None:
        self._start, self._required, self._k, self._r = state, required, k, r
        self.features, self.matrix = state.features, matrix
        self._objective = ((matrix - state.shift * np.eye(len(matrix))) / state.penalty).astype(np.float32)
        self._prices, self._lower, self._upper = state.copies.copy()
        self._margins, self._slots = state.margins[:5].copy(), state.margins[5].copy()
        self._rows, self._scale = np.zeros_like(self._prices), float(np.sqrt(k))
        self._project_rows(np.zeros_like(self._rows), 0.0)
        self._semidefinite, self._excess = _PositivePart(self._lower), _PositivePart(self._upper)
        self.z, self.leverages = self._boxed(), np.zeros(len(matrix))

    def step(self) -> None:
        """One step."""
        X, z = self._consensus()
        self.leverages = X.diagonal().astype(np.float64)

        self._lower += _RELAXATION * (X - self._semidefinite.product)
        self._semidefinite.follow(self._lower)
        self._upper += _RELAXATION * (X - self._upper + self._excess.product)
        self._upper[np.diag_indices(len(z))] -= _RELAXATION * z
        self._excess.follow(self._upper)
        self._slots += _RELAXATION * (z - self.z)
        self.z = self._boxed()
        self._margins[0] = z / self._scale
        self._project_rows(X, _RELAXATION)

    def multipliers(self) -> tuple[Array, Array]:
        """U and G."""
        penalty = self._start.penalty
        U, G = self._prices.astype(np.float64), self._excess.factor.astype(np.float64)
        return penalty * U, np.sqrt(penalty) * G

    def state(self) -> AdmmState:
        """A copy of the present state."""
        copies = np.stack([self._rows + self._prices, self._lower, self._upper])
        margins = np.vstack([self._margins, self._slots])
        return AdmmState(self.features, copies, margins, self._start.penalty, self._start.shift)

    def _consensus(self) -> tuple[Singles, Array]:
        """The X and z that meet the two equations, and are nearest to the copies less their multipliers."""
        rows, slack = self._rows - self._prices, self._upper - 2 * self._excess.product
        X = 0.5 * (rows + rows.T) + 2 * self._semidefinite.product - self._lower + slack + self._objective
        slots = (self._margins[1] - self._margins[2]) / self._scale + (2 * self.z - self._slots) / self._k
        # X_ii and z_i meet in diag(z) − X, so each such pair solves two equations of its own.
        system = np.array([[3, -1], [-1, 1 + 2 / self._k]])
        pairs = np.linalg.solve(system, np.stack([X.diagonal(), slots - slack.diagonal()]))
        pairs += ([self._r, self._k] - pairs.sum(axis=1))[:, None] / len(X)
        X /= 3
        np.fill_diagonal(X, pairs[0])
        return X, pairs[1]

    def _boxed(self) -> Array:
        z: Array = np.clip(self._slots, 0.0, 1.0)
        z[: self._required] = 1.0
        return z

    def _project_rows(self, X: Singles, relaxation: float) -> None:
        np.maximum(self._margins[3], _LEAST_LEVEL, out=self._margins[3])
        arrays = X, self._objective, self._rows, self._prices, self._margins
        project_rows(*arrays, self._required, self._k, self._scale, relaxation)
