"""What a solve returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from spca_solvers.callbacks import Array, Cut
from spca_solvers.model import SolverModel

if TYPE_CHECKING:
    from spca_solvers.cone_cuts import ConeCuts


class Status(StrEnum):
    """Why a solve ended. LIMIT stands for any native limit other than time, such as nodes or iterations."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of a solve.

    Attributes:
        status: Why it ended.
        values: The best feasible point, by variable name and in each variable's shape, if there is one.
        objective: The objective at that point.
        bound: A dual bound in the objective's sense, valid at any status. When maximising it is +inf if
            nothing is known and -inf if the model is infeasible; when minimising, the reverse.
        nodes: Branch-and-bound nodes explored.
        cuts: The distinct cuts that the model's own separator produced.
        solver: The backend's name.
        resolvable: False if a constraint's terms differ by more than the solver can resolve. Then
            nothing is proved: there is no bound, and LIMIT stands for optimal, infeasible and unbounded.
        primal: The same point as `values`, for every cvxpy variable of the model, named or not, by its `id`.
        duals: The dual of each cvxpy constraint by its `id`, with cvxpy's signs. Only a continuous model that
            was solved to optimality has them, and only from a solver that took all of its cones and gives duals.
        cone_cuts: The cuts on named variables that stood in for cones, named "psd" or "second_order".
        objective_unit: What 1 in the solver's own objective is worth, which is the scale of its tolerances.
        is_feasible: Whether the point meets the scaled constraints to a given tolerance. A conic solver's may not.
    """

    status: Status
    values: dict[str, Array] | None
    objective: float | None
    bound: float
    nodes: int
    cuts: tuple[Cut, ...]
    solver: str
    resolvable: bool = True
    primal: Mapping[int, Any] | None = None
    duals: Mapping[int, Any] | None = None
    cone_cuts: "ConeCuts | tuple[()]" = ()
    objective_unit: float = 1.0
    is_feasible: Callable[[float], bool] | None = None

    def assign(self, model: SolverModel) -> None:
        """Set `.value` on the model's variables and `.dual_value` on its constraints, to None if unknown."""
        parts = (model.objective, *model.constraints, *model.variables.values())
        for variable in {each.id: each for part in parts for each in part.variables()}.values():
            variable.save_value((self.primal or {}).get(variable.id))
        for constraint in model.constraints:
            set_dual(constraint, (self.duals or {}).get(constraint.id))


def set_dual(constraint: Any, dual: Array | None) -> None:
    """Give a cvxpy constraint its `dual_value`, which may be None."""
    if dual is None:
        for variable in constraint.dual_variables:
            variable.save_value(None)
    else:
        constraint.save_dual_value(dual)
