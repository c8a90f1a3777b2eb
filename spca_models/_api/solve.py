"""The entry point: from a problem and settings to a result."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from spca_models._api.methods import find
from spca_models._api.methods.method import Method
from spca_models._api.progress import with_progress
from spca_models._api.review.answer import reviewed
from spca_models._api.review.cautions import announced
from spca_models._base.errors import InputError, UnsupportedError
from spca_models._core.base_problem import BaseProblem
from spca_models._core.constraints import Constraints, Feature, positions, selection_for
from spca_models._core.execution import apply_method, stoppable
from spca_models._core.result import Result
from spca_models._core.run import Run
from spca_models._core.selection import Selection
from spca_models._core.settings import Callback, Config, Settings, merge_settings
from spca_models.modelling.conflict import explain_infeasible
from spca_models.modelling.feasible import round_to_support


def solve(
    problem: BaseProblem,
    method: str | None = None,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    *,
    constraints: Constraints | Mapping[str, Any] | None = None,
    start: Iterable[Feature] | None = None,
    warm_start: bool | None = None,
    callback: Callback | None = None,
    verbose: bool | None = None,
    progress: bool | None = None,
    solver_options: Mapping[str, object] | None = None,
    config: Config | None = None,
    **options: Any,
) -> Result:
    """Find the best features for a problem, and prove how good they are.

    An argument left at None takes its value from `config`, or else the default given here.

    Args:
        problem: A Problem, or any of its variants.
        method: How to solve it. The default, "auto", is the fastest route to a proof.
        solver: "scip", "gurobi", "highs", "clarabel", "scs" or "mosek", for methods that use one.
        gap: The relative gap that counts as optimal; 1e-4 by default, and never below 1e-9.
        time_limit: Seconds after which the best answer and bound so far are returned. Ctrl-C does the same.
        threads: The most threads to use; every core by default.
        seed: The seed of all random choices; 0 by default.
        constraints: Limits on which features may be chosen together: a Constraints, or a dict of its fields.
        start: The features of a known good answer, by name or index.
        warm_start: If False, an exact method runs no heuristic: its bounds must find every better answer.
        callback: Called with a Progress up to ten times a second. Returning True stops the solve.
        verbose: Print the solver's log.
        progress: Whether to show a line of progress once the solve has taken two seconds. By default it shows in a
            terminal or notebook, unless there is a callback or a log.
        solver_options: The solver's own parameters, by their own names.
        config: A dict or the path of a TOML file that holds any of these settings.
        **options: The method's own options, such as `certificate=True` or `psd="minors"`.

    Returns:
        A Result with the chosen features, their loadings of shape (p, r), the objective and a proved upper bound.
        Its status says whether the answer is optimal; infeasible constraints are a status, not an error.

    Warns:
        SpcaWarning: If the answer may mislead, such as when a few rows carry it. See `Result.warnings`.

    Raises:
        InputError: If a setting is unknown or has an invalid value.
        UnsupportedError: If the method does not take this problem, solver or option.
        TooLargeError: If the method would not fit in memory.
        SolverError: If the solver is unavailable or fails.

    Examples:
        >>> from spca_models import Problem
        >>> solve(Problem([[1.0, 0.5, 0.0], [0.5, 1.0, 0.1], [0.0, 0.1, 1.0]], k=2)).support
        array([0, 1])
    """
    arguments = {
        "method": method,
        "solver": solver,
        "gap": gap,
        "time_limit": time_limit,
        "threads": threads,
        "seed": seed,
        "constraints": constraints,
        "start": start,
        "warm_start": warm_start,
        "callback": callback,
        "verbose": verbose,
        "solver_options": solver_options,
    }
    settings = merge_settings(config, arguments | options)
    chosen = method_for(problem, settings)
    with with_progress(settings, progress) as shown:
        run = execute(chosen, problem, shown)
    return announced(reviewed(problem, run.result(chosen.name)))


def check_problem(problem: object) -> None:
    """Refuse anything that is not a problem, such as a bare matrix."""
    if not isinstance(problem, BaseProblem):
        raise InputError(f"Expected a problem, such as Problem(matrix, k), not {type(problem).__name__}.")


def method_for(problem: BaseProblem, settings: Settings) -> Method:
    """The method that the settings choose for this problem."""
    check_problem(problem)
    method = find(problem.kind, settings.method, settings.solver)
    if (settings.solver or settings.solver_options) and not method.uses_solver:
        raise UnsupportedError(
            f"Method {method.name!r} uses no solver: leave out the solver and its options, "
            "or choose a formulation such as 'outer_approximation'."
        )
    return method


def execute(
    method: Method, problem: BaseProblem, settings: Settings, selection: Selection | None = None
) -> Run[Any]:
    """Run a method to its end, its time limit or Ctrl-C."""
    selection = selection or selection_for(problem, settings.constraints)
    work = method.prepared(settings.options)
    run = begin(problem, settings, selection)
    apply_method(run, work)
    if run.bound == -np.inf:
        with stoppable(run):
            explain_infeasible(run)
    return run


def begin(problem: BaseProblem, settings: Settings, selection: Selection) -> Run[Any]:
    """A new run. It has an answer, unless the constraints are infeasible or time ran out in the search for one."""
    # A checkpoint or a certificate is about the problem as the user gave it.
    if settings.options.get("checkpoint") is None and not settings.options.get("certificate"):
        problem = problem.confined_to(selection.allowed)
    if len(selection.rows):
        from spca_models._search.blocks import load_kernels_for

        load_kernels_for(selection)
    run = Run(problem, settings, selection)
    with stoppable(run):
        if settings.start is not None:
            start = positions(problem, settings.start, "start")
            if len(start) > problem.most_features:
                raise InputError(
                    f"start has {len(start)} features, and at most {problem.most_features} may be chosen."
                )
            run.offer(start)
        if run.best is None and run.bound > -np.inf:
            round_to_support(run, problem.merits())
    return run
