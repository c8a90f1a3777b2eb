"""Calling the solver layer: settings go in, and its errors come out as ours."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from spca_models._base.errors import InputError, SolverError, SolverUnavailableError, UnsupportedError
from spca_models._core.run import Run
from spca_models._core.settings import Settings
from spca_models._core.unproved import Obstacle
from spca_solvers import errors
from spca_solvers.model import SolverModel
from spca_solvers.options import Options
from spca_solvers.solution import Solution, Status

_TRANSLATIONS = {
    errors.UnavailableError: SolverUnavailableError,
    errors.UnsupportedError: UnsupportedError,
    errors.OptionError: InputError,
    errors.FormatError: InputError,
}


@contextmanager
def translated_errors() -> Iterator[None]:
    """Raise the solver layer's errors as this package's."""
    try:
        yield
    except errors.SolverError as error:
        ours = next(
            (ours for theirs, ours in _TRANSLATIONS.items() if isinstance(error, theirs)), SolverError
        )
        raise ours(str(error)) from error


def options_for(settings: Settings, seconds: float | None, gap_share: float = 0.4) -> Options:
    """The settings for a solver. It gets only a share of the gap: the rest is room for margins."""
    return Options(
        time_limit=seconds,
        gap=gap_share * settings.gap,
        threads=settings.threads,
        seed=settings.seed,
        verbose=settings.verbose,
        native=settings.solver_options,
    )


def run_solver(
    run: Run[Any], model: SolverModel, watch: Callable[[float], None] | None = None, solver: str | None = None
) -> Solution:
    """Solve a model on the run's solver, else on `solver`, else on the default for the model.

    If a conic solver that the user did not choose fails numerically, the other one is tried.
    """
    earlier = run.nodes

    def monitor(bound: float, nodes: int) -> None:
        run.nodes = earlier + nodes
        if watch is not None and bound > -math.inf:
            watch(bound)
        run.report()
        if run.interrupted:
            raise KeyboardInterrupt

    with translated_errors():
        from spca_solvers.solve import solve

        options = options_for(run.settings, run.remaining)
        solution = solve(model, run.settings.solver, options, monitor, default=solver)
    run.nodes = earlier + solution.nodes
    if not solution.resolvable:
        run.notes.append(Obstacle.UNEVEN_COEFFICIENTS)
    if solution.status is Status.INTERRUPTED:
        run.interrupt()
    elif solution.status is Status.TIME_LIMIT:
        run.time_out()
    return solution
