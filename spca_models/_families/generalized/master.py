"""The outer approximation for a generalized problem: maximise θ over binary z, under lazy linear cuts.

Every cut rests on the slack λB − A at a threshold λ just above the best answer: where that is positive definite,
no support beats λ.

Where B is nearly singular, the first bound can be 1e10 times the best answer, and no solver resolves cuts that
steep. So θ is capped near the best answer, and stands for the lesser of a support's value and the cap. An answer
that reaches the cap leads to a new master.
"""

import math

import numpy as np

from spca_models._base.errors import UnsupportedError
from spca_models._base.linalg import eigen_seconds, top_indices
from spca_models._base.types import Indices
from spca_models._core.base_problem import Candidate
from spca_models._core.unproved import Obstacle
from spca_models._families.generalized.definite_core import MOST_FEATURES, CoreExplorer
from spca_models._families.generalized.directions import PencilRun, for_each_direction
from spca_models._families.generalized.exact import prepare, search
from spca_models._families.generalized.heuristics import polish
from spca_models._families.generalized.problem import GeneralizedProblem
from spca_models.modelling.cuts.eigenvalue import eigenvalue_slopes
from spca_models.modelling.master import Master, check_master_size
from spca_models.modelling.posed import Posed, demands_of, solve_posed
from spca_solvers.callbacks import Cut

# The cap on θ lies this many times the size of the best answer above it.
_HEADROOM = 16


@for_each_direction
def solve(run: PencilRun, *, presolve: bool = True) -> None:
    """Build and solve a direction's master."""
    solve_posed(run, build(run, presolve=presolve))
    run.explain_gap(Obstacle.SINGULAR_B)


def build(run: PencilRun, *, presolve: bool = True) -> Posed:
    """The master. `presolve` also turns on the search's bounds in cuts and, where a solver allows, at nodes."""
    problem = run.problem
    if problem.r > 1:
        raise UnsupportedError(
            "Each direction has a master of its own, so only r=1 can be written to a file."
        )
    check_master_size(problem.p)
    prepare(run, seconds=10.0)
    return _posed(run, presolve)


def _posed(run: PencilRun, presolve: bool) -> Posed:
    size, master = _answer_size(run), _GeneralizedMaster(run, presolve)
    posed = master.posed()
    if master.cap < math.inf:
        capped = (
            f"The objective is capped at {master.cap * run.problem.unit!r}. An optimum there is no bound."
        )
        posed.comment = f"{posed.comment}\n{capped}".lstrip()

    def successor() -> Posed | None:
        return None if 1 / 4 < _answer_size(run) / size < 4 else _posed(run, presolve)

    posed.successor = successor
    return posed


def _answer_size(run: PencilRun) -> float:
    return max(abs(run.value), 1.0) if run.best else 1.0


def _finite_bound(run: PencilRun) -> float:
    """The run's bound. If a singular B has left it none, a loose one from the search under the packing rows."""
    if run.bound == math.inf:
        loose = run.nested(run.problem, selection=run.selection.packing_only(), gap=1.0)
        search(loose)
        run.tighten(loose.bound)
    return run.bound


class _GeneralizedMaster(Master[GeneralizedProblem]):
    """The master for one direction."""

    def __init__(self, run: PencilRun, presolve: bool) -> None:
        problem, bound = run.problem, _finite_bound(run)
        cap = (run.value if run.best else 0.0) + _HEADROOM * _answer_size(run)
        if demands_of(run).changed and bound > cap:
            if bound == math.inf:
                raise UnsupportedError(
                    "A changed master needs a bound on θ, and B is too singular to give one."
                )
            cap = bound
        super().__init__(run, min(bound, cap) if bound > -math.inf else cap)
        self.cap = cap if cap < bound else math.inf
        # The most that any support which was cut off may be worth.
        self._cut_off = -math.inf
        self._cores = CoreExplorer(problem.scaled_a, run.selection, problem.scaled_b, run.settings.gap)
        if presolve and run.best is not None and (root := self._cores.root(self.threshold)) is not None:
            self.presolve(self._cores, root, problem.merits())
        self._a, self._b = problem.blocks(self.kept)
        self._least_variance = 0.0
        if eigen_seconds(len(self.kept)) <= run.spare / 4:
            self._least_variance = float(np.linalg.eigvalsh(self._b).min(initial=1.0)) - 1e-12 * problem.p

    def take_bound(self, bound: float) -> None:
        """Take the solver's bound. At the cap it says nothing."""
        if self.widened(bound) < self.cap:
            super().take_bound(max(bound, self._cut_off))

    def support_bound(self, candidate: Candidate) -> float:
        return self.run.problem.support_bound(candidate)

    def improve(self, support: Indices) -> None:
        if self.run.selection.allows(support):
            polish(self.run, support)

    def cuts_at(self, candidate: Candidate) -> list[Cut]:
        support = candidate.support
        self._cut_off = max(self._cut_off, self.support_bound(candidate))
        return [self._eigenvalue_cut(support), self._core_cut(support), *self.closed_set_cuts(candidate)]

    def _eigenvalue_cut(self, support: Indices) -> Cut:
        """θ ≤ λ + Σ g_i z_i / λmin(B), where λmax((A − λB)_T) ≤ Σ_{i∈T} g_i for every T."""
        slopes = self.steepest * (1 - self.marks(support))
        a, b = self.run.problem.blocks(support)
        clear = np.linalg.eigvalsh(a - self.threshold * b)[-1] < -1e-13 * max(abs(self.threshold), 1.0)
        if clear and self._least_variance > 0:
            slack, local = self._a - self.threshold * self._b, np.searchsorted(self.kept, support)
            gains = eigenvalue_slopes(slack, local, self.run.problem.k, 0.0)
            slopes[self.kept] = np.fmin(gains / self._least_variance, self.steepest)
        return self.cut(self.threshold, slopes, "eigenvalue")

    def _core_cut(self, support: Indices) -> Cut:
        """θ ≤ λ + (bound − λ) Σ_{i∉U} z_i, for a large U around the support on which the slack is definite."""
        others = np.setdiff1d(self.kept, support)
        if len(others) > MOST_FEATURES:
            others = others[top_indices(-self.run.problem.merits()[others], MOST_FEATURES)]
        split = self._cores.split(support, others, self.threshold)
        core = support if split is None else np.append(support, split[1])
        return self.cut(self.threshold, self.steepest * (1 - self.marks(core)), "core")
