"""The search for a non-negative component."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spca_models._linalg import top_indices, top_sum
from spca_models._memory import check_memory
from spca_models._problems import Candidate
from spca_models._problems.nonnegative import NonnegativeProblem
from spca_models._run import Run
from spca_models._search.blocks import BlockExplorer
from spca_models._search.proof import prove
from spca_models._types import Array, Indices

_STARTS = 12
_MOST_STEPS = 30


def auto(run: Run[NonnegativeProblem], *, checkpoint: str | Path | None = None, cluster: Any = None) -> None:
    """The Schur-complement search, in which negative entries of a node's matrix count as zero."""
    try:
        truncated_power(run)
        if not run.closed and not run.must_stop():
            problem = run.problem
            check_memory(16.0 * problem.p**2, f"A search among {problem.p:,} features")
            matrix = problem._covariance.dense()
            explorer = BlockExplorer(matrix, run.selection, gap=run.settings.gap, nonnegative=True)
            prove(run, explorer, partial(climb, run), checkpoint=checkpoint, cluster=cluster)
    finally:
        drop_idle(run)


def truncated_power(run: Run[NonnegativeProblem]) -> None:
    """Truncated power steps from the heaviest rows, beside Gershgorin's bound for max(Σ, 0)."""
    if (radii := _disc_edges(run)) is not None:
        allowed = np.flatnonzero(run.selection.allowed)
        run.tighten(float(radii[allowed].max()))
        for feature in allowed[top_indices(radii[allowed], _STARTS)]:
            if not run.closed and not run.must_stop():
                climb(run, np.array([feature]))
    drop_idle(run)


def climb(run: Run[NonnegativeProblem], features: Indices) -> None:
    """Offer these features, then move to those with the largest positive entries of Σx while that helps."""
    problem, selection = run.problem, run.selection
    current = problem._evaluate(features)
    run.accept(_on(current, np.union1d(features, np.flatnonzero(selection.required))))
    for _ in range(_MOST_STEPS):
        vector = current.vectors[:, 0]
        merits = problem._covariance.combine(current.support[None], vector[None])[0]
        # A single feature stays in its own support, however small its variance.
        merits[current.support] += (problem._covariance.largest if len(vector) == 1 else 0.0) * vector
        support = selection.pack(merits)
        moved = problem._evaluate(support[(merits[support] > 0) | (merits[support] == merits[support].max())])
        run.accept(_on(moved, np.union1d(moved.support, np.flatnonzero(selection.required))))
        if moved.value <= current.value + 1e-12 * abs(current.value) or run.must_stop():
            return
        current = moved


def drop_idle(run: Run[NonnegativeProblem]) -> None:
    """Take the features with zero loadings out of the answer's support, if the constraints let them go."""
    if (best := run.best) is not None:
        keep = (best.vectors[:, 0] > 0) | run.selection.required[best.support]
        if run.selection.allows(best.support[keep]):
            run.best = Candidate(best.value, best.support[keep], best.vectors[keep])


def _on(candidate: Candidate, support: Indices) -> Candidate:
    """The same answer on a larger support."""
    vectors = np.zeros((len(support), 1))
    vectors[np.searchsorted(support, candidate.support)] = candidate.vectors
    return Candidate(candidate.value, support, vectors)


def _disc_edges(run: Run[NonnegativeProblem]) -> Array | None:
    """Σ_ii plus the k − 1 largest positive entries in the rest of each row; None if time runs out."""
    covariance = run.problem._covariance
    edges = covariance.diagonal.copy()
    for rows, strip in covariance.strips():
        if run.must_stop():
            return None
        strip[np.arange(len(rows)), rows] = 0.0
        edges[rows] += top_sum(np.maximum(strip, 0.0) * run.selection.allowed, run.problem.k - 1)
    return edges
