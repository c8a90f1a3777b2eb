"""A formulation that users can read, change, solve and export."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from spca_models._api.methods import find, find_formulation
from spca_models._api.methods.method import Method
from spca_models._api.progress import with_progress
from spca_models._api.review.answer import reviewed
from spca_models._api.review.cautions import announced
from spca_models._api.solve import check_problem
from spca_models._base.errors import InputError, SpcaError, UnsupportedError
from spca_models._core.base_problem import BaseProblem, SizedProblem
from spca_models._core.constraints import selection_for
from spca_models._core.result import Result
from spca_models._core.settings import Config, Settings, merge_settings

if TYPE_CHECKING:
    import cvxpy as cp

    from spca_models._api.model_run import ModelJob, SolvedModel
    from spca_models.modelling.edits import Amended
    from spca_models.modelling.ledger import Ledger
    from spca_models.modelling.view import View


def build(
    problem: BaseProblem, method: str | None = None, *, config: Config | None = None, **settings: Any
) -> Model:
    """Build a formulation of a problem, to read, change, solve or export.

    Args:
        problem: A Problem, or any of its variants.
        method: The formulation; by default the problem's exact one, such as "outer_approximation".
        config: A dict or the path of a TOML file of settings.
        **settings: The formulation's options, and any argument of `solve` as a default for `Model.solve`.

    Returns:
        The Model. No solver has run yet.

    Raises:
        InputError: If a setting is unknown or has an invalid value.
        UnsupportedError: If the method is not a formulation of this kind of problem.

    Examples:
        >>> import spca_models as sm
        >>> problem = sm.Problem([[1.0, 0.5, 0.0], [0.5, 1.0, 0.1], [0.0, 0.1, 1.0]], k=2)
        >>> sm.build(problem, "strengthened").z.shape
        (3,)
    """
    return Model(problem, merge_settings(config, {"method": method, **settings}))


class Model:
    """A formulation of a problem. Get one from `build`.

    Its presolve, warm start and cuts are worked out when it is solved or written, so they always respect the
    changes made until then. `print(model)` gives its sizes and the names of its parts.

    Examples:
        >>> import spca_models as sm
        >>> problem = sm.Problem([[1.0, 0.5, 0.0], [0.5, 1.0, 0.1], [0.0, 0.1, 1.0]], k=2)
        >>> model = sm.build(problem)
        >>> model.add(model.z[2] == 1).solve().support
        array([1, 2])
    """

    def __init__(self, problem: BaseProblem, settings: Settings) -> None:
        import cvxpy as cp

        from spca_models.modelling.ledger import Ledger

        check_problem(problem)
        method = find_formulation(problem.kind, settings.method, settings.solver)
        method.prepared(settings.options)
        selection_for(problem, settings.constraints)
        self._problem, self._settings = problem, replace(settings, method=method.name)
        self._found: Method | None = method
        self._ledger: Ledger = Ledger(cp.Variable(problem.p, name="z"))
        self._last: SolvedModel | None = None
        # The ledger's stamp at the last solve, if that solve's presolve and cuts hold for the model itself.
        self._last_stamp: object = None

    def __setattr__(self, name: str, value: object) -> None:
        if name != "objective" and not name.startswith("_"):
            raise AttributeError(
                f"Cannot set {name!r} on a Model. Set `objective`, call `add`, `strengthen`, `remove` or "
                "`add_separator`, or pass settings to `solve`."
            )
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Model({self._problem!r}, {self.method!r}, added={len(self._ledger.added)})"

    def __str__(self) -> str:
        from spca_models.modelling.description import description

        try:
            view = self._ledger.view or self._new_view()
        except SpcaError as error:
            return f"{self!r}\nIts parts cannot be shown. {error}"
        return "\n".join([repr(self), *description(view, self._ledger)])

    def __getstate__(self) -> dict[str, Any]:
        """A pickle keeps the changes, and leaves out the last solve's cuts."""
        from cvxpy.lin_ops.lin_utils import get_id

        return {
            "_problem": self._problem,
            "_settings": self._settings,
            "_ledger": self._ledger,
            "_last_id": get_id(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """cvxpy tells variables apart by a counter, which in another process must first pass those of ours."""
        from cvxpy.lin_ops.lin_utils import get_id

        from spca_models.modelling.ledger import Ledger

        while get_id() < state["_last_id"]:
            pass
        self._problem, self._settings = state["_problem"], state["_settings"]
        # The first release held only z and the added constraints.
        self._ledger = state.get("_ledger") or Ledger(state["_z"], added=state["_constraints"])
        self._found = self._last = self._last_stamp = None

    # Reading

    @property
    def problem(self) -> BaseProblem:
        """The problem."""
        return self._problem

    @property
    def method(self) -> str:
        """The formulation's name."""
        return self._settings.method

    @property
    def z(self) -> cp.Variable:
        """A cvxpy variable of shape (p,): 1 if a feature is chosen, else 0."""
        return self._ledger.z

    @property
    def variables(self) -> Mapping[str, cp.Variable]:
        """The formulation's cvxpy variables by name, in your numbering and units. A solve fills their `.value`."""
        return MappingProxyType(self._view().variables)

    @property
    def constraints(self) -> Mapping[str, cp.Constraint]:
        """The cvxpy constraints by name. Yours are added[0], strengthening[0] and so on.

        A solve of a model without integers fills their `.dual_value`.
        """
        return MappingProxyType(self._ledger.constraints(self._view()))

    @property
    def objective(self) -> cp.Maximize:
        """What is maximised, in your units. Assign a concave `cp.Maximize` to change it."""
        return self._ledger.maximised(self._view())

    @objective.setter
    def objective(self, objective: cp.Maximize) -> None:
        self._view()
        self._ledger.set_objective(objective)

    @property
    def cuts(self) -> dict[str, list[cp.Constraint]]:
        """The cuts of the last solve by kind, as cvxpy constraints. A separator's kind is its function's name."""
        from spca_models.modelling.export import cuts_by_kind

        return cuts_by_kind(self._view(), self._last.amended) if self._last and self._last.amended else {}

    # Changing

    def add(self, *constraints: cp.Constraint | Iterable[cp.Constraint]) -> Self:
        """Add cvxpy constraints that change the problem, singly or in lists. They may hold variables of your own.

        Constraints on `z` choose among the supports. Those on other variables restrict the loadings: the result
        then has loadings that meet them, or an objective of NaN if none were found.

        Returns:
            The model itself.

        Raises:
            InputError: If an item is not a convex cvxpy constraint, or is on a variable of another model.
        """
        self._ledger.added += self._ledger.checked(constraints)
        return self

    def strengthen(self, *constraints: cp.Constraint | Iterable[cp.Constraint]) -> Self:
        """Add cvxpy constraints that are true of every answer. They may lower the bound, and change nothing else.

        A solve raises an InputError if one cuts off an answer that it knows. It cannot try them all, so the bound
        rests on your word.

        Returns:
            The model itself.

        Raises:
            InputError: If an item is not a convex cvxpy constraint, or is on a variable of another model.
        """
        self._ledger.valid += self._ledger.checked(constraints)
        return self

    def remove(self, *names: str) -> Self:
        """Remove constraints of the formulation by name. "big_m" stands for big_m[0], big_m[1] and so on.

        Removing "cardinality" lifts k to p, there and in every other constraint and cut that depends on k.

        Returns:
            The model itself.

        Raises:
            InputError: If a name is unknown, or is that of a side constraint or of your own.
            UnsupportedError: If "cardinality" is removed from a rectangular problem.
        """
        if "cardinality" in names and not isinstance(self._problem, SizedProblem):
            raise UnsupportedError(
                "To lift a rectangular problem's limits, give it larger k_rows and k_cols."
            )
        ledger, view = self._ledger, self._view()
        removed = ledger.removed | ledger.matching(view, names)
        if "cardinality" in removed - ledger.removed:
            ledger.view = self._new_view(unlimited=True)
        ledger.removed = removed
        return self

    def add_separator(self, function: Callable[[Mapping[str, Any]], Any]) -> Self:
        """Add constraints lazily. They change the problem, as those of `add` do.

        Args:
            function: Takes a dict from the name of each variable, yours included, to its value at a point that meets
                the other constraints. Returns linear cvxpy constraints, or nothing. The point is accepted if it
                violates none of them.

        Returns:
            The model itself.
        """
        if not callable(function):
            raise InputError(f"A separator is a function of the variables' values, not {function!r}.")
        self._view()
        self._ledger.separators.append(function)
        return self

    # Solving and exporting

    def solve(
        self,
        solver: str | None = None,
        *,
        config: Config | None = None,
        progress: bool | None = None,
        **settings: Any,
    ) -> Result:
        """Solve the model. The settings are those of `spca_models.solve`, and apply to this call only.

        Returns:
            The Result of the model as it has been changed. Its `upper_bound` bounds the model's objective. Its
            `objective` is the value at real loadings that meet every constraint, or NaN if none are known.

        Raises:
            InputError: If a setting is invalid or names another method, if the changed model is unbounded, or if
                a strengthening constraint cuts off a known answer.
            SolverError: If the solver is unavailable or fails.
        """
        merged = merge_settings(config, {"solver": solver, **settings}, self._settings)
        if find(self._problem.kind, merged.method, "scip", formulation=True).name != self.method:
            raise InputError(f"This model is {self.method!r}; build another for {merged.method!r}.")
        with with_progress(merged, progress) as shown:
            job = self._job(shown)
            last = job.solve()
        result = reviewed(self._problem, last.run.result(self.method))
        if last.duals and len(job.edits.added) < len(self._ledger.added):
            # The selection has rewritten the constraints on z, so their duals take a solve with them as written.
            last.duals = self._job(merged, as_written=True).duals(last.run.remaining, result.solver)
        # Presolve and cuts hold only under the constraints of this call.
        reusable = merged.constraints is self._settings.constraints and last.run.bound < math.inf
        self._last, self._last_stamp = last, self._ledger.stamp() if reusable else None
        self._ledger.fill(last.amended, last.values, last.duals)
        if self.z.value is None and result.z is not None:
            self.z.save_value(np.array(result.z))
        return announced(result)

    def write(self, path: str | os.PathLike[str], *, minimize: bool = False) -> None:
        """Write the model as an .lp, .mps, .cbf or .dat-s file, with the cuts of the last solve.

        A file cannot hold a callback. If the model has lazy cuts, a warning says that the file holds only
        those found so far: its optimum is then an upper bound.

        Args:
            path: The file. Its suffix chooses the format.
            minimize: Minimise the negative of the objective, as CBC and GLPK need of an MPS file. An SDPA
                file (.dat-s) always does.

        Raises:
            InputError: If the file cannot be written, or the model cannot be built within its time limit.
            UnsupportedError: If the format cannot hold the model.
        """
        from spca_models.modelling.export import write_file

        title = f"{self.method} for {self._problem!r}"
        write_file(self._posed(), path, title, minimize=minimize, solved=self._solved() is not None)

    def to_cvxpy(self) -> cp.Problem:
        """The model as a cvxpy problem on its own variables, with its integers and the lazy cuts found so far.

        Returns:
            The problem. If the model has lazy cuts, its optimum is an upper bound, and a warning says so.
        """
        from spca_models.modelling.export import as_cvxpy

        return as_cvxpy(self._view(), self._ledger, self._solved())

    def to_native(self, solver: str) -> Any:
        """The model as an unsolved object of a solver's own interface. It holds what `write` would, by the same names.

        Args:
            solver: "gurobi", "scip" or "highs".

        Returns:
            A `gurobipy.Model`, `pyscipopt.Model` or `highspy.Highs`, which is yours to change and solve.

        Raises:
            UnsupportedError: If that interface cannot hold the model. None holds a PSD cone.
        """
        from spca_models.modelling.export import as_native

        return as_native(self._posed(), str(solver).lower())

    def _posed(self) -> Amended:
        """The model to export: that of the last solve if it still applies, or else a new one."""
        return self._solved() or self._job(self._settings).posed()

    def _solved(self) -> Amended | None:
        """The last solve's model, if nothing has changed since."""
        return self._last.amended if self._last and self._last_stamp == self._ledger.stamp() else None

    def _view(self) -> View:
        """The view. It is made when it is first needed, since a large problem can be solved without one."""
        ledger = self._ledger
        if ledger.view is None:
            ledger.view = self._new_view()
            if self._last and self._last.amended:
                ledger.fill(self._last.amended, self._last.values, self._last.duals)
        return ledger.view

    def _new_view(self, unlimited: bool = False) -> View:
        from spca_models._api.model_run import new_view

        return new_view(self._method(), self._problem, self._settings, self._ledger, unlimited)

    def _job(self, settings: Settings, *, as_written: bool = False) -> ModelJob:
        from spca_models._api.model_run import ModelJob

        return ModelJob.of(self._method(), self._problem, settings, self._ledger, as_written)

    def _method(self) -> Method:
        """The formulation's line in the table of methods. A model from a pickle looks it up on first use."""
        self._found = self._found or find(self._problem.kind, self.method)
        return self._found
