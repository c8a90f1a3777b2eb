"""What the outer approximation's master asks during a solve: cuts at integer points, and advice at nodes."""

import math
from collections.abc import Mapping

import numpy as np

from solvers.callbacks import Cut, Verdict
from spca_models._cuts.closed_set import smallest_closed_set
from spca_models._cuts.eigenvalue import eigenvalue_slopes
from spca_models._heuristics.start import polish
from spca_models._memory import check_memory
from spca_models._problems import Problem
from spca_models._run import Run
from spca_models._search.explorer import Explorer
from spca_models._search.presolve import judge
from spca_models._types import Array, Indices


def cut_threshold(run: Run[Problem]) -> float:
    """λ: half of the gap above the best answer. The solver gets the rest."""
    return run.above(run.settings.gap / 2)


class Oracle:
    """Answers the master's questions about the features that presolve kept.

    Attributes:
        matrix: Σ on the kept features.
        upper: The bound on θ.
        discarded: No support that presolve or a node's verdict has discarded exceeds this value.
        steered: Whether any node's verdict has discarded supports.
    """

    def __init__(self, run: Run[Problem], kept: Indices, explorer: Explorer | None, discarded: float) -> None:
        check_memory(
            400.0 * len(kept) ** 2, f"A master on {len(kept):,} features", "Use the default method instead."
        )
        self._run, self._kept, self._explorer = run, kept, explorer
        self.matrix = run.problem._covariance.block(kept)
        self.upper = max(run.bound if run.best else run.problem._first_bound(), discarded)
        self.discarded, self.steered = discarded, False

    def separate(self, point: Mapping[str, Array]) -> list[Cut]:
        """The cuts at an integer point. They are not tight there, so answers come from eigenvalues, never θ."""
        run, support = self._run, np.flatnonzero(point["z"] > 0.5)
        if run.offer(support) and self._explorer is not None:
            polish(run, support)
        candidate = run.problem._evaluate(support)
        assert candidate is not None
        # A solver's tolerance can admit a support that is not quite feasible, and better than the best answer.
        if candidate.value > run.value:
            return [self._exclusion(support)]
        threshold = cut_threshold(run)
        cuts = [self._eigenvalue_cut(support, threshold)]
        ranked = support[np.argsort(-np.abs(candidate.vectors[:, 0]))]
        if self._explorer is not None and (closed := self._closed_set(ranked, threshold)) is not None:
            cuts.append(closed)
        return cuts

    def decide(self, lower: Array, upper: Array) -> Verdict:
        """Prune, fix and branch at a node by the search's bounds."""
        assert self._explorer is not None
        run = self._run
        included, free = np.flatnonzero(lower > 0.5), np.flatnonzero((upper > 0.5) & (lower < 0.5))
        while True:
            threshold = cut_threshold(run)
            judgement = judge(self._explorer, included, free, threshold)
            if judgement.witness is not None:
                polish(run, judgement.witness)
            if cut_threshold(run) == threshold:
                break
        zeros = np.setdiff1d(free, judgement.free)
        if judgement.closed or len(zeros):
            self.discarded, self.steered = threshold, True
        return Verdict(judgement.closed, zeros.tolist(), judgement.pivot)

    def _eigenvalue_cut(self, support: Indices, threshold: float) -> Cut:
        """θ ≤ λ + Σ g_i z_i. No slope need be steeper than what reaches the bound on θ."""
        local = np.searchsorted(self._kept, support)
        slopes = np.full(self._run.problem.p, math.inf)
        slopes[self._kept] = eigenvalue_slopes(self.matrix, local, self._run.problem.k, threshold)
        slopes = np.minimum(slopes, max(self.upper - threshold, 0))
        return Cut({"theta": np.array(1.0), "z": -slopes}, threshold, "eigenvalue")

    def _closed_set(self, ranked: Indices, threshold: float) -> Cut | None:
        """θ ≤ λ + (bound − λ) Σ_{i∈I} (1 − z_i), for a small set I that no better support holds."""
        explorer, run = self._explorer, self._run
        assert explorer is not None

        def closes(included: Indices) -> bool:
            free = np.setdiff1d(self._kept, included, assume_unique=True)
            return not run.must_stop() and judge(explorer, included, free, threshold).closed

        if (closed := smallest_closed_set(ranked, closes)) is None:
            return None
        slopes = np.zeros(run.problem.p)
        slopes[closed] = max(self.upper - threshold, 0)
        return Cut({"theta": np.array(1.0), "z": slopes}, threshold + slopes.sum(), "closed_set")

    def _exclusion(self, support: Indices) -> Cut:
        signs = np.full(self._run.problem.p, -1.0)
        signs[support] = 1
        return Cut({"z": signs}, len(support) - 1, "infeasible")
