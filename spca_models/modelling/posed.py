"""A formulation posed for one run, and how it is handed to a solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import Candidate
from spca_models._core.run import Run
from spca_models._core.unproved import Obstacle
from spca_models.modelling.backend import run_solver
from spca_models.modelling.feasible import round_to_support
from spca_models.modelling.formulation import Formulation, Instance
from spca_models.modelling.margins import proved_bound, tighten_unless_refuted
from spca_models.modelling.size import Cost, Size, can_set_up
from spca_models.modelling.statement import flattened, solver_model, values_at
from spca_solvers.model import SolverModel
from spca_solvers.solution import Solution, Status


@dataclass(frozen=True)
class Demands:
    """What a Model asks of the formulations that its run poses.

    Attributes:
        whole: Whether every variable and constraint must be there, for all features.
        changed: Whether presolve, warm starts and node rules must be off, as the problem is not the plain one.
        amend: Is given each formulation once it is posed.
    """

    whole: bool = False
    changed: bool = False
    amend: Callable[["Posed"], None] | None = None


def demands_of(run: Run[Any]) -> Demands:
    """The demands of the run's Model; none if there is no Model."""
    return run.demands or Demands()


@dataclass(eq=False)
class Posed:
    """A model that maximises, in the problem's own units, and the way back from its solution.

    Attributes:
        instance: What the formulation was given.
        formulation: What it gave.
        model: What the solver sees.
        constraints: The formulation's constraints and those on z, by name.
        read: Takes the solver's solution: offers its answers to the run, and tightens the run's bound.
        watch: Takes the solver's bound while it is still running, unless that is −inf.
        comment: What a reader of an exported file should know.
        exact: Whether solving the model should close the gap. If it does not, a note says why.
        setup_seconds: Roughly how long it takes until the solver first looks at the clock.
        size: What a conic model costs, which decides its default solver.
        largest_slope: A limit on the coefficients of a master's cuts.
        successor: Poses a better model if this one was solved and left the gap open, or returns None.
        solution: The last solution.
    """

    instance: Instance
    formulation: Formulation
    model: SolverModel
    constraints: dict[str, cp.Constraint]
    read: Callable[[Solution], None]
    watch: Callable[[float], None] | None = None
    comment: str = ""
    exact: bool = False
    setup_seconds: float = 0.0
    size: Size | Cost | None = None
    largest_slope: float = 0.0
    successor: "Callable[[], Posed | None] | None" = None
    solution: Solution | None = None

    @property
    def side_constraints(self) -> list[cp.Constraint]:
        """The constraints on z that come from the user."""
        return [each for name, each in self.constraints.items() if name.startswith("side_constraints")]

    def values_at(self, answer: Candidate) -> dict[str, Array]:
        """The values, by name, of the variables that an answer determines."""
        return values_at(self.formulation, answer, self.instance.p, self.instance.features)


def pose(
    run: Run[Any], formulate: Callable[..., Formulation], lazy_conflicts: bool = False, /, **options: Any
) -> Posed:
    """Build a formulation for the run. Its z will give the answer: as it is if binary, and otherwise rounded.

    With `lazy_conflicts`, the caller adds the rows of `max_correlation` as they are needed.
    """
    z, (lower, upper, cardinality, *side) = run.selection.variable(conflicts=not lazy_conflicts)
    on_z = {"z_lower": lower, "z_upper": upper, "cardinality": cardinality, "side_constraints": side}
    if run.problem.family.shared_support:
        on_z["one_feature_each"] = cp.sum(z) >= run.problem.r
    instance = _instance(run, z)
    formulation = formulate(instance, **options)
    if not isinstance(formulation, Formulation):
        raise InputError(f"A formulation returns a spca_models.modelling.Formulation, not {formulation!r}.")
    if taken := on_z.keys() & formulation.constraints.keys():
        raise InputError(
            f"The package adds a constraint named {min(taken)!r}: give the formulation's another name."
        )
    model, labels = solver_model(formulation, z), list(run.problem.names or map(str, range(instance.p)))
    model.constraints[:0] = flattened(on_z).values()
    model.labels = {name: labels for name in ("z", "x", "s") if _is_by_feature(model, name, instance.p)}

    def read(solution: Solution) -> None:
        if solution.values is not None:
            chosen = solution.values["z"]
            if "z" in model.binary:
                run.offer(np.flatnonzero(chosen > 0.5))
            else:
                run.fields["z"] = chosen.clip(0, 1)
                round_to_support(run, chosen)
        (tighten_unless_refuted if model.binary else Run.tighten)(run, proved_bound(run, solution))

    posed = Posed(instance, formulation, model, flattened({**on_z, **formulation.constraints}), read)
    if amend := demands_of(run).amend:
        amend(posed)
    return posed


def _is_by_feature(model: SolverModel, name: str, p: int) -> bool:
    return name in model.variables and model.variables[name].shape == (p,)


def covered_features(run: Run[Any]) -> Indices:
    """The features that a formulation must cover."""
    return np.flatnonzero(run.selection.allowed | demands_of(run).whole)


def _instance(run: Run[Any], z: cp.Variable) -> Instance:
    problem = run.problem

    def entries(features: Indices | None) -> Array:
        whole = features is None
        if hasattr(problem, "covariance"):
            matrix = problem.covariance.dense() if whole else problem.covariance.block(np.asarray(features))
        elif whole:
            matrix = problem.scaled_a
        else:
            raise InputError("Only a covariance matrix has blocks: use instance.matrix.")
        view: Array = matrix.view()
        view.flags.writeable = False
        return view

    k = problem.k if hasattr(problem, "k") else problem.most_features
    budgets = tuple(np.ravel(k).tolist()) if hasattr(problem, "k") else (problem.k_rows, problem.k_cols)
    return Instance(
        p=problem.p,
        k=int(np.max(k)),
        r=problem.r,
        budgets=budgets,
        z=z,
        features=covered_features(run),
        changed=demands_of(run).changed,
        _entries=entries,
    )


def solve_posed(run: Run[Any], posed: Posed, solver: str | None = None) -> Solution:
    """Solve within the run's time, and read the solution back. `solver` applies if the user chose none."""
    run.formulation = posed
    if not can_set_up(run, "The model", posed.setup_seconds):
        return Solution(Status.TIME_LIMIT, None, None, math.inf, 0, (), run.settings.solver or solver or "")
    solution = call_solver(run, posed, solver)
    posed.read(solution)
    unfinished = solution.status is Status.OPTIMAL and not run.closed
    if unfinished and posed.successor and not run.must_stop() and (better := posed.successor()):
        return solve_posed(run, better, solver)
    stopped = solution.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
    if posed.exact and solution.resolvable and not run.closed and not stopped:
        run.notes.append(Obstacle.SOLVER_TOLERANCE)
    return solution


def call_solver(run: Run[Any], posed: Posed, solver: str | None = None) -> Solution:
    """Run the solver, and keep its solution and its cuts."""
    solution = posed.solution = run_solver(run, posed.model, posed.watch, solver)
    posed.model.cuts.extend(solution.cuts)
    run.cuts += len(solution.cuts) + len(solution.cone_cuts)
    run.fields["solver"] = solution.solver
    return solution
