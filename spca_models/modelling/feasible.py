"""Finding a feasible support when the side constraints defeat a greedy choice."""

import math
from typing import Any, TypeAlias

import numpy as np

from spca_models._base.types import Array, Indices
from spca_models._core.run import Run
from spca_models._core.supports.rows import Rows

Needs: TypeAlias = list[tuple[Indices, int, int]]


def round_to_support(run: Run[Any], merits: Array, needs: Needs | None = None) -> None:
    """Offer the feasible support of highest total merit, greedily if that works and by an integer model if not.

    Afterwards the run has an answer, or is known to be infeasible, or has run out of time.
    `needs` replaces the problem's own.
    """
    selection, needs = run.selection, run.problem.needs() if needs is None else needs
    support = selection.pack(merits)
    short = not all(least <= np.isin(support, some).sum() <= most for some, least, most in needs)
    if selection.allows(support) and not short:
        run.offer(support)
    elif (short or not selection.hereditary) and not run.must_stop():
        _solve_for_support(run, merits, needs)


def ensure_answer(run: Run[Any], needs: Needs | None = None) -> None:
    """Find a first answer for a run that has none, or that there is none."""
    if run.best is None and run.bound > -math.inf:
        round_to_support(run, run.problem.merits(), needs)


def _solve_for_support(run: Run[Any], merits: Array, needs: Needs) -> None:
    import cvxpy as cp

    from spca_models.modelling.backend import run_solver
    from spca_solvers.model import SolverModel
    from spca_solvers.registry import BACKENDS
    from spca_solvers.solution import Status

    z, constraints = run.selection.variable(conflicts=False)
    # Positive weights fill the support up, which never lowers its value.
    weights = 0.01 + (merits - merits.min()) / (np.ptp(merits) or 1)
    for some, least, most in needs:
        constraints += [cp.sum(z[some]) >= least, cp.sum(z[some]) <= most]
    model = SolverModel(cp.Maximize(weights @ z), constraints, {"z": z}, binary={"z"})
    solver = run.settings.solver if run.settings.solver and BACKENDS[run.settings.solver].integers else None
    search = run.nested(run.problem, selection=run.selection, solver=solver, solver_options={}, gap=0.01)
    while (solution := run_solver(search, model)).values is not None:
        chosen = solution.values["z"] > 0.5
        if run.selection.allows(support := np.flatnonzero(chosen)):
            run.offer(support)
            return
        if run.must_stop():
            return
        if len(conflicts := _conflicts_of(run, support)):
            model.constraints.append(conflicts.matrix() @ z <= 1)
        else:  # The solver's tolerance let a support through that is not quite feasible.
            model.constraints.append((2.0 * chosen - 1) @ z <= len(support) - 1)
    if solution.status is Status.TIME_LIMIT:
        run.time_out()
    elif solution.status is Status.INFEASIBLE and run.best is None:
        run.tighten(-math.inf)


def _conflicts_of(run: Run[Any], support: Indices) -> Rows:
    """If a support has a conflict, rows for all conflicts of its features, which saves many rounds."""
    selection = run.selection
    if selection.correlation is None or not len(pairs := selection.conflicts_among(support)):
        return Rows.listed(selection.size, [])
    first, second = np.nonzero(selection.correlation.conflicts(support) & selection.allowed)
    return pairs.joined(
        Rows.listed(selection.size, [(pair, 1.0, 1.0) for pair in zip(support[first], second, strict=True)])
    )
