"""The convex integer program of Dey, Molinaro and Wang, "Solving Sparse PCA with Global Support".

With Σ = Σ_j λ_j a_j a_jᵀ, g_ji = a_jᵀ v_i and any threshold τ, orthonormal loadings V have

    tr(VᵀΣV) = rτ + Σ_{λ_j > τ} (λ_j − τ) ‖g_j‖² − Σ_{λ_j < τ} (τ − λ_j) ‖g_j‖².

V is relaxed to a convex set, and each g_ji² in the first sum to its chord ξ_ji, through an SOS-II set.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, Self

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from spca_models.modelling import Formulation, Instance


@dataclass(frozen=True)
class Design:
    """Which variant of the program to build.

    Attributes:
        full: Whether every positive eigenvalue gets SOS-II sets, as in section 3.1. Otherwise only the first
            `eigenvalues` do, and the cuts of appendix D are added.
        semidefinite: Whether V lies in CR1′ instead of CR2.
        pieces: N. Each g_ji has N intervals on either side of zero.
        strengthen: Whether to add constraints that the paper does not have.
    """

    full: bool = False
    semidefinite: bool = False
    pieces: int = 40
    eigenvalues: int = 3
    strengthen: bool = True

    @property
    def projects(self) -> bool:
        """Whether `convex_ip_projected` can stand for this variant."""
        return self.strengthen and not (self.full or self.semidefinite)


@dataclass(frozen=True, eq=False)
class SplitSpectrum:
    """Σ's eigenvalues in falling order, split at a threshold. Each row of `directions` is an eigenvector.

    Attributes:
        floor: The least eigenvalue, or 0 if that is less.
        reach: For each eigenvector that gets SOS-II sets, the length of its k largest entries.
        errors: For each of those, the most by which a chord exceeds its square.
    """

    values: NDArray[np.float64]
    directions: NDArray[np.float64]
    floor: float
    threshold: float
    reach: NDArray[np.float64]
    errors: NDArray[np.float64]

    @classmethod
    def of(cls, matrix: NDArray[np.float64], k: int, design: Design) -> Self:
        """Decompose a matrix, and place the threshold."""
        rising, columns = np.linalg.eigh(matrix)
        values, directions, floor = rising[::-1], columns[:, ::-1].T, min(rising[0], 0.0)
        count = len(values) if design.full else min(design.eigenvalues, len(values))
        reach = np.sqrt(np.sort(directions[:count] ** 2)[:, -k:].sum(axis=1))
        threshold = values[count] if count < len(values) else floor
        return cls(values, directions, floor, threshold, reach, reach**2 / (4 * design.pieces**2))

    @property
    def leading(self) -> NDArray[np.float64]:
        """The eigenvectors that get SOS-II sets."""
        return self.directions[: len(self.reach)]

    @property
    def gains(self) -> NDArray[np.float64]:
        """How far their eigenvalues lie above the threshold."""
        return self.values[: len(self.reach)] - self.threshold

    def bound(self, r: int) -> float:
        """The most that the objective can be if ‖g_j‖ ≤ reach_j and ‖g‖² ≤ r."""
        shares = np.diff(np.minimum(np.cumsum(self.reach**2), r), prepend=0.0)
        return float(r * self.threshold + self.gains @ shares)


def build(
    instance: Instance,
    *,
    form: Literal["implemented", "full"] = "implemented",
    relaxation: Literal["cr2", "cr1"] = "cr2",
    pieces: int = Design.pieces,
    eigenvalues: int = Design.eigenvalues,
    strengthen: bool = True,
) -> Formulation:
    """The program. Side constraints act on a fractional z that caps each row of V."""
    # The further constraints rotate V, which a changed model may not allow.
    design = Design(
        form == "full", relaxation == "cr1", pieces, eigenvalues, strengthen and not instance.changed
    )
    matrix, z = instance.block(instance.features), instance.z[instance.features]
    return convex_program(matrix, instance.k, instance.r, design, z)


def convex_program(
    matrix: NDArray[np.float64], k: int, r: int, design: Design, z: cp.Expression | float = 1.0
) -> Formulation:
    """The program, with the loadings V and a bound row_norms ≤ z on the length of each of their rows."""
    size, spectrum = len(matrix), SplitSpectrum.of(matrix, k, design)
    values, threshold, floor = spectrum.values, spectrum.threshold, spectrum.floor
    count, reach, errors = len(spectrum.reach), spectrum.reach, spectrum.errors

    V, g = cp.Variable((size, r), name="V"), cp.Variable((size, r), name="g")
    lengths = cp.Variable(size, name="row_norms")
    eta, xi, on_chords = chords(g[:count], spectrum, design)
    constraints = {
        "row_norms": cp.SOC(lengths, V, axis=1),
        "row_norm_sum": cp.sum(lengths) <= math.sqrt(r * k),
        "projections": g == spectrum.directions @ V,
        "selection": lengths <= z,
        "box": [lengths <= 1, V >= -1, V <= 1, g >= -1, g <= 1],
        **(_cr1(V, k) if design.semidefinite else _cr2(V, k)),
        **on_chords,
    }
    objective = r * threshold + spectrum.gains @ cp.sum(xi, axis=1)
    if count < size:
        s, losses = cp.Variable(name="s"), np.sqrt(threshold - values[count:])[:, None]
        constraints["loss"] = cp.sum_squares(cp.multiply(losses, g[count:])) <= s
        constraints["loss_range"] = [s >= 0, s <= r * (threshold - floor)]
        objective -= s

    if not design.full:
        trace = float(np.sort(np.maximum(matrix.diagonal() - floor, 0.0))[-k:].sum())
        constraints |= {
            "sparse_projections": cp.SOC(reach, g[:count], axis=1),
            "sparse_chords": cp.sum(xi, axis=1) <= reach**2 + r * errors,
            "sparse_variance": cp.norm(cp.multiply(np.sqrt(values - floor)[:, None], g), "fro")
            <= math.sqrt(trace),
            "sparse_objective": objective <= r * floor + trace + r * spectrum.gains @ errors,
        }
    return Formulation(objective, constraints, loadings=V, sos2=[eta])


def chords(
    g: cp.Expression, spectrum: SplitSpectrum, design: Design
) -> tuple[cp.Variable, cp.Variable, dict[str, cp.Constraint | list[cp.Constraint]]]:
    """The weights η, each of whose rows must be an SOS-II set, the chords ξ, and what ties them to g."""
    (count, r), reach = g.shape, spectrum.reach
    steps = np.arange(-design.pieces, design.pieces + 1) / design.pieces
    eta, xi = cp.Variable((count * r, len(steps)), name="eta"), cp.Variable((count, r), name="xi")
    scales = np.repeat(reach, r)
    constraints: dict[str, cp.Constraint | list[cp.Constraint]] = {
        "weights": [eta >= 0, eta <= (_triangular(count, r, steps) if design.strengthen else 1)],
        "weight_sums": cp.sum(eta, axis=1) == 1,
        "breakpoints": cp.vec(g, order="C") == cp.multiply(scales, eta @ steps),
        "chords": cp.vec(xi, order="C") == cp.multiply(scales**2, eta @ steps**2),
    }
    if design.strengthen:
        constraints["column_chords"] = cp.sum(xi, axis=0) <= 1 + spectrum.errors.sum()
    return eta, xi, constraints


def _cr2(V: cp.Variable, k: int) -> dict[str, cp.Constraint]:
    """The rest of the second-order relaxation (11)."""
    pairs = [V[:, i] + sign * V[:, j] for i, j in combinations(range(V.shape[1]), 2) for sign in (1, -1)]
    return {
        "column_norms": cp.norm(V, axis=0) <= 1,
        "column_l1_norms": cp.sum(cp.abs(V), axis=0) <= math.sqrt(k),
        "pairs": [cp.norm(pair) <= math.sqrt(2) for pair in pairs],
    }


def _cr1(V: cp.Variable, k: int) -> dict[str, cp.Constraint]:
    """The rest of the semidefinite relaxation CR1′: VVᵀ ⪯ I, and VVᵀ ⪯ diag(h) with Σh ≤ πk/2."""
    size, r = V.shape
    h = cp.Variable(size, name="h")
    return {
        "below_identity": cp.bmat([[np.eye(size), V], [V.T, np.eye(r)]]) >> 0,
        "below_h": cp.bmat([[cp.diag(h), V], [V.T, np.eye(r)]]) >> 0,
        "h_nonnegative": h >= 0,
        "h_sum": cp.sum(h) <= math.pi / 2 * k,
    }


def _triangular(count: int, r: int, steps: NDArray[np.float64]) -> NDArray[np.float64]:
    """The breakpoints left once g is lower triangular with a non-negative diagonal, as a rotation of V makes it."""
    row, column = (index.reshape(-1, 1) for index in np.indices((count, r)))
    return np.asarray((column < row) | ((column == row) & (steps >= 0)) | (steps == 0), dtype=float)
