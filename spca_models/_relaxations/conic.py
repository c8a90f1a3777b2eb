"""Solving a relaxation's model, with rounds of eigenvector cuts."""

import numpy as np

from solvers.callbacks import Cut
from solvers.model import Model
from solvers.solution import Solution
from spca_models._backend import run_solver
from spca_models._formulations.relaxation import proved_bound
from spca_models._problems import Problem
from spca_models._run import Run

_SEMIDEFINITE = -1e-7


def solve_with_cuts(run: Run[Problem], model: Model, solver: str, cuts: int) -> tuple[Solution, float]:
    """Solve, then up to `cuts` times add ⟨X, vvᵀ⟩ ≥ 0 for X's lowest eigenvector v and solve again.

    Returns the last solution that was completed, or else the first, and the least bound.
    """
    solution, bound = _solve(run, model, solver)
    for _ in range(cuts):
        if solution.values is None or run.must_stop():
            break
        values, vectors = np.linalg.eigh(solution.values["X"])
        if values[0] >= _SEMIDEFINITE:
            break
        model.cuts.append(Cut({"X": -np.outer(vectors[:, 0], vectors[:, 0])}, 0.0, "psd"))
        run.cuts += 1
        latest, proved = _solve(run, model, solver)
        bound = min(bound, proved)
        if latest.values is None or run.must_stop():
            break
        solution = latest
    return solution, bound


def _solve(run: Run[Problem], model: Model, solver: str) -> tuple[Solution, float]:
    solution = run_solver(run, model, solver=solver)
    run.fields["solver"] = solution.solver
    run.tighten(bound := proved_bound(run, solution))
    return solution, bound
