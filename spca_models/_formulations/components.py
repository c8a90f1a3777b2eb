"""What the models for several components share."""

import math

import cvxpy as cp

from solvers.solution import Solution
from spca_models._common.root import first_bounds
from spca_models._formulations.relaxation import proved_bound
from spca_models._problems import Problem
from spca_models._run import Run


def relaxed_selection(run: Run[Problem]) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The indicator z and its constraints, with at least one feature for each component."""
    z, constraints = run.selection.variable()
    return z, [*constraints, cp.sum(z) >= run.problem.r]


def read_bound(run: Run[Problem], solution: Solution) -> None:
    """Tighten the run by a relaxation's own bound, or by the first bounds if the solver reached none."""
    if (bound := proved_bound(run, solution)) < math.inf:
        run.tighten(bound)
    else:
        run.notes.append("The solver stopped before it had a bound, so the bound is not the method's own.")
        first_bounds(run)
