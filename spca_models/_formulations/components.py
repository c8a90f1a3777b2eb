"""What the models for several components share."""

import math

import cvxpy as cp

from solvers.solution import Solution
from spca_models._errors import SolverError
from spca_models._problems import Problem
from spca_models._run import Run


def relaxed_selection(run: Run[Problem]) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The indicator z and its constraints, with at least one feature for each component."""
    z, constraints = run.selection.variable()
    return z, [*constraints, cp.sum(z) >= run.problem.r]


def record_bound(run: Run[Problem], solution: Solution, bound: float) -> None:
    """Tighten the run by a relaxation's bound. A relaxation of a feasible problem cannot be infeasible."""
    if bound == -math.inf and run.best is not None:
        raise SolverError(f"{solution.solver} found the model infeasible, though it has a solution.")
    run.tighten(bound)
