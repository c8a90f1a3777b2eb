"""What the conic models of the non-negative and rectangular problems share."""

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp

from solvers.model import Model
from solvers.registry import BACKENDS
from solvers.solution import Solution
from spca_models._errors import SolverError
from spca_models._feasible import round_to_support
from spca_models._formulations.formulation import Formulation, feature_labels, solve_formulation
from spca_models._relaxations.methods import _may_build
from spca_models._relaxations.size import Size
from spca_models._run import Run

# What the tolerances of SCIP, Gurobi and HiGHS could hide in a cone model whose entries are near 1.
_TOLERANCE = 1e-6


def conic_formulation(
    run: Run[Any],
    objective: cp.Expression,
    constraints: list[cp.Constraint],
    improve: Callable[[Solution], None],
    **variables: cp.Variable,
) -> Formulation:
    """The formulation that maximises `objective`. `improve` looks for answers near a solution that has values."""
    model = Model(cp.Maximize(objective), constraints, variables, labels={"z": feature_labels(run)})

    def read(solution: Solution) -> None:
        if solution.values is not None:
            z = solution.values["z"]
            if model.binary:
                run.offer((z > 0.5).nonzero()[0])
            else:
                run.fields["z"] = z.clip(0, 1)
                round_to_support(run, z)
            improve(solution)
        if solution.bound == -math.inf and run.best is not None:
            raise SolverError(f"{solution.solver} found the model infeasible, though it has a solution.")
        inexact = BACKENDS[solution.solver].integers and math.isfinite(solution.bound)
        run.tighten(solution.bound + (_TOLERANCE * max(abs(solution.bound), 1.0) if inexact else 0.0))

    return Formulation(model, read)


def solve_conic(
    run: Run[Any], size: Size, build: Callable[[], Formulation], solver: str | None = None
) -> None:
    """Build and solve a model, unless it could not be started within the time limit."""
    solver = solver or size.solver(run)
    if _may_build(run, size, solver):
        solve_formulation(run, build(), solver)
