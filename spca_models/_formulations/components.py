"""What the models for several components share."""

import cvxpy as cp

from spca_models._problems import Problem
from spca_models._run import Run


def relaxed_selection(run: Run[Problem]) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The indicator z and its constraints, with at least one feature for each component."""
    z, constraints = run.selection.variable()
    return z, [*constraints, cp.sum(z) >= run.problem.r]
