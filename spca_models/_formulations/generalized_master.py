"""The outer approximation for a generalized problem: maximise θ over binary z, under lazy linear cuts.

Every cut rests on the slack λB − A at a threshold λ just above the best answer: where that is positive definite,
no support beats λ.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import cvxpy as cp
import numpy as np

from solvers.callbacks import Cut, NodeRule, Verdict
from solvers.model import Model
from solvers.solution import Solution, Status
from spca_models._cuts.closed_set import smallest_closed_set
from spca_models._cuts.eigenvalue import eigenvalue_slopes
from spca_models._errors import SolverError, UnsupportedError
from spca_models._formulations.formulation import (
    Formulation,
    feature_labels,
    solve_formulation,
    with_tolerance,
)
from spca_models._memory import check_memory
from spca_models._search.presolve import judge, probe
from spca_models._types import Array, Indices
from spca_models._variants.definite_core import CoreExplorer
from spca_models._variants.directions import PencilRun, stepwise
from spca_models._variants.generalized import prepare, search
from spca_models._variants.pencil_swaps import polish


@stepwise
def solve(run: PencilRun, *, presolve: bool = True) -> None:
    """Build and solve a direction's master."""
    solve_formulation(run, build(run, presolve=presolve))


def build(run: PencilRun, *, presolve: bool = True) -> Formulation:
    """The master. `presolve` also turns on the search's bounds in cuts and, where a solver allows, at nodes."""
    problem = run.problem
    if problem.r > 1:
        raise UnsupportedError(
            "Each direction has a master of its own, so only r=1 can be written to a file."
        )
    check_memory(
        400.0 * problem.p**2, f"A master on {problem.p:,} features", "Use the default method instead."
    )
    prepare(run, seconds=10.0)
    oracle = _Oracle(run, presolve)

    z, constraints = run.selection.variable()
    theta = cp.Variable(name="theta")
    constraints += [theta <= oracle.upper, z <= oracle.marks(oracle.kept), cp.sum(z) >= 1]
    model = Model(
        cp.Maximize(theta), constraints, {"z": z, "theta": theta}, {"z"}, {"z": feature_labels(run)}
    )
    model.separator = oracle.separate
    model.node_rule = NodeRule("z", oracle.decide) if presolve else None
    if run.best is not None:
        model.start = {"z": oracle.marks(run.best.support), "theta": np.array(run.value)}
        model.cuts = oracle.separate(model.start)
        run.cuts += len(model.cuts)

    def watch(bound: float) -> None:
        if bound > -math.inf:
            oracle.record(bound)

    def read(solution: Solution) -> None:
        if solution.status is Status.INFEASIBLE and run.best and oracle.discarded == -math.inf:
            raise SolverError(f"{solution.solver} found the master infeasible, though it has a solution.")
        oracle.record(solution.bound)
        if presolve and math.isfinite(run.bound):
            model.cuts.append(Cut({"theta": np.array(1.0)}, run.bound, "proved_bound"))

    return Formulation(model, read, watch, "A row named proved_bound holds the bound of the last solve.")


def _finite_bound(run: PencilRun) -> float:
    """The run's bound. If a singular B has left it none, a loose one from the search under the packing rows."""
    if run.bound == math.inf:
        weights, capacity = run.selection.packing
        selection = replace(run.selection, rows=weights, limits=capacity, custom=None)
        loose = run.nested(run.problem, selection=selection, gap=1.0)
        search(loose)
        run.tighten(loose.bound)
    return run.bound


