"""Solving, reading and writing any cvxpy problem with integers and cones."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp

from spca_models._base.errors import InputError, TooLargeError
from spca_models._base.memory import memory_limit
from spca_models._core.settings import merge_settings
from spca_models.modelling.backend import options_for, translated_errors
from spca_models.modelling.margins import with_cone_tolerance
from spca_models.modelling.point_value import point_value
from spca_solvers import errors, export, reading
from spca_solvers.model import SolverModel
from spca_solvers.registry import BACKENDS
from spca_solvers.solution import Solution, Status
from spca_solvers.solve import solve

_CVXPY_STATUSES = {
    "optimal": cp.OPTIMAL,
    "unproved": cp.OPTIMAL_INACCURATE,
    "infeasible": cp.INFEASIBLE,
    "unbounded": cp.UNBOUNDED,
}


@dataclass(frozen=True)
class CvxpySolution:
    """What `solve_cvxpy` returns. The point itself is in the variables' `.value`.

    Attributes:
        status: "optimal" if the objective and the bound are within the gap, and "unproved" if the solver finished
            without that. Otherwise "infeasible", "unbounded", "time_limit", "interrupted", or "limit" for any
            other stop.
        objective: The value of the best point, or NaN if none is known that meets the constraints.
        bound: No point is better than this, at any status. It is infinite if nothing was proved.
        solver: The solver that answered.
        nodes: The nodes of branch and bound.
        seconds: The wall time.
    """

    status: str
    objective: float
    bound: float
    solver: str
    nodes: int
    seconds: float

    @property
    def gap(self) -> float:
        """The distance from the objective to the bound, relative to the objective. Infinite without a point."""
        distance = abs(self.bound - self.objective)
        if distance == 0:
            return 0.0
        return distance / abs(self.objective) if abs(self.objective) > 0 else math.inf


def solve_cvxpy(
    problem: cp.Problem,
    solver: str | None = None,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    verbose: bool = False,
    solver_options: Mapping[str, object] | None = None,
) -> CvxpySolution:
    """Solve a cvxpy problem that may have integers beside second-order and PSD cones.

    It fills each variable's `.value`, the problem's `.value` and `.status`, and each constraint's `.dual_value`
    where there are duals. Ctrl-C returns the best point and bound so far. The keywords are those of `solve`.

    Args:
        problem: A problem that is convex by cvxpy's rules, but for its integers.
        solver: Any solver's name. The default is SCIP with integers, and Clarabel without.

    Returns:
        The status, the objective and a bound.

    Raises:
        UnsupportedError: If the problem is not convex, or needs exponential or power cones.

    Examples:
        >>> import cvxpy as cp
        >>> n = cp.Variable(integer=True)
        >>> problem = cp.Problem(cp.Maximize(n), [cp.bmat([[2, n], [n, 5]]) >> 0])
        >>> sm.solve_cvxpy(problem).status, float(n.value)
        ('optimal', 3.0)
    """
    began, model = time.monotonic(), _as_model(problem)
    given = {"solver": solver, "gap": gap, "time_limit": time_limit, "threads": threads, "seed": seed}
    settings = merge_settings(None, given | {"verbose": verbose, "solver_options": solver_options})
    options = replace(options_for(settings, settings.time_limit, gap_share=0.8), conic_search=True)
    with translated_errors():
        solution = solve(model, settings.solver, options)
    solution.assign(model)
    objective = point_value(problem, solution)
    bound = _bound(solution, problem, objective)
    status = _status(solution, closed=abs(bound - objective) <= settings.gap * abs(objective))
    _record(problem, status, objective, bound)
    return CvxpySolution(status, objective, bound, solution.solver, solution.nodes, time.monotonic() - began)


def read_model(path: str | os.PathLike[str]) -> cp.Problem:
    """Read a CBF file (.cbf) or a sparse SDPA file (.dat-s or .sdpa), with its integers. It may be gzipped.

    Returns:
        A problem for `solve_cvxpy`. Its `var_dict` holds the vector "x", and a CBF file's PSD variables as
        "X0", "X1" and so on.

    Raises:
        InputError: If the file cannot be read or is malformed. The message names the line.
        UnsupportedError: If it has other cones than linear, second-order and PSD ones.
        TooLargeError: If the model would not fit in memory.
    """
    try:
        with translated_errors():
            try:
                return reading.read(_checked_path(path), memory_limit())
            except errors.TooLargeError as error:
                raise TooLargeError(f"{error} SPCA_MEMORY_GB sets the limit on memory.") from None
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)!r}: {error.strerror}.") from None


def write_model(problem: cp.Problem, path: str | os.PathLike[str], *, minimize: bool = False) -> None:
    """Write a cvxpy problem as an .lp, .mps, .cbf or .dat-s file, which appears whole or not at all.

    Args:
        problem: A problem that `solve_cvxpy` takes.
        path: The file. Its suffix chooses the format.
        minimize: Write a maximisation as the minimisation of its negative. An SDPA file always is.

    Raises:
        InputError: If the file cannot be written.
        UnsupportedError: If the format cannot hold the problem.
    """
    model = _as_model(problem)
    for variable in problem.variables():
        if not variable.is_complex():
            name = variable.name()
            model.variables[f"{name}_{variable.id}" if name in model.variables else name] = variable
    try:
        with translated_errors():
            export.write(model, _checked_path(path), minimize=minimize)
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)!r}: {error.strerror}.") from None


def _checked_path(path: Any) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the path of a file, not a {type(path).__name__}.")
    return path


def _as_model(problem: cp.Problem) -> SolverModel:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"problem must be a cvxpy.Problem, not a {type(problem).__name__}.")
    return SolverModel(problem.objective, list(problem.constraints))


def _bound(solution: Solution, problem: cp.Problem, objective: float) -> float:
    """A conic solver's bound is rigorous, and an integer solver's gets a margin. Neither passes the objective."""
    bound, maximize = solution.bound, isinstance(problem.objective, cp.Maximize)
    if problem.objective.expr.is_constant() and not math.isnan(objective):
        return objective
    if BACKENDS[solution.solver].integers:
        sign = 1.0 if maximize else -1.0
        bound = sign * with_cone_tolerance(sign * bound, solution.objective_unit)
    return bound if math.isnan(objective) else (max if maximize else min)(bound, objective)


def _record(problem: cp.Problem, status: str, objective: float, bound: float) -> None:
    """Set the problem's status and value. cvxpy has no public way to record a stop without a point."""
    if status in ("infeasible", "unbounded"):
        outcome: tuple[str, float | None] = (_CVXPY_STATUSES[status], bound)
    elif math.isnan(objective):
        outcome = (cp.USER_LIMIT, None)
    else:
        outcome = (_CVXPY_STATUSES.get(status, cp.USER_LIMIT), objective)
    problem._status, problem._value = outcome  # noqa: SLF001


def _status(solution: Solution, closed: bool) -> str:
    """The solver's status, but that only a closed gap is optimal."""
    if solution.status is Status.OPTIMAL or (solution.status is Status.LIMIT and not solution.resolvable):
        return "optimal" if closed else "unproved"
    return solution.status.value
