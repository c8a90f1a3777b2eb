"""A formulation as a Model shows it: in the caller's units, and with variables that outlive each solve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self
from weakref import WeakValueDictionary

import cvxpy as cp
import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.types import Array, Indices
from spca_models.modelling.expressions import substituted, variables_in
from spca_models.modelling.posed import Posed
from spca_solvers.solution import set_dual

SHOWN: WeakValueDictionary[int, cp.Variable] = WeakValueDictionary()
"""The variables of every view, by id. One model's must not pass for a user's own in another."""


@dataclass(frozen=True, eq=False)
class View:
    """The variables and constraints that users write about. Each solve poses the formulation afresh.

    Attributes:
        variables: The named variables.
        constraints: The named constraints.
        handle: What stands for the formulation's objective in users' expressions.
        objective: That objective. It differs from `handle` only if the view was made again for another k.
        value: The name of the variable that is in the units of the matrix, if there is one.
        binary: The names of the binary variables.
        sos2: The names of the variables whose rows are SOS-II sets.
        lazy: Whether the formulation has a separator.
        unnamed: The ids of its other variables, which no later solve can find again.
    """

    variables: dict[str, cp.Variable]
    constraints: dict[str, cp.Constraint]
    handle: cp.Expression
    objective: cp.Expression
    value: str | None
    binary: tuple[str, ...]
    sos2: tuple[str, ...]
    lazy: bool
    unnamed: frozenset[int]

    @classmethod
    def of(cls, posed: Posed, unit: float, z: cp.Variable, earlier: "View | None" = None) -> Self:
        """The view of a whole formulation. It keeps the variables of an earlier view."""
        inner, formulation = posed.model.variables, posed.formulation
        value = None if formulation.value is None else formulation.value.name()
        variables = inner | ({value: cp.Variable(name=value)} if value else {}) | {"z": z}
        variables |= earlier.variables if earlier else {}
        SHOWN.update({each.id: each for each in variables.values()})
        swap = {id(each): variables[name] for name, each in inner.items()}
        if value and unit != 1:
            swap[id(inner[value])] = variables[value] / unit

        constraints = {}
        for name, constraint in posed.constraints.items():
            shown = substituted(constraint, swap)
            if unit != 1 and _holds_value(constraint, posed):
                shown = shown.copy([unit * side for side in shown.args])
            constraints[name] = shown
        # A product, unlike a sum, stays one node inside larger expressions. So it can be found there again.
        objective = cp.multiply(cp.Constant(unit), substituted(formulation.objective, swap))
        held = {each.id for each in variables_in([objective, *constraints.values()])}
        return cls(
            variables,
            constraints,
            earlier.handle if earlier else objective,
            objective,
            value,
            tuple(sorted(posed.model.binary)),
            tuple(each.name() for each in formulation.sos2),
            posed.model.separator is not None,
            frozenset(held - {each.id for each in variables.values()})
            | (earlier.unnamed if earlier else set()),
        )

    def inner(self, node: Any, posed: Posed, unit: float, objective: cp.Expression) -> Any:
        """A user's expression in the variables of a posed model, with `objective` for the formulation's."""
        swap: dict[int, cp.Expression] = {id(self.handle): unit * objective}
        held = {each.id for each in substituted(node, {id(self.handle): cp.Constant(0.0)}).variables()}
        for name, shown in self.variables.items():
            if shown.id in held:
                variable = posed.model.variables.get(name)
                if variable is None or variable.shape != shown.shape:
                    raise InputError(
                        f"The options of this solve leave the model without its variable {name!r}."
                    )
                swap[id(shown)] = unit * variable if name == self.value else variable
        return substituted(node, swap)

    def in_inner_units(self, unit: float) -> dict[str, cp.Expression]:
        """The named variables, as a posed model with this unit means them."""
        return {name: each / unit if name == self.value else each for name, each in self.variables.items()}

    def fill(
        self, posed: Posed | None, unit: float, values: Mapping[int, Any], duals: Mapping[str, Any]
    ) -> None:
        """Set every value and dual to that of the posed model, or to None. `values` is by id, and `duals` by name."""
        features = np.zeros(0, np.int64) if posed is None else posed.instance.features
        for name, shown in self.variables.items():
            variable = posed.model.variables.get(name) if posed else None
            value = None if variable is None else values.get(variable.id)
            if value is not None:
                value = _spread(
                    np.asarray(value) * (unit if name == self.value else 1.0), shown.shape, features
                )
            shown.save_value(value)
        for name, shown in self.constraints.items():
            constraint, dual = posed.constraints.get(name) if posed else None, duals.get(name)
            fits = posed and constraint is not None and constraint.size == shown.size and dual is not None
            # Such a constraint was multiplied by the unit, as the objective was.
            divisor = unit if fits and posed and _holds_value(constraint, posed) else 1.0
            set_dual(shown, np.asarray(dual) / divisor if fits else None)


def _holds_value(constraint: cp.Constraint, posed: Posed) -> bool:
    """Whether a constraint is an equation or inequality in the units of the matrix."""
    rows = isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality)
    return rows and any(each is posed.formulation.value for each in constraint.variables())


def _spread(value: Array, shape: tuple[int, ...], features: Indices) -> Array | None:
    """A value that may be indexed by `features`, with zeros for the other features. None if it is not such a one."""
    if value.shape == shape:
        return value
    if value.ndim != len(shape) or any(
        a not in (b, len(features)) for a, b in zip(value.shape, shape, strict=True)
    ):
        return None
    whole = np.zeros(shape)
    whole[
        np.ix_(*(np.arange(a) if a == b else features for a, b in zip(value.shape, shape, strict=True)))
    ] = value
    return whole
