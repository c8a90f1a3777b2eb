"""From a solver's bound to one that is safe to report."""

import math
from typing import Any

from spca_models._base.errors import SolverError
from spca_models._core.run import Run
from spca_solvers.registry import BACKENDS
from spca_solvers.solution import Solution, Status

# The integer solvers' feasibility tolerance. It is absolute for values below 1, the size of the largest entries.
_TOLERANCE = 1e-7
# What the tolerances of SCIP, Gurobi and HiGHS could hide in a cone model, relative to its value or its entries.
_CONE_TOLERANCE = 1e-6


def with_tolerance(bound: float, gap: float = 1e-4, largest: float = 1.0) -> float:
    """An integer solver's dual bound, raised by what its tolerances could hide.

    `largest` is the largest coefficient in the rows that hold the objective down.
    Where that leaves no hope of meeting the gap, the margin is made ten times as safe.
    """
    if not math.isfinite(bound):
        return bound
    margin = _TOLERANCE * max(abs(bound), largest, 1.0)
    return bound + (margin if margin < gap * abs(bound) else 10 * margin)


def tighten_unless_refuted(run: Run[Any], bound: float) -> None:
    """Take a solver's bound on every answer. One below a known answer shows that the solver has gone wrong."""
    if bound >= run.value:
        run.tighten(bound)


def proved_bound(run: Run[Any], solution: Solution) -> float:
    """The solution's bound. That of a conic solver is rigorous; the others' get a margin."""
    if solution.status is Status.UNBOUNDED or (solution.status is Status.INFEASIBLE and run.best is not None):
        title = BACKENDS[solution.solver].title
        raise SolverError(f"{title} failed: it calls the model {solution.status}, which it is not.")
    return with_cone_tolerance(solution.bound) if BACKENDS[solution.solver].integers else solution.bound


def with_cone_tolerance(bound: float, unit: float = 1.0) -> float:
    """An integer solver's dual bound on a cone model with entries near `unit`, raised by what tolerances could hide."""
    return bound + _CONE_TOLERANCE * max(abs(bound), unit) if math.isfinite(bound) else bound
