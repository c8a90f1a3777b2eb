"""The record of what a user has done to a Model. It is checked as it is written, and pickled with the Model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np

from spca_models._base.errors import InputError, unknown
from spca_models.modelling.edits import Amended, Edits
from spca_models.modelling.expressions import substituted, variables_in
from spca_models.modelling.formulation import Separator
from spca_models.modelling.view import SHOWN, View
from spca_solvers.solution import set_dual

# What decides which supports are answers, so that the heuristics and cuts rely on it too.
_ON_SUPPORTS = ("z_lower", "z_upper", "side_constraints", "one_feature_each")


@dataclass(eq=False)
class Ledger:
    """A model's variables, and the changes to it.

    Attributes:
        z: The indicator of the support.
        view: The other variables and the formulation's constraints, once they have been asked for.
        added: The constraints that change the problem.
        valid: Those that are said to be true of every answer.
        objective: The user's objective, if there is one.
        separators: The user's separators.
        removed: The names of the formulation's constraints that were removed.
    """

    z: cp.Variable
    view: View | None = None
    added: list[cp.Constraint] = field(default_factory=list)
    valid: list[cp.Constraint] = field(default_factory=list)
    objective: cp.Maximize | None = None
    separators: list[Separator] = field(default_factory=list)
    removed: frozenset[str] = frozenset()

    def constraints(self, view: View) -> dict[str, cp.Constraint]:
        """Every constraint, by name."""
        kept = {name: each for name, each in view.constraints.items() if name not in self.removed}
        return kept | self._named_added() | self._named_valid()

    def maximised(self, view: View) -> cp.Maximize:
        """The objective."""
        return cp.Maximize(view.handle) if self.objective is None else self.objective

    def checked(self, items: Iterable[Any]) -> list[cp.Constraint]:
        """Constraints and lists of them as one list, once each is known to be convex and to belong here."""
        flat = [each for item in items for each in (item if isinstance(item, Iterable) else [item])]
        for constraint in flat:
            if not isinstance(constraint, cp.Constraint):
                raise InputError(f"Expected a cvxpy constraint such as model.z[0] == 1, not {constraint!r}.")
            if not constraint.is_dcp():
                raise InputError(f"The constraint {constraint} is not convex by cvxpy's rules.")
            self._check_variables(constraint, "constraint")
        return flat

    def set_objective(self, objective: object) -> None:
        """Replace the objective. The formulation's own restores the plain problem."""
        if isinstance(objective, cp.Minimize):
            raise InputError(
                "A result holds an upper bound, so write cp.Maximize(-f) in place of cp.Minimize(f)."
            )
        if not isinstance(objective, cp.Maximize):
            raise InputError(
                f"Expected an objective such as cp.Maximize(cp.sum(model.z)), not {objective!r}."
            )
        if not objective.is_dcp():
            raise InputError(f"The objective {objective} is not concave by cvxpy's rules.")
        self._check_variables(objective, "objective")
        self.objective = None if self.view and objective.expr is self.view.handle else objective

    def matching(self, view: View, names: Iterable[str]) -> frozenset[str]:
        """The formulation's constraints that have these names, with or without an index."""
        found = set()
        for name in names:
            matches = {each for each in view.constraints if name in (each, each.partition("[")[0])}
            if str(name).partition("[")[0] in (*_ON_SUPPORTS, "added", "strengthening"):
                raise InputError(
                    f"{name!r} is not the formulation's own constraint: build the model without it."
                )
            if not matches:
                raise unknown("constraint", name, view.constraints)
            found |= matches
        return frozenset(found)

    def split(self, as_written: bool = False) -> tuple[list[cp.Constraint], Edits]:
        """The added constraints that only choose among supports, unless all stay `as_written`; and the other edits."""
        shown = {each.id for each in self.view.variables.values()} - {self.z.id} if self.view else set()
        added, objective = self._named_added(), None if self.objective is None else self.objective.expr
        held = {name: {each.id for each in self._variables_of(row)} for name, row in added.items()}
        beyond_z = {name for name, row in added.items() if held[name] & shown or self._holds_handle(row)}
        edits = Edits(
            self.z,
            self.view,
            {name: added[name] for name in beyond_z},
            self._named_valid(),
            objective,
            tuple(self.separators),
            self.removed - {"cardinality"},
        )
        # In a changed model the user's own variables may link any two constraints, or one and the objective.
        on_z = {
            name: row
            for name, row in added.items()
            if not as_written
            and name not in beyond_z
            and (held[name] <= {self.z.id} or not edits.change_the_problem)
        }
        return list(on_z.values()), replace(
            edits, added={name: added[name] for name in added if name not in on_z}
        )

    def stamp(self) -> object:
        """A value that changes whenever the model does, also through a cvxpy parameter."""
        parts = [*self.added, *self.valid, *([] if self.objective is None else [self.objective])]
        parameters = [np.asarray(each.value).tobytes() for part in parts for each in part.parameters()]
        return (
            len(self.added),
            len(self.valid),
            self.objective,
            len(self.separators),
            self.removed,
            parameters,
        )

    def fill(self, amended: Amended | None, values: Mapping[int, Any], duals: Mapping[str, Any]) -> None:
        """Give every variable its value and every constraint its dual, from a solve; None where there is none."""
        posed = amended.posed if amended else None
        own = self._named_added() | self._named_valid()
        for part in (*own.values(), *([] if self.objective is None else [self.objective])):
            for variable in part.variables():
                variable.save_value(values.get(variable.id))
        self.z.save_value(values.get(posed.model.variables["z"].id) if posed else None)
        for name, constraint in own.items():
            set_dual(constraint, duals.get(name))
        if self.view:
            self.view.fill(posed, amended.unit if amended else 1.0, values, duals)

    def _named_added(self) -> dict[str, cp.Constraint]:
        return {f"added[{i}]": each for i, each in enumerate(self.added)}

    def _named_valid(self) -> dict[str, cp.Constraint]:
        return {f"strengthening[{i}]": each for i, each in enumerate(self.valid)}

    def _without_handle(self, node: Any) -> Any:
        return substituted(node, {id(self.view.handle): cp.Constant(0.0)}) if self.view else node

    def _holds_handle(self, node: Any) -> bool:
        return self._without_handle(node) is not node

    def _variables_of(self, node: Any) -> list[cp.Variable]:
        return variables_in([self._without_handle(node)])

    def _check_variables(self, node: Any, what: str) -> None:
        ours = {self.z.id, *(each.id for each in (self.view.variables.values() if self.view else ()))}
        for variable in self._variables_of(node):
            if variable.id not in ours and (variable.name() == "z" or variable.id in SHOWN):
                raise InputError(f"The {what} {node} is on the {variable.name()} of another model.")
            if self.view and variable.id in self.view.unnamed:
                raise InputError(f"The {what} {node} holds a variable of the formulation that has no name.")
