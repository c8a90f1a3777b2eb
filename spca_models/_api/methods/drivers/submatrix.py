"""The submatrix technique of Dey, Molinaro and Wang, "Solving Sparse PCA with Global Support".

Let S hold the ⌈ratio · k⌉ largest variances. A support with c features in S is worth at most

    (a bound on c features of Σ_SS) + √r · (the largest ‖Σ_{c features of S, k − c others}‖_F) + (k − c variances),

where the first term is a convex integer program. The bound is the largest of these over c.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spca_models._api.methods.drivers.subproblems import Subproblem, SubproblemPool, open_pool, program_cost
from spca_models._base.checks import real
from spca_models._base.types import Array, Indices
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.common_support.heuristics import first_answer
from spca_models._families.common_support.root import QUICK_SPECTRUM, allowed_floor
from spca_models.formulations.convex_ip import Design

_RATIOS = (1.5, 2.0, 2.5, 5.0, 10.0)
# Starting a solver for less than this yields nothing.
_LEAST_SECONDS = 1.0
# The most rows to read between two looks at the clock.
_STRIP = 128


@dataclass(eq=False)
class _Submatrix:
    """One choice of S. The arrays have an entry for each count c.

    Attributes:
        inner: The first term, as far as it is known.
        outer: The other two terms; −inf if there are not that many features.
        lowest: A value that no solve will bring the bound below.
    """

    matrix: Array
    inner: Array
    outer: Array
    lowest: float

    @property
    def terms(self) -> Array:
        return np.asarray(self.inner + self.outer)


def submatrix(
    run: Run[Problem],
    *,
    ratio: float | None = None,
    subproblem_seconds: float = 20.0,
    pieces: int = 40,
    eigenvalues: int = 3,
    strengthen: bool = True,
    cluster: Any = None,
) -> None:
    """The least bound over the paper's five ratios, or the bound for the one given."""
    problem = run.problem
    design = Design(pieces=pieces, eigenvalues=eigenvalues, strengthen=strengthen)
    ratios = _RATIOS if ratio is None else (real("ratio", ratio, 1),)
    real("subproblem_seconds", subproblem_seconds, 0)
    allowed = np.flatnonzero(run.selection.allowed)
    order = allowed[np.argsort(-problem.covariance.diagonal[allowed], kind="stable")]
    sizes = sorted({math.ceil(min(each * problem.k, len(order))) for each in ratios})
    program_cost(design, sizes[-1], problem.r, projected=design.projects).check()
    first_answer(run)
    if (floor := allowed_floor(run)) is None or len(order) < problem.r:
        return
    splits = []
    for size in sizes:
        if (split := _split(run, order[:size], order[size:], min(floor, 0.0))) is None:
            break
        run.tighten(split.terms.max())
        splits.append(split)
    splits.sort(key=lambda split: split.lowest)
    with open_pool(run, cluster) as pool:
        for done, split in enumerate(splits):
            rivals = sum(each.lowest < run.bound for each in splits[done:])
            _refine(run, split, design, pool, subproblem_seconds, run.remaining / min(max(rivals, 1), 2))
    if splits:
        size = len(min(splits, key=lambda split: split.terms.max()).matrix)
        run.notes.append(f"The best submatrix has {size} features, a ratio of {size / problem.k:.3g}.")


def _split(run: Run[Problem], inside: Indices, outside: Indices, floor: float) -> _Submatrix | None:
    """The terms before any solve, or None if time ran out. The first is the trace, or r eigenvalues of all Σ_SS."""
    covariance, k, r = run.problem.covariance, run.problem.k, run.problem.r
    rows = []
    for strip in np.array_split(inside, 1 + len(inside) // _STRIP):
        if run.must_stop():
            return None
        rows.append(_running_sums(covariance.block(strip, outside) ** 2, k))
    matrix, counts = covariance.block(inside), np.arange(k + 1)
    inner = r * floor + _running_sums(matrix.diagonal() - floor, k)
    if len(inside) <= QUICK_SPECTRUM:
        inner = np.minimum(inner, np.linalg.eigvalsh(matrix)[-r:].sum())
    coupling = np.sqrt(r * _running_sums(np.vstack(rows).T, k)[k - counts, counts])
    outer = coupling + _running_sums(covariance.diagonal[outside] - floor, k)[k - counts]
    outer[counts > len(inside)] = -np.inf
    reached = [
        np.linalg.eigvalsh(matrix[:c, :c])[-r:].sum() + outer[c]
        for c in range(r, k + 1)
        if not run.must_stop()
    ]
    return _Submatrix(matrix, inner, outer, max([*reached, run.value]))


def _running_sums(values: Array, most: int) -> Array:
    """The sums of the 0, 1, …, `most` largest of some non-negative values along the last axis."""
    padded = np.concatenate([values, np.zeros((*values.shape[:-1], most))], axis=-1)
    largest = np.sort(padded, axis=-1)[..., : -most - 1 : -1]
    return np.insert(largest.cumsum(axis=-1), 0, 0.0, axis=-1)


def _refine(
    run: Run[Problem],
    split: _Submatrix,
    design: Design,
    pool: SubproblemPool,
    each_seconds: float,
    seconds: float,
) -> None:
    """Solve the programs of the largest terms, while that may still lower the run's bound."""
    r, deadline = run.problem.r, run.seconds + seconds
    unsolved = np.arange(len(split.inner)) > r
    while split.lowest < run.bound and not (run.closed or run.must_stop()) and run.seconds < deadline:
        split.lowest = max(split.lowest, split.terms[~unsolved].max())
        waiting = [c for c in np.argsort(-split.terms) if unsolved[c] and split.terms[c] > split.lowest]
        if not waiting or split.lowest >= run.bound or each_seconds == 0:
            return
        if program_cost(design, len(split.matrix), r, projected=design.projects).seconds > run.spare:
            return
        share = (deadline - run.seconds) / math.ceil(len(waiting) / pool.width)
        limit = min(each_seconds, max(share, _LEAST_SECONDS), 0.9 * run.remaining)
        wave = waiting[: pool.width]
        bounds = pool.bounds([Subproblem(split.matrix, int(c), r, design) for c in wave], limit)
        for count, bound in zip(wave, bounds, strict=True):
            unsolved[count] = False
            split.inner[: count + 1] = np.minimum(split.inner[: count + 1], bound)
        run.tighten(split.terms.max())
