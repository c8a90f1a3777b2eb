"""The convex integer program of `convex_ip`, with V projected out so that each node is a small linear program.

The objective sees V only through g = AᵀV, where A holds the eigenvectors above the threshold, and the loss
s ≥ tr(VᵀQV). Loadings on a support z have VVᵀ ⪯ Diag(z), which implies CR2. So for any C and Y, with M = AC − 2QY
and any μ > 0 for each column,

    ⟨C, g⟩ − s ≤ ⟨M, V⟩ + tr(YᵀQY) ≤ Σ_c (μ_c + Σ_i z_i M_ic² / μ_c) / 2 + tr(YᵀQY).

These tangents take the place of V and its cones. A poor Y or μ only makes one weaker.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from spca_models.formulations import convex_ip
from spca_models.modelling import Formulation

Array = NDArray[np.float64]

STEPS = 30
"""The most steps towards one tangent. Each factorises r matrices as large as Σ."""
# Solvers cannot resolve coefficients much smaller than this, so those of z are raised to it.
_LEAST_COEFFICIENT = 1e-7
_LEAST_VIOLATION = 1e-5
_SAMPLES, _RENEWED = 2000, 400


class Tangent(NamedTuple):
    """The inequality ⟨slope, g⟩ − s ≤ constant + prices · z, whose right side is at most `height`."""

    slope: Array
    constant: float
    prices: Array
    height: float


@dataclass(frozen=True, eq=False)
class Projection:
    """The convex set of all (g, s, z), known through its tangents. `loss` is Q."""

    spectrum: convex_ip.SplitSpectrum
    loss: Array
    k: int

    def tangent(self, g: Array) -> Tangent:
        """The tangent along the objective's gradient at g. It alternates between Y, μ and the z that prices most."""
        slope = 2 * self.spectrum.gains[:, None] * g
        slope[np.abs(slope) < max(1e-4 * np.abs(slope).max(), _LEAST_COEFFICIENT)] = 0.0
        size, pull = len(self.loss), self.spectrum.leading.T @ slope
        # Every column of g is at most a unit vector.
        best = Tangent(slope, limit := float(np.linalg.norm(slope, axis=0).sum()), np.zeros(size), limit)
        z, residual, last = np.full(size, min(self.k / size, 1.0)), pull, np.inf
        for _ in range(STEPS if limit > 0 else 0):
            # A rotation of V keeps it in the set, and this one lets each column have a μ of its own.
            squares, rotation = np.linalg.eigh(residual.T @ (z[:, None] * residual))
            mu, rotated = np.sqrt(squares.clip(0)) + 1e-6 * limit, pull @ rotation
            systems = zip(mu, rotated.T, strict=True)
            Y = np.column_stack([dposv(2 * self.loss + np.diag(m / z), side)[1] for m, side in systems])
            M = rotated - 2 * self.loss @ Y
            prices = np.maximum((M**2 / mu).sum(axis=1) / 2, _LEAST_COEFFICIENT)
            rounding = 1e-14 * size * np.sum(Y**2) * self.loss.diagonal().max()
            constant = float(np.sum(Y * (self.loss @ Y)) + mu.sum() / 2 + rounding)
            height = constant + float(np.sort(prices)[-self.k :].sum())
            if height < best.height:
                best = Tangent(slope, constant, prices, height)
            settled = abs(last - height) < 1e-4 * height and height - constant - prices @ z < 1e-3 * height
            if settled or not np.isfinite(height):
                break
            z, residual, last = _capped(z * np.sqrt(prices) + 1e-12, self.k), M @ rotation.T, height
        return best

    def first_tangents(self, r: int, count: int) -> list[Tangent]:
        """Each is taken at the sampled g that the earlier ones value most. The samples drift towards such points."""
        generator, gains = np.random.default_rng(0), self.spectrum.gains
        points = self._clipped(0.6 * generator.standard_normal((_SAMPLES, len(gains), r)))
        tangents: list[Tangent] = []
        values = (points**2).sum(axis=2) @ gains

        def worth(some: Array, cuts: list[Tangent]) -> Array:
            slopes = np.array([each.slope.ravel() for each in cuts])
            losses = some.reshape(len(some), -1) @ slopes.T - [each.height for each in cuts]
            return np.asarray((some**2).sum(axis=2) @ gains - losses.max(axis=1).clip(0))

        for _ in range(count):
            tangents.append(self.tangent(points[values.argmax()]))
            values = np.minimum(values, worth(points, tangents[-1:]))
            order = np.argsort(values)
            worst, best = order[:_RENEWED], points[order[-_RENEWED:]]
            moves = generator.standard_normal(best.shape) * generator.uniform(0.01, 0.25, (_RENEWED, 1, 1))
            points[worst] = self._clipped(best + moves)
            values[worst] = worth(points[worst], tangents)
        return tangents

    def _clipped(self, points: Array) -> Array:
        """Make each g lower triangular with a non-negative diagonal, and no longer than its limits."""
        points = np.where(np.eye(points.shape[1], points.shape[2]) > 0, np.abs(points), np.tril(points))
        points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)
        lengths = np.linalg.norm(points, axis=2, keepdims=True)
        return np.asarray(points / np.maximum(lengths / self.spectrum.reach[:, None], 1))