class _Oracle:
    """Gives the master its cuts at integer points, and its advice at nodes.

    Attributes:
        upper: The bound on θ.
        kept: The features that presolve left.
        discarded: No support that presolve or a node's verdict has discarded exceeds this value.
    """

    def __init__(self, run: PencilRun, presolve: bool) -> None:
        problem, bound = run.problem, _finite_bound(run)
        self._run, self._presolve, self._bounded = run, presolve, bound < math.inf
        self._explorer = CoreExplorer(problem._a, run.selection, problem._b, run.settings.gap)
        self.upper = bound if math.isfinite(bound) else max(2 * run.value, 1.0)
        self.kept, self.discarded = np.flatnonzero(run.selection.allowed), -math.inf
        if presolve and run.best is not None and (root := self._explorer.root(self._threshold)) is not None:
            ranked = root[1][np.argsort(problem._merits()[root[1]])]
            self.discarded = self._threshold
            survivors = probe(self._explorer, root[0], ranked, self.discarded, run.must_stop)
            self.kept = np.union1d(survivors, run.best.support)
        self._a, self._b = problem._blocks(self.kept)
        self._least_variance = float(np.linalg.eigvalsh(self._b).min(initial=1.0)) - 1e-12 * problem.p

    @property
    def _threshold(self) -> float:
        """λ: half of the gap above the best answer. The solver gets the rest."""
        return self._run.above(self._run.settings.gap / 2)

    def marks(self, features: Indices) -> Array:
        """The indicator of some features."""
        return np.isin(np.arange(self._run.problem.p), features).astype(float)

    def record(self, bound: float) -> None:
        """Take the solver's bound. It says nothing if time ran out before θ had a true limit."""
        if self._bounded:
            self._run.tighten(max(with_tolerance(bound, self._run.settings.gap), self.discarded))

    def separate(self, point: Mapping[str, Array]) -> list[Cut]:
        """The cuts at an integer point. They are not tight there, so answers come from eigenvalues, never θ."""
        run, support = self._run, np.flatnonzero(point["z"] > 0.5)
        if not run.selection.allows(support) or (candidate := run.problem._evaluate(support)) is None:
            return [Cut({"z": 2 * self.marks(support) - 1}, len(support) - 1, "infeasible")]
        if run.accept(candidate) and self._presolve:
            polish(run, support)
        cuts = [self._eigenvalue_cut(support), self._core_cut(support)]
        if self._presolve:
            cuts += self._closed_set_cuts(support[np.argsort(-np.abs(candidate.vectors[:, 0]))])
        return cuts

    def decide(self, lower: Array, upper: Array) -> Verdict:
        """Prune, fix and branch at a node by the search's bounds."""
        run, threshold = self._run, self._threshold
        if run.best is None:
            return Verdict()
        included, free = np.flatnonzero(lower > 0.5), np.flatnonzero((upper > 0.5) & (lower < 0.5))
        judgement = judge(self._explorer, included, free, threshold)
        if judgement.witness is not None and run.selection.allows(judgement.witness):
            polish(run, judgement.witness)
        self.discarded = threshold
        return Verdict(judgement.closed, np.setdiff1d(free, judgement.free).tolist(), judgement.pivot)

    @property
    def _steepest(self) -> float:
        """The slope that takes θ from λ to its bound."""
        return max(self.upper - self._threshold, 0.0)

    def _eigenvalue_cut(self, support: Indices) -> Cut:
        """θ ≤ λ + Σ g_i z_i / λmin(B), where λmax((A − λB)_T) ≤ Σ_{i∈T} g_i for every T."""
        slopes = self._steepest * (1 - self.marks(support))
        slack, local = self._a - self._threshold * self._b, np.searchsorted(self.kept, support)
        if np.linalg.eigvalsh(slack[local[:, None], local])[-1] < -1e-13:
            gains = eigenvalue_slopes(slack, local, self._run.problem.k, 0.0)
            slopes[self.kept] = np.minimum(gains / max(self._least_variance, 1e-100), self._steepest)
        return Cut({"theta": np.array(1.0), "z": -slopes}, self._threshold, "eigenvalue")

    def _core_cut(self, support: Indices) -> Cut:
        """θ ≤ λ + (bound − λ) Σ_{i∉U} z_i, for a large U around the support on which the slack is definite."""
        free = np.setdiff1d(self.kept, support)
        split = self._explorer.split(support, free, self._threshold)
        core = support if split is None else np.append(support, split[1])
        slopes = self._steepest * (1 - self.marks(core))
        return Cut({"theta": np.array(1.0), "z": -slopes}, self._threshold, "core")

    def _closed_set_cuts(self, ranked: Indices) -> list[Cut]:
        """θ ≤ λ + (bound − λ) Σ_{i∈I} (1 − z_i), for a small set I that no better support holds."""

        def closes(included: Indices) -> bool:
            free = np.setdiff1d(self.kept, included, assume_unique=True)
            return not self._run.must_stop() and judge(self._explorer, included, free, self._threshold).closed

        if (closed := smallest_closed_set(ranked, closes)) is None:
            return []
        slopes = self._steepest * self.marks(closed)
        return [Cut({"theta": np.array(1.0), "z": slopes}, self._threshold + slopes.sum(), "closed_set")]
