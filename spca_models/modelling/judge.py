"""Whether an answer meets a user's edits, and what it is worth under them.

An answer is real loadings on a support. It determines z, and the variables that stand for the loadings, their
products and their value. Any other variable that the edits hold may take the values that suit the answer best.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from spca_models._base.errors import InputError, SolverError, UndecidedError
from spca_models._base.text import shortened
from spca_models._base.types import Array
from spca_models._core.base_problem import Candidate
from spca_models._core.run import Run
from spca_models.modelling.backend import run_solver
from spca_models.modelling.edits import Amended
from spca_models.modelling.expressions import is_whole, substituted, variables_in
from spca_solvers.model import SolverModel
from spca_solvers.solution import Status

Values: TypeAlias = Mapping[int, Array]
"""The values of cvxpy variables, by id."""

# A constraint may be violated by this share of its size.
_TOLERANCE = 1e-6
# A solver's point is taken to be an answer's if the variables that the answer determines are this close.
_SAME_POINT = 1e-5
_MOST_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class JudgedAnswer:
    """An answer that meets the edits, the values of the variables there, and the objective in the caller's units."""

    answer: Candidate
    values: Values
    objective: float


class Judge:
    """Turns answers into points. With `complete`, a point has values for all of the named variables."""

    def __init__(self, run: Run[Any], amended: Amended, complete: bool = False) -> None:
        self._run, self._amended, self._posed = run, amended, amended.posed
        self._complete = complete or bool(amended.edits.separators)

    def point(self, answer: Candidate, near: Values | None = None) -> JudgedAnswer | None:
        """The answer as a point of the changed model, or None if none was found. `near` is a solver's point."""
        if not self._run.selection.allows(answer.support):
            return None
        for known in self._determined(answer, near):
            try:
                values = self._extended(known, list(self._amended.added.values()), near)
            except UndecidedError:
                continue
            if values is not None and math.isfinite(objective := _number(self._amended.objective, values)):
                return JudgedAnswer(answer, values, objective)
        return None

    def check_valid(self, answer: Candidate) -> None:
        """Raise if a strengthening constraint cuts off this answer, though it meets all else."""
        if not self._amended.valid or not self._run.selection.allows(answer.support):
            return
        known, rows = next(self._determined(answer, None)), list(self._amended.added.values())
        try:
            for name, constraint in self._amended.valid.items():
                if self._extended(known, [*rows, constraint], None) is None:
                    # The formulation itself may leave the answer out, for one that is as good.
                    if self._extended(known, rows, None, also=constraint.variables()) is None:
                        return
                    raise InputError(
                        f"The constraint {name}, {_brief(self._amended.edits.valid[name])}, cuts off the answer on "
                        f"the features {answer.support.tolist()}. `strengthen` takes only what is true of every "
                        "answer: use `add` to change the problem."
                    )
                rows.append(constraint)
        except UndecidedError:
            return

    def _determined(self, answer: Candidate, near: Values | None) -> Iterator[dict[int, Array]]:
        """The values that an answer determines; and the same with the solver's θ, which may be held lower."""
        variables, value = self._posed.model.variables, self._posed.formulation.value
        known = {variables[name].id: each for name, each in self._posed.values_at(answer).items()}
        variance = self._amended.variance.id
        yield known | {variance: np.array(answer.value)}
        if value is not None and near and self._is_same(known, near) and near[value.id] < answer.value:
            lower = np.asarray(near[value.id])
            maximised = self._posed.formulation.objective is value
            yield known | {value.id: lower, variance: lower if maximised else np.array(answer.value)}

    def _is_same(self, known: Values, near: Values) -> bool:
        return all(
            np.abs(each - near[key]).max() <= _SAME_POINT
            for key, each in known.items()
            if key in near and each.ndim
        )

    def _extended(
        self, known: Values, rows: list[cp.Constraint], near: Values | None, also: Iterable[cp.Variable] = ()
    ) -> Values | None:
        """Values for the other variables that meet the rows and the separators. None if there are none."""
        named = list(self._posed.model.variables.values())
        wanted = [*also, *(named if self._complete else [])]
        # The selection has judged the side constraints. They count again for the sake of the user's own variables.
        rows = [*rows, *(row for row in self._posed.side_constraints if _unknown([row], known))]
        unknown = _unknown([self._amended.objective, *rows, *wanted], known)
        if not all(_holds(row, known) for row in rows if not _unknown([row], known)):
            return None
        if not unknown:
            return None if self._violated_lazily(known) else known
        if near and self._is_same(known, near) and all(each.id in near for each in unknown):
            values = {**near, **known}
            if all(_holds(row, values) for row in rows) and not self._violated_lazily(values):
                return values

        own = {each.id for each in self._amended.own.values()}
        theirs = {each.id for each in named} - own
        stated = list(self._posed.constraints.values()) if any(each.id in theirs for each in unknown) else []
        for _ in range(_MOST_ROUNDS):
            if (found := self._solve_for(known, [*rows, *stated], unknown)) is None:
                return None
            if not all(_holds(row, found) for row in rows):
                break
            if not (violated := self._violated_lazily(found)):
                return found
            if any(not _unknown([row], known) for row in violated):
                return None
            rows = [*rows, *violated]
        raise UndecidedError

    def _violated_lazily(self, values: Values) -> list[cp.Constraint]:
        if not self._amended.edits.separators:
            return []
        by_name = {name: values[each.id] for name, each in self._posed.model.variables.items()}
        return [
            row
            for _, rows in self._amended.lazy_constraints(by_name)
            for row in rows
            if not _holds(row, values)
        ]

    def _solve_for(
        self, known: Values, rows: list[cp.Constraint], unknown: list[cp.Variable]
    ) -> Values | None:
        """The best values for the unknown variables. Raises UndecidedError unless there are some, or provably none."""
        run, whole = self._run, self._posed.model
        wanted = {each.id for each in unknown}
        variables = {name: each for name, each in whole.variables.items() if each.id in wanted}
        rows = [_at(row, known) for row in rows if _unknown([row], known)]
        held = {each.id for each in variables_in(rows)}
        variables |= {name: each for name, each in whole.variables.items() if each.id in held}
        model = SolverModel(
            cp.Maximize(_at(self._amended.objective, known) / self._amended.scale),
            rows,
            variables | {f" {each.id}": each for each in unknown},
            set(whole.binary) & variables.keys(),
            sos2=[each for each in whole.sos2 if each.variable in variables],
        )
        search = run.nested(run.problem, solver=None, solver_options={}, gap=1e-7, verbose=False)
        try:
            solution = run_solver(search, model)
        except SolverError:
            raise UndecidedError from None
        if solution.status is Status.INFEASIBLE:
            return None
        if solution.primal is None:
            raise UndecidedError
        return {**solution.primal, **known}