def first_tangent_count(size: int, r: int) -> int:
    """How many tangents the program starts with: fewer for small programs, and where each is costly."""
    return int(max(min(r * size, 120, 1e9 / (r * size**3)), 1))


def projected_program(
    matrix: Array, k: int, r: int, design: convex_ip.Design, z: cp.Expression
) -> Formulation:
    """The program in g, s and z. The caller keeps z in [0, 1], with Σz ≤ k."""
    spectrum = convex_ip.SplitSpectrum.of(matrix, k, design)
    count, gains, errors = len(spectrum.gains), spectrum.gains, spectrum.errors
    rest, losses = spectrum.directions[count:], spectrum.threshold - spectrum.values[count:]
    projection = Projection(spectrum, (rest.T * losses) @ rest, k)

    g, s = cp.Variable((count, r), name="g", bounds=[-1, 1]), cp.Variable(name="s")
    eta, xi, constraints = convex_ip.chords(g, spectrum, design)
    never, always = _gray_code(design.pieces)
    bits = cp.Variable((count * r, never.shape[1]), name="bits")
    objective = r * spectrum.threshold + gains @ cp.sum(xi, axis=1) - s
    variances = np.maximum(matrix.diagonal() - spectrum.floor, _LEAST_COEFFICIENT)

    def below(tangents: list[Tangent]) -> cp.Constraint:
        slopes, constants, prices, _ = map(np.array, zip(*tangents, strict=True))
        return slopes.reshape(len(tangents), -1) @ cp.vec(g, order="C") - s <= constants + prices @ z

    def separator(values: Mapping[str, Array]) -> cp.Constraint | None:
        tangent = projection.tangent(values["g"])
        excess = np.sum(tangent.slope * values["g"]) - values["s"] - tangent.height
        return below([tangent]) if excess > _LEAST_VIOLATION else None

    constraints |= {
        "neighbours": [eta @ always <= bits, eta @ never <= 1 - bits],
        "loss_range": [s >= 0, s <= r * (spectrum.threshold - spectrum.floor)],
        "sparse_chords": cp.sum(xi, axis=1)
        <= np.maximum(spectrum.leading**2, _LEAST_COEFFICIENT) @ z + r * errors,
        "sparse_objective": objective <= r * spectrum.floor + variances @ z + r * gains @ errors,
        "tangents": below(projection.first_tangents(r, first_tangent_count(len(matrix), r))),
    }
    return Formulation(objective, constraints, binary=[bits], separator=separator)


def _gray_code(pieces: int) -> tuple[Array, Array]:
    """For each breakpoint, the bits that are 0, and those that are 1, in the codes of both intervals beside it.

    Fixing the bits then leaves two neighbours at most, as an SOS-II set asks. The highest bit is the sign.
    """
    width = (pieces - 1).bit_length() + 1
    numbers = np.arange(-pieces, pieces) + 2 ** (width - 1)
    codes = ((numbers ^ (numbers >> 1))[:, None] >> np.arange(width)) & 1
    left, right = np.vstack([codes[:1], codes]), np.vstack([codes, codes[-1:]])
    return 1.0 - (left | right), 1.0 * (left & right)


def _capped(weights: Array, k: int) -> Array:
    """The multiple of positive weights that sums to k once it is capped at 1."""
    sums = np.cumsum(np.sort(weights))[-k:]
    return np.asarray(np.minimum(weights / (sums / np.arange(1, len(sums) + 1)).min(), 1.0))
