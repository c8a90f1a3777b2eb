"""What a user has done to a Model, and the same on a formulation that is posed for one solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.linalg import power_of_two
from spca_models._base.types import Array
from spca_models.modelling.backend import translated_errors
from spca_models.modelling.expressions import as_cuts, is_named, separated, substituted, variables_in
from spca_models.modelling.formulation import Separator
from spca_models.modelling.posed import Posed
from spca_models.modelling.statement import set_constraints
from spca_models.modelling.view import View
from spca_solvers.callbacks import Cut
from spca_solvers.compiler import compile_model
from spca_solvers.model import SolverModel


@dataclass(frozen=True, eq=False)
class Edits:
    """A user's edits, in the variables of the view.

    Attributes:
        z: The model's z.
        view: The model's view. Without one, the edits hold only z and the user's own variables.
        added: Constraints that change the problem, and that the selection does not hold.
        valid: Constraints that are said to be true of every answer.
        objective: What to maximise, unless it is the formulation's objective.
        separators: Sources of lazy constraints that change the problem.
        removed: The names of the formulation's constraints to leave out.
    """

    z: cp.Variable
    view: View | None = None
    added: Mapping[str, cp.Constraint] = field(default_factory=dict)
    valid: Mapping[str, cp.Constraint] = field(default_factory=dict)
    objective: cp.Expression | None = None
    separators: tuple[Separator, ...] = ()
    removed: frozenset[str] = frozenset()

    @property
    def change_the_problem(self) -> bool:
        """Whether the plain problem's answers and bounds may be wrong for the model."""
        return bool(self.added or self.separators or self.removed) or self.objective is not None


class Amended:
    """Edits on a posed model. Making one applies them.

    Attributes:
        variance: A variable that stands for the formulation's objective, in the attributes below.
        added: The added constraints, in the posed model's variables.
        valid: The strengthening ones.
        objective: What is maximised, in the caller's units.
        scale: What the solver's objective is multiplied by to give that.
        constraints: The constraints that the solver was given for `added` and `valid`.
        own: The user's own variables, by the names that separators see.
    """

    def __init__(self, edits: Edits, posed: Posed, unit: float) -> None:
        self.edits, self.posed, self.unit, self.variance = edits, posed, unit, cp.Variable()
        model = posed.model
        self.added = {name: self._inner(each) for name, each in edits.added.items()}
        self.valid = {name: self._inner(each) for name, each in edits.valid.items()}
        self.objective = unit * self.variance if edits.objective is None else self._inner(edits.objective)
        self.constraints = {name: self._for_solver(each) for name, each in (self.added | self.valid).items()}
        self.scale = unit if edits.objective is None else _largest_coefficient(self.objective, self.variance)

        if edits.removed:
            posed.constraints = {
                name: each for name, each in posed.constraints.items() if name not in edits.removed
            }
            set_constraints(model, list(posed.constraints.values()))
        model.constraints += self.constraints.values()
        if edits.objective is not None:
            model.objective = cp.Maximize(self._for_solver(self.objective) / self.scale)

        self.own: dict[str, cp.Variable] = {}
        if edits.separators:
            self._add_separators()

    def lazy_constraints(self, values: Mapping[str, Array]) -> list[tuple[str, list[cp.Constraint]]]:
        """Each separator's name, and its constraints at a point of the posed model."""
        assert self.edits.view is not None
        value, hidden = self.edits.view.value, {name for name, each in self.own.items() if not is_named(each)}
        found = []
        for separator in self.edits.separators:
            shown = {
                name: np.array(each) * (self.unit if name == value else 1.0)
                for name, each in values.items()
                if name not in hidden
            }
            name = getattr(separator, "__name__", "")
            rows = [self._inner(each) for each in separated(separator(shown))]
            found.append((name if name.isidentifier() else "separator", rows))
        return found

    def _add_separators(self) -> None:
        model = self.posed.model
        theirs = {each.id for each in (self.variance, *model.variables.values())}
        rows = [*self.added.values(), *self.valid.values(), *self.posed.side_constraints]
        for variable in variables_in([self.objective, *rows]):
            if variable.id not in theirs:
                if variable.name() in model.variables:
                    raise InputError(
                        f"Two variables are named {variable.name()!r}, so a separator cannot tell them apart."
                    )
                self.own[variable.name()] = model.variables[variable.name()] = variable
        built_in = model.separator

        def separate(values: Mapping[str, Array]) -> list[Cut]:
            cuts = list(built_in(values)) if built_in else []
            for name, rows in self.lazy_constraints(values):
                cuts += as_cuts([self._for_solver(row) for row in rows], model.variables, name)
            return cuts

        model.separator, model.duals_beside_cuts = separate, True

    def _inner(self, node: Any) -> Any:
        if any(parameter.value is None for parameter in node.parameters()):
            raise InputError(f"{node} holds a parameter that has no value.")
        if self.edits.view is None:
            return substituted(node, {id(self.edits.z): self.posed.model.variables["z"]})
        return self.edits.view.inner(node, self.posed, self.unit, self.variance)

    def _for_solver(self, node: Any) -> Any:
        return substituted(node, {id(self.variance): self.posed.formulation.objective})


def _largest_coefficient(objective: cp.Expression, variance: cp.Variable) -> float:
    """A power of two near it. Dividing by this gives a solver an objective near 1."""
    with translated_errors():
        form = compile_model(SolverModel(cp.Maximize(objective), [], {"variance": variance}))
    return power_of_two(float(np.abs(form.cost).max(initial=0.0)) or 1.0)