def _unknown(nodes: Iterable[Any], known: Values) -> list[cp.Variable]:
    return [each for each in variables_in(nodes) if each.id not in known]


def _at(node: Any, values: Values) -> Any:
    """An expression or constraint with constants for the variables that have values."""
    return substituted(
        node, {id(each): cp.Constant(values[each.id]) for each in node.variables() if each.id in values}
    )


@np.errstate(all="ignore")
def _number(expression: cp.Expression, values: Values) -> float:
    """An expression's value; NaN outside its domain."""
    inside = all(_holds(each, values) for each in expression.domain)
    return float(np.asarray(_at(expression, values).value).item()) if inside else math.nan


@np.errstate(all="ignore")
def _holds(constraint: cp.Constraint, values: Values) -> bool:
    """Whether a constraint holds, to a share of its size at the point and at a generic one. NaN does not hold.

    Whole numbers are exact, so they keep their values in the generic point: a big M does not widen the tolerance.
    """
    rng = np.random.default_rng(0)
    generic = {}
    for variable in constraint.variables():
        exact = variable.name() == "z" or is_whole(variable)
        value = np.asarray(values[variable.id])
        generic[variable.id] = value if exact else value + rng.uniform(0.5, 1, value.shape)
    for row in (constraint, *(each for side in constraint.args for each in side.domain)):
        here = _at(row, values)
        sizes = [np.abs(side.value) for each in (here, _at(row, generic)) for side in each.args]
        by_entry = isinstance(row, cp.constraints.Inequality | cp.constraints.Equality)
        size = np.fmax.reduce(np.broadcast_arrays(*sizes) if by_entry else [np.max(each) for each in sizes])
        if not np.all(here.residual <= _TOLERANCE * size) or not np.isfinite(here.residual).all():
            return False
    return True


def _brief(constraint: cp.Constraint) -> str:
    return shortened(" ".join(str(constraint).split()), 100)
