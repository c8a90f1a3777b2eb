"""The outer approximation for r components: maximise θ over binary z, under lazy linear bounds on θ."""

import math
from collections.abc import Mapping

import cvxpy as cp
import numpy as np

from solvers.callbacks import Cut, NodeRule, Verdict
from solvers.model import Model
from solvers.solution import Solution, Status
from spca_models._common.heuristics import climb, warm_start
from spca_models._common.linear import LinearBound, support_bounds
from spca_models._common.root import Root
from spca_models._common.search import CommonExplorer
from spca_models._errors import SolverError
from spca_models._formulations.components import relaxed_selection
from spca_models._formulations.formulation import Formulation, feature_labels, with_tolerance
from spca_models._formulations.master_oracle import cut_threshold
from spca_models._memory import check_memory
from spca_models._problems import Problem
from spca_models._run import Run
from spca_models._search.presolve import judge, probe
from spca_models._types import Array, Indices


def build(run: Run[Problem], *, presolve: bool = True) -> Formulation:
    """The master. `presolve` drops features by the search's bounds and, where a solver allows, prunes nodes."""
    problem = run.problem
    root = warm_start(run)
    oracle = _Oracle(run, root, presolve)

    z, constraints = relaxed_selection(run)
    theta = cp.Variable(name="theta")
    constraints += [theta <= oracle.upper, z <= _indicator(problem.p, oracle.kept)]
    if not run.selection.constrained:
        constraints.append(cp.sum(z) >= min(problem.k, len(oracle.kept)))
    model = Model(
        cp.Maximize(theta), constraints, {"z": z, "theta": theta}, {"z"}, {"z": feature_labels(run)}
    )
    model.separator = oracle.separate
    model.node_rule = None if oracle.explorer is None else NodeRule("z", oracle.decide)
    model.cuts = [oracle.cut(root.moments, "moments")] if root else []
    if run.best is not None:
        model.start = {"z": _indicator(problem.p, run.best.support), "theta": np.array(run.value)}
        model.cuts += oracle.separate(model.start)
    run.cuts += len(model.cuts)

    def proved(bound: float) -> float:
        return max(with_tolerance(bound, run.settings.gap), oracle.discarded)

    def watch(bound: float) -> None:
        if bound > -math.inf:
            run.tighten(proved(bound))

    def read(solution: Solution) -> None:
        if solution.status is Status.INFEASIBLE and run.best and oracle.explorer is None:
            raise SolverError(f"{solution.solver} found the master infeasible, though it has a solution.")
        run.tighten(proved(solution.bound))
        if oracle.explorer is not None:
            model.cuts.append(Cut({"theta": np.array(1.0)}, run.bound, "proved_bound"))

    return Formulation(model, read, watch, "A row named proved_bound holds the bound of the last solve.")


def _indicator(size: int, features: Indices) -> Array:
    return np.isin(np.arange(size), features).astype(float)


class _Oracle:
    """Gives the master its cuts at integer points, and its advice at nodes.

    Attributes:
        kept: The features that presolve left.
        explorer: The search's bounds, if presolve ran.
        upper: The bound on θ.
        discarded: No support that presolve or a node's verdict has discarded exceeds this value.
    """

    def __init__(self, run: Run[Problem], root: Root | None, presolve: bool) -> None:
        self._run, self._floor = run, root.floor if root else -math.inf
        self.kept = np.flatnonzero(run.selection.allowed)
        self.explorer: CommonExplorer | None = None
        self.discarded = -math.inf
        if presolve and root is not None and run.best is not None:
            self._presolve(root, run.best.support)
        self._check_size()
        self._matrix = run.problem._covariance.block(self.kept)
        self.upper = max(run.bound if run.bound > -math.inf else run.problem._first_bound(), self.discarded)

    def _presolve(self, root: Root, best: Indices) -> None:
        run = self._run
        self.discarded = cut_threshold(run)
        self.kept = np.union1d(root.survivors(run.selection, self.discarded), best)
        self._check_size()
        self.explorer = CommonExplorer.on(run, self.kept, root)
        required, free = self.explorer.root(self.discarded)
        ranked = free[np.argsort(root.merits[free])]
        self.kept = np.union1d(probe(self.explorer, required, ranked, self.discarded, run.must_stop), best)

    def _check_size(self) -> None:
        size = len(self.kept)
        check_memory(400.0 * size**2, f"A master on {size:,} features", "Use the default method instead.")

    def separate(self, point: Mapping[str, Array]) -> list[Cut]:
        """Cuts that hold θ to the value of the point's support."""
        run, support = self._run, np.flatnonzero(point["z"] > 0.5)
        if not run.selection.allows(support):  # A solver's tolerance let it through.
            return [Cut({"z": 2 * point["z"].round() - 1}, len(support) - 1, "infeasible")]
        if run.offer(support) and self.explorer is not None:
            climb(run, support)
        local, problem = np.searchsorted(self.kept, support), run.problem
        bounds = support_bounds(self._matrix, local, problem.k, problem.r, self._floor)
        return [self.cut(bound.spread(self.kept, problem.p), "eigenvalue") for bound in bounds]

    def cut(self, bound: LinearBound, name: str) -> Cut:
        """θ ≤ base + Σ gain_i z_i. No gain need be larger than what reaches the bound on θ."""
        gains = np.minimum(bound.gains, max(self.upper - bound.base, 0.0))
        return Cut({"theta": np.array(1.0), "z": -gains}, bound.base, name)

    def decide(self, lower: Array, upper: Array) -> Verdict:
        """Prune, fix and branch at a node by the search's bounds."""
        assert self.explorer is not None
        included, free = np.flatnonzero(lower > 0.5), np.flatnonzero((upper > 0.5) & (lower < 0.5))
        self.discarded = cut_threshold(self._run)
        judgement = judge(self.explorer, included, free, self.discarded)
        if judgement.witness is not None:
            climb(self._run, judgement.witness)
        return Verdict(judgement.closed, np.setdiff1d(free, judgement.free).tolist(), judgement.pivot)
