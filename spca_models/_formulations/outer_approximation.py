"""The outer approximation: maximise θ over binary z, where lazy cuts hold θ down to λmax of z's support.

It is Algorithm 1 of Bertsimas, Cory-Wright and Pauphilet, "Solving Large-Scale Sparse PCA to Certifiable (Near)
Optimality", with a valid form of its cut.
"""

import math
from typing import Literal

import cvxpy as cp
import numpy as np

from solvers.callbacks import Cut, NodeRule
from solvers.model import Model
from solvers.solution import Solution, Status
from spca_models._errors import SolverError
from spca_models._formulations.cassini import cassini
from spca_models._formulations.formulation import Formulation, feature_labels, with_tolerance
from spca_models._formulations.gershgorin import gershgorin
from spca_models._formulations.master_oracle import Oracle, cut_threshold
from spca_models._heuristics.start import polish, warm_start
from spca_models._problems import Problem
from spca_models._run import Run
from spca_models._search.presolve import probe
from spca_models._search.screen import Screen
from spca_models._search.screened import ScreenedExplorer
from spca_models._types import Indices

# Compiling the discs cannot be interrupted. It takes about this long per entry, and may overrun a limit a little.
_SECONDS_PER_ENTRY, _GRACE_SECONDS = 1e-6, 0.5


def build(
    run: Run[Problem], *, discs: Literal["gershgorin", "cassini"] | None = "gershgorin", presolve: bool = True
) -> Formulation:
    """The master. `presolve` also turns on the search's bounds in cuts and, where a solver allows, at nodes."""
    problem, labels = run.problem, feature_labels(run)
    scores = warm_start(run, starts=30) if run.best else None
    oracle, kept, steer = _presolved(run, scores if presolve else None)

    z, constraints = run.selection.variable()
    theta = cp.Variable(name="theta")
    constraints += [theta <= oracle.upper, z <= np.isin(np.arange(problem.p), kept).astype(float)]
    # A further feature never lowers the value, so without side constraints every place is filled.
    constraints.append(cp.sum(z) >= (1 if run.selection.constrained else min(problem.k, len(kept))))
    model = Model(cp.Maximize(theta), constraints, {"z": z, "theta": theta}, {"z"}, {"z": labels})

    if discs and _SECONDS_PER_ENTRY * len(kept) ** 2 > run.remaining + _GRACE_SECONDS:
        run.notes.append("The discs cannot be set up within the time limit, so the master has none.")
        discs = None
    # The discs leave θ room to reach the value of what was discarded, so the master's optimum is a bound.
    room = cut_threshold(run) - run.value if steer else 0.0
    if discs == "gershgorin" and len(kept):
        model.variables["s"] = s = cp.Variable(len(kept), name="s")
        model.binary, model.labels = {"z", "s"}, {"z": labels, "s": [labels[i] for i in kept]}
        constraints += gershgorin(oracle.matrix, problem.k, z[kept], theta - room, oracle.upper, s)
    elif discs == "cassini" and len(kept):
        constraints += cassini(oracle.matrix, problem.k, z[kept], theta - room, oracle.upper)

    model.separator = oracle.separate
    model.node_rule = NodeRule("z", oracle.decide) if steer else None
    if run.best is not None:
        point = np.isin(np.arange(problem.p), run.best.support).astype(float)
        model.start = {"z": point, "theta": np.array(run.value)}
        model.cuts = oracle.separate(model.start)
        run.cuts += len(model.cuts)

    def watch(bound: float) -> None:
        if bound > -math.inf:
            run.tighten(max(with_tolerance(bound, run.settings.gap), oracle.discarded))

    def read(solution: Solution) -> None:
        if solution.status is Status.INFEASIBLE and run.best and not oracle.steered:
            raise SolverError(f"{solution.solver} found the master infeasible, though it has a solution.")
        run.tighten(max(with_tolerance(solution.bound, run.settings.gap), oracle.discarded))
        if oracle.steered:
            model.cuts.append(Cut({"theta": np.array(1.0)}, run.bound, "proved_bound"))

    comment = (
        "A row named proved_bound holds the bound that pruning at the nodes established." if steer else ""
    )
    return Formulation(model, read, watch, comment)


def _presolved(run: Run[Problem], scores: Screen | None) -> tuple[Oracle, Indices, bool]:
    """The oracle; the features that may be in a better answer, or are in the best; and whether presolve ran."""
    if scores is not None and run.best is not None:
        polish(run, run.best.support)
        threshold = cut_threshold(run)
        explorer = ScreenedExplorer(run.problem._covariance, run.selection, scores, run.settings.gap)
        if (root := explorer.root(threshold)) is not None:
            required, free = root
            ranked = free[np.argsort(scores.merits()[np.searchsorted(scores.features, free)])]
            kept = np.union1d(probe(explorer, required, ranked, threshold, run.must_stop), run.best.support)
            if explorer.hold(kept):
                return Oracle(run, kept, explorer, threshold), kept, True
    kept = np.flatnonzero(run.selection.allowed)
    return Oracle(run, kept, None, -math.inf), kept, False
