"""Adding or swapping one feature at a time, with the exact effect on the leading eigenvalue."""

from collections.abc import Callable, Iterator

import numpy as np

from spca_models._base.linalg import top_indices
from spca_models._base.types import Array, Indices
from spca_models._core.covariance import Covariance
from spca_models._core.selection import Selection

# Swaps consider this many outside features.
_CANDIDATES = 200
_BISECTIONS = 40


def forward_selection(
    covariance: Covariance, selection: Selection, support: Indices, must_stop: Callable[[], bool]
) -> Indices:
    """Add the feature that raises the eigenvalue most, while any fits.

    This is the greedy search of Moghaddam, Weiss and Avidan, "Spectral Bounds for Sparse PCA".
    """
    while len(outside := np.flatnonzero(selection.fitting(support))) and not must_stop():
        values = _bordered_eigenvalues(covariance, support, outside)
        support = np.sort(np.append(support, outside[values.argmax()]))
    return support


def _bordered_eigenvalues(covariance: Covariance, support: Indices, outside: Indices) -> Array:
    """λmax with each outside feature j added: the largest root of λ − Σ_jj = Σ_l (v_lᵀΣ_Sj)² / (λ − μ_l)."""
    diagonal = covariance.diagonal[outside]
    if not len(support):
        return diagonal
    values, vectors = np.linalg.eigh(covariance.block(support))
    pulls = (vectors.T @ covariance.block(support, outside)) ** 2
    low = np.maximum(diagonal, values[-1])
    high = low + np.sqrt(pulls.sum(axis=0))
    for _ in range(_BISECTIONS):
        if (keep := high >= low.max()).sum() == 1:
            break
        middle = (low + high) / 2
        distances = np.maximum(middle[keep] - values[:, None], 1e-150)
        above = np.zeros(len(low), bool)
        above[keep] = diagonal[keep] + (pulls[:, keep] / distances).sum(axis=0) > middle[keep]
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.asarray(low)


def swap_search(
    covariance: Covariance, selection: Selection, support: Indices, must_stop: Callable[[], bool]
) -> Indices:
    """Swap one feature for another while that raises the eigenvalue. The support must be feasible."""
    while 1 < len(support) < covariance.size and not must_stop():
        if (swapped := next(_better_swaps(covariance, selection, support), None)) is None:
            break
        support = swapped
    return support


def most_promising(
    covariance: Covariance, selection: Selection, support: Indices, vector: Array, count: int
) -> Indices:
    """Up to `count` allowed features outside the support: those with the largest entries of |Σx|, for x on it."""
    candidates = selection.allowed.copy()
    candidates[support] = False
    if len(outside := np.flatnonzero(candidates)) <= count:
        return outside
    pull = np.abs(covariance.combine(support[None], vector[None])[0])
    return np.asarray(outside[top_indices(pull[outside], count)])


def _better_swaps(covariance: Covariance, selection: Selection, support: Indices) -> Iterator[Indices]:
    """A few feasible supports one swap away that beat this one, the most promising first.

    With G = (λI − Σ_SS)⁻¹ just above the current value λ, swapping i for j beats λ exactly when the Schur
    complement Σ_jj − λ + Σ_jS G Σ_Sj − (G Σ_Sj)_i² / G_ii is positive.
    """
    values, vectors = np.linalg.eigh(covariance.block(support))
    target = values[-1] + 1e-6 * np.abs(values).max() + 1e-100
    outside = most_promising(covariance, selection, support, vectors[:, -1], _CANDIDATES)

    inverse = (vectors / (target - values)) @ vectors.T
    border = covariance.block(support, outside)
    solved = inverse @ border
    gains = covariance.diagonal[outside] - target + (border * solved).sum(axis=0)
    gains = gains - solved**2 / inverse.diagonal()[:, None]
    if not (gains > 0).any():
        return iter(())
    gains[~selection.swappable(support, outside)] = 0

    best = top_indices(gains.ravel(), 10 if selection.constrained else 1)
    pairs = [divmod(int(flat), len(outside)) for flat in sorted(best, key=lambda flat: -gains.flat[flat])]
    swaps = [np.sort(np.append(np.delete(support, i), outside[j])) for i, j in pairs if gains[i, j] > 0]
    allowed = filter(selection.allows, swaps)
    return (swap for swap in allowed if np.linalg.eigvalsh(covariance.block(swap))[-1] > values[-1])
