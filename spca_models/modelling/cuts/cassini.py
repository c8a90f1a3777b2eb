"""Brauer's ovals of Cassini as constraints on the master (Bertsimas, Cory-Wright and Pauphilet, section 2.5).

With R_i(z) = Σ_{l≠i} |Σ_il| z_l, some pair i ≠ j of chosen features has

    (θ − (Σ_ii + Σ_jj)/2)² ≤ R_i(z) R_j(z) + (Σ_ii − Σ_jj)²/4.

The paper prints −¾ Σ_ii Σ_jj for the last term, which cuts off optimal supports. A lone feature pairs with
itself. One selector for i and one for j take 2p binaries and a single cone, in place of p²/2 of each.
"""

import cvxpy as cp
import numpy as np

from spca_models._base.linalg import top_sum
from spca_models._base.types import Array

# A solver may take a square this small for zero, though its root is far above the tolerances.
_SLACK = 1e-7


def cassini(
    matrix: Array, k: int, z: cp.Expression, theta: cp.Expression, upper: float
) -> list[cp.Constraint]:
    """Constraints that θ ≤ λmax(Σ_T) satisfies when z marks 1 to k features T, and θ ≤ `upper`."""
    p, diagonal = len(matrix), matrix.diagonal()
    weights = np.abs(matrix - np.diag(diagonal))
    radii = top_sum(weights, k - 1)
    widest = float(radii.max())
    most = max(min(upper, float((diagonal + radii).max())) - float(diagonal.min()), 0.0)
    spreads = np.subtract.outer(diagonal, diagonal) ** 2 / 4

    first, second = cp.Variable(p, boolean=True), cp.Variable(p, boolean=True)
    alone = cp.Variable(boolean=True)
    radius = cp.Variable(bounds=[0, widest])  # R_i(z)
    products = cp.Variable(p, bounds=[0, widest])  # R_i(z) z_l
    reach, square = cp.Variable(bounds=[0, most]), cp.Variable(bounds=[0, most**2 + _SLACK])
    return [
        cp.sum(first) == 1,
        cp.sum(second) == 1,
        first <= z,
        second <= z,
        first + second <= z + alone,
        cp.sum(z) + (k - 1) * alone <= k,
        radius <= radii @ first,
        radius <= weights @ z + widest * (1 - first),
        products <= radius,
        products <= widest * z,
        square <= weights @ products + spreads @ first + most**2 * (1 - second) + _SLACK,
        cp.square(reach) <= square,
        theta <= diagonal @ (first + second) / 2 + reach,
        # An oval lies within its two discs. Calling the one that reaches further i gives a linear row.
        theta <= (diagonal + radii) @ first,
    ]
