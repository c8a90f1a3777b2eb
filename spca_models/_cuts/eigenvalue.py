"""The eigenvalue cut of the outer approximation.

Bertsimas, Cory-Wright and Pauphilet ("Solving Large-Scale Sparse PCA to Certifiable (Near) Optimality",
Theorem 5) take λ = λmax(Σ_S), where λI − Σ_S is singular and the cut can remove better supports. It is valid
for any larger λ.
"""

import numpy as np

from spca_models._linalg import top_sum
from spca_models._types import Array, Indices


def eigenvalue_slopes(matrix: Array, support: Indices, k: int, threshold: float) -> Array:
    """A vector g ≥ 0, zero on the support S, with λmax(Σ_T) ≤ λ + Σ_{i∈T} g_i for every |T| ≤ k.

    With F the other features, α = Σ_FF − λI + Σ_FS (λI − Σ_SS)⁻¹ Σ_SF makes λI + α − Σ semidefinite. So λmax(Σ_T)
    exceeds λ by at most λmax(α_T), which Gershgorin's discs bound. The threshold λ must exceed λmax(Σ_S).
    """
    others = np.setdiff1d(np.arange(len(matrix)), support)
    values, vectors = np.linalg.eigh(matrix[np.ix_(support, support)])
    if not values[-1] < threshold:
        raise ValueError("The threshold of a cut must lie above the value of its support.")
    pull = vectors.T @ matrix[np.ix_(support, others)] / np.sqrt(threshold - values)[:, None]
    alpha = matrix[np.ix_(others, others)] + pull.T @ pull
    centres = alpha.diagonal() - threshold
    np.fill_diagonal(alpha, 0)
    slopes = np.zeros(len(matrix))
    slopes[others] = np.maximum(centres + top_sum(np.abs(alpha), k - 1), 0)
    return slopes
