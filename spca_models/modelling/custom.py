"""A user's cvxpy constraints on z, in the terms that heuristics and presolve understand."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from spca_models._base.errors import InputError, SolverError, UndecidedError
from spca_models._base.linalg import indicator
from spca_models._base.types import Array, Indices
from spca_models._core.run import Run
from spca_models._core.selection import Selection
from spca_models._core.supports.rows import Rows
from spca_models._core.unproved import Obstacle
from spca_models.modelling.backend import translated_errors
from spca_models.modelling.expressions import is_linear, variables_in
from spca_solvers.compiler import compile_model
from spca_solvers.model import SolverModel
from spca_solvers.options import Options
from spca_solvers.solution import Status
from spca_solvers.solve import solve

# A constraint may be violated by this share of its typical size, and a solver's point by the second.
_TOLERANCE, _SOLVER_TOLERANCE = 1e-7, 1e-3
_ROUNDING = 1e-9
# A weight is left as written up to this many times what its row needs.
_BIG_M = 100


def with_constraints(selection: Selection, z: cp.Variable, constraints: list[cp.Constraint]) -> Selection:
    """Narrow a selection. Linear constraints on z alone become its rows; the rest are checked on demand."""
    for constraint in constraints:
        if any(parameter.value is None for parameter in constraint.parameters()):
            raise InputError(f"The constraint {constraint} holds a parameter that has no value.")
    linear = [each for each in constraints if _is_linear_in(each, z)]
    if linear:
        selection = _with_linear(selection, z, linear)
    return replace(selection, custom=_Custom(z, [each for each in constraints if not _is_linear_in(each, z)]))


class _Custom:
    """Constraints that are not linear in z, or that hold variables of the user's own."""

    def __init__(self, z: cp.Variable, constraints: list[cp.Constraint]) -> None:
        self.z, self.constraints, self.linear = z, constraints, not constraints
        self._own = [each for each in variables_in(constraints) if each is not z]
        # cvxpy evaluates a function outside its domain too, where a solver would not go.
        domains = [each for row in constraints for side in row.args for each in side.domain]
        rng = np.random.default_rng(0)
        with _set_to({each: rng.random(each.shape) for each in (z, *self._own)}):
            self._checks = [(row, _typical_size(row)) for row in (*constraints, *domains)]
        self._answers: dict[bytes, bool] = {}
        self._run: Run[Any] | None = None

    def attach(self, run: Run[Any]) -> None:
        self._run = self._run or run

    def allows(self, support: Indices) -> bool:
        if self.linear:
            return True
        if (key := np.sort(support).tobytes()) not in self._answers:
            point = indicator(self.z.size, support)
            self._answers[key] = (
                self._extends(point) if self._own else self._hold({self.z: point}, _TOLERANCE)
            )
        return self._answers[key]

    def _hold(self, values: Mapping[cp.Variable, Array], tolerance: float) -> bool:
        """Whether every constraint holds at these values. Large sides get a little more room, for rounding."""
        with _set_to(values):
            return all(
                np.max(row.violation()) <= tolerance * (typical + 1e-2 * _size(row)) < math.inf
                for row, typical in self._checks
            )

    def _extends(self, point: Array) -> bool:
        """Whether the user's other variables can take values that fit. Only a finished solve can say no."""
        assert self._run is not None
        run = self._run

        def monitor(bound: float, nodes: int) -> None:
            run.report()
            if run.interrupted:
                raise KeyboardInterrupt

        own = {f"own{each.id}": each for each in self._own}
        model = SolverModel(
            cp.Maximize(0), [*self.constraints, self.z == point], {"z": self.z} | own, binary={"z"}
        )
        options = Options(threads=1, time_limit=run.spare)
        with translated_errors():
            solution = solve(model, None, options, monitor)
        if solution.status is Status.INTERRUPTED:
            run.interrupt()
        if solution.status is Status.INFEASIBLE:
            return False
        if solution.values is not None:
            values = {each: _rounded(each, solution.values[name]) for name, each in own.items()}
            if self._hold(values | {self.z: point}, _SOLVER_TOLERANCE):
                return True
            raise SolverError(
                f"{solution.solver} met the added constraints only by way of its tolerances. "
                "Bring their coefficients nearer to 1: a big M should be as small as it can be."
            )
        if run.must_stop():
            raise UndecidedError
        if not solution.resolvable:
            raise SolverError(Obstacle.UNEVEN_COEFFICIENTS.value)
        raise SolverError(
            f"{solution.solver} could not tell whether the added constraints allow a support: "
            f"it ended with the status {solution.status.value!r}."
        )


@contextmanager
def _set_to(values: Mapping[cp.Variable, Array]) -> Iterator[None]:
    """Give variables values for a while, so that expressions can be evaluated."""
    before = {variable: variable.value for variable in values}
    try:
        for variable, value in values.items():
            variable.save_value(value)
        with np.errstate(all="ignore"):
            yield
    finally:
        for variable, value in before.items():
            variable.save_value(value)


def _rounded(variable: cp.Variable, value: Array) -> Array:
    return (
        value.round() if True in (variable.attributes["boolean"], variable.attributes["integer"]) else value
    )


def _size(constraint: cp.Constraint) -> float:
    """The largest magnitude on either side, at the variables' values."""
    return float(np.max([np.max(abs(side.value)) for side in constraint.args]))


def _typical_size(constraint: cp.Constraint) -> float:
    """The size at a generic point. It counts up to 1, so that a big M does not widen the tolerance."""
    return size if 0 < (size := _size(constraint)) < 1 else 1.0


def _is_linear_in(constraint: cp.Constraint, z: cp.Variable) -> bool:
    return all(variable is z for variable in constraint.variables()) and is_linear(constraint)


def _with_linear(selection: Selection, z: cp.Variable, constraints: list[cp.Constraint]) -> Selection:
    with translated_errors():
        form = compile_model(SolverModel(cp.Maximize(0), constraints, {"z": z}))
    columns = form.entries("z").columns
    matrix, lower, upper = form.rows.matrix[:, columns].tocsr(), form.rows.lower, form.rows.upper
    above, below = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower))
    rows = Rows.of(matrix[above], upper[above]).joined(Rows.of(-matrix[below], 0.0 - lower[below]))
    least, most = form.lower[columns], form.upper[columns]
    return selection.narrowed(
        required=np.flatnonzero((least > 0) | (most < 0)),
        forbidden=np.flatnonzero((most < 1 - _ROUNDING) | (least > 1 + _ROUNDING)),
        rows=_without_big_m(rows),
    )


def _without_big_m(rows: Rows) -> Rows:
    """The same rows for a binary z, with no weight so large that a solver loses sight of the others.

    A weight of −(positive weights + |limit|) already satisfies its row on its own, and any weight above
    |negative weights| + |limit| breaks it.
    """
    enough = rows.totals(np.maximum(rows.weight, 0.0)) + np.abs(rows.limits)
    weight = np.maximum(rows.weight, -_BIG_M * enough[rows.row])
    too_much = np.abs(rows.limits) - rows.totals(np.minimum(weight, 0.0))
    weight = np.minimum(weight, np.where(too_much > 0, _BIG_M * too_much, np.inf)[rows.row])
    return replace(rows, weight=weight).with_entries(weight != 0)
