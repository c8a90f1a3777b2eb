"""Any solver that cvxpy drives. There is no callback, so it runs in the background and a stop leaves it there."""

import math
import re
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from spca_solvers.backends.conic import ConicAnswer, conclude
from spca_solvers.backends.cvxpy_dialects import DIALECTS, UNKNOWN
from spca_solvers.background import in_background
from spca_solvers.errors import NumericalError, OptionError, SizeLimitError, SolverError, UnavailableError
from spca_solvers.run import POINT_TOLERANCE, Backend, SolverRun
from spca_solvers.safe_bound import Dual
from spca_solvers.solution import Status
from spca_solvers.standard_form import StandardForm, triangle, unpack

_STATUSES = {
    cp.OPTIMAL: Status.OPTIMAL,
    cp.INFEASIBLE: Status.INFEASIBLE,
    cp.UNBOUNDED: Status.UNBOUNDED,
    cp.settings.INFEASIBLE_OR_UNBOUNDED: Status.UNBOUNDED,
}
_MAY_LOOSEN_THE_GAP = re.compile("gap|stop|cutoff|tol|target", re.IGNORECASE)


def bind(name: str, source: tuple[str, bool]) -> Backend:
    """The backend for the solver of this name in cvxpy, and whether that solver can branch."""
    solver, branches = source
    if solver not in (installed := cp.installed_solvers()):
        raise UnavailableError(
            f"The solver {name!r} is not installed: see cvxpy's guide to installing it. "
            f"cvxpy finds {', '.join(installed)}."
        )
    return partial(_solve, solver, branches)


class _Problem:
    """A form that minimises, in cvxpy."""

    def __init__(self, form: StandardForm) -> None:
        self._form, rows, cones = form, form.rows, form.cones
        integer = (np.flatnonzero(form.integer),) if form.integer.any() else False
        self.x = x = cp.Variable(form.width, integer=integer, bounds=[form.lower, form.upper])
        equal, below, above = rows.by_side()
        self._rows = [(equal, 1.0, rows.matrix[equal] @ x == rows.upper[equal])] if equal.any() else []
        for chosen, sign, side in ((below, 1.0, rows.upper), (above, -1.0, rows.lower)):
            if chosen.any():
                self._rows.append((chosen, sign, (sign * rows.matrix[chosen]) @ x <= sign * side[chosen]))
        self._norms, self._spectra = [], []
        for block in cones.second_order_rows:
            entries = cones.matrix[block] @ x + cones.constant[block]
            self._norms.append(cp.SOC(entries[0], entries[1:]) if entries.size > 1 else entries >= 0)
        for block, order in zip(cones.semidefinite_rows, cones.semidefinite, strict=True):
            factor = triangle(order)[2]
            places = unpack(np.arange(len(factor)) * factor).round().astype(int)
            entries = cp.multiply(cones.matrix[block] @ x + cones.constant[block], 1 / factor)
            self._spectra.append(cp.reshape(entries[places.ravel()], (order, order), order="C") >> 0)
        # Some interfaces fail on a model without rows.
        linear = [constraint for *_, constraint in self._rows] or [0 * x[0] <= 1]
        self.problem = cp.Problem(cp.Minimize(form.cost @ x), [*linear, *self._norms, *self._spectra])

    def dual(self, duals: dict[int, Any] | None) -> Dual | None:
        """The multipliers, if the solver gave them all."""
        if not duals or any(duals.get(each.id) is None for each in self.problem.constraints):
            return None
        rows = np.zeros(len(self._form.rows))
        for chosen, sign, constraint in self._rows:
            rows[chosen] = sign * np.ravel(duals[constraint.id])
        cones = [np.zeros(0), *(np.ravel(duals[each.id]) for each in self._norms)]
        for each in self._spectra:
            row, column, factor = triangle(each.shape[0])
            cones.append(np.reshape(duals[each.id], each.shape)[row, column] * factor)
        return Dual(rows, np.concatenate(cones))


def _solve(solver: str, branches: bool, form: StandardForm, run: SolverRun, *, lazy: bool = False) -> Status:
    if run.stopped:
        return run.stopped
    minimized = form.minimizing()
    posed = _Problem(minimized)
    outcome = in_background(partial(_call, solver, posed.problem, minimized, run), run)
    if outcome is None:
        return run.stopped or Status.LIMIT
    solution, bound = outcome
    status = _STATUSES.get(solution.status) or run.stopped or Status.LIMIT
    if solution.status == cp.SOLVER_ERROR and not (run.stopped or run.options.native):
        raise NumericalError(f"{solver} failed in cvxpy; verbose=True shows its log.")
    x = (solution.primal_vars or {}).get(posed.x.id)
    dual = None if form.integer.any() else posed.dual(solution.dual_vars)
    if not branches or (len(form.cones.constant) and not form.integer.any()):
        return conclude(form, run, ConicAnswer(status, None if x is None else x[: form.width], dual))
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return status

    if x is not None and minimized.satisfied_by(x, 10 * POINT_TOLERANCE):
        run.offer(x)
        if status is Status.OPTIMAL and bound is None:
            bound = _implied_bound(solver, minimized.objective(x), form, run)
    elif status is Status.OPTIMAL:
        raise NumericalError(f"{solver} failed in cvxpy: its optimal point breaks a constraint.")
    if status is Status.OPTIMAL and dual is not None:
        run.report_dual(dual)
    run.report(math.nan if bound is None else form.sign * bound)
    return Status.LIMIT if status is Status.OPTIMAL and bound is None else status


def _call(solver: str, problem: cp.Problem, form: StandardForm, run: SolverRun) -> tuple[Any, float | None]:
    """cvxpy's solution, and the solver's own bound if that can be read."""
    dialect, options = DIALECTS.get(solver, UNKNOWN), run.options
    try:
        data, chain, inverse = problem.get_problem_data(solver, solver_opts=dict(options.native))
        keywords = dialect.keywords(options, run.remaining)
        # cvxpy shares one interface among all solves, and some keep their state in it.
        raw = type(chain.solver)().solve_via_data(data, False, options.verbose, keywords, {})
        solution = chain.invert(raw, inverse)
        if dialect.no_optimum(raw):
            solution.status = cp.settings.INFEASIBLE_OR_UNBOUNDED
        readable = form.integer.any() and solution.status in cp.settings.SOLUTION_PRESENT
        return solution, dialect.bound(raw) if dialect.bound and readable else None
    except Exception as error:  # Each solver has errors of its own.
        message = f"{solver} failed in cvxpy: {str(error).strip()}"
        if re.search("size limit|too many rows|too large", message, re.IGNORECASE):
            raise SizeLimitError(f"{message} Install a full licence, or use the solver 'scip'.") from error
        if re.search("licen[cs]e", message, re.IGNORECASE):
            raise UnavailableError(message) from error
        if options.native and isinstance(error, TypeError | ValueError | KeyError | AttributeError):
            raise OptionError(f"{solver} rejects the options {dict(options.native)}: {error}") from error
        raise SolverError(message) from error


def _implied_bound(solver: str, value: float, form: StandardForm, run: SolverRun) -> float | None:
    """The bound that "optimal" implies for a minimum of this value, unless the gap behind it is unknown."""
    if not form.integer.any():
        return value
    if _MAY_LOOSEN_THE_GAP.search(repr(dict(run.options.native))):
        return None
    return value - (DIALECTS.get(solver, UNKNOWN).gap or run.options.gap) * abs(value)
