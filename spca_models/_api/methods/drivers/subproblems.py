"""Solving the submatrix technique's convex programs: in this process, in others, or on a Dask cluster."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp

from spca_models._base.checks import integer
from spca_models._base.cluster import connect
from spca_models._base.linalg import eigen_seconds
from spca_models._base.types import Array
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models.formulations.convex_ip import Design, convex_program
from spca_models.formulations.convex_ip_projected import STEPS, first_tangent_count, projected_program
from spca_models.modelling.backend import options_for, run_solver, translated_errors
from spca_models.modelling.margins import with_cone_tolerance
from spca_models.modelling.size import Cost
from spca_models.modelling.statement import solver_model
from spca_solvers.model import SolverModel
from spca_solvers.options import Options
from spca_solvers.solve import solve

_POLL_SECONDS = 0.02
_BYTES_PER_COEFFICIENT, _SECONDS_PER_COEFFICIENT = 500, 5e-6
_SECONDS_PER_STEP, _SECONDS_PER_ENTRY = 1e-4, 1e-8


def program_cost(design: Design, size: int, r: int, *, projected: bool) -> Cost:
    """What it takes to build a convex program and hand it to a solver. This also checks the design's numbers."""
    pieces, eigenvalues = integer("pieces", design.pieces, 1), integer("eigenvalues", design.eigenvalues, 1)
    coefficients = r * (size**2 + 6 * (size if design.full else min(eigenvalues, size)) * pieces)
    cones = 50 * size**2 if design.semidefinite else r**2 * (10 * size + 500)
    seconds = _SECONDS_PER_COEFFICIENT * (coefficients + cones)
    if projected:
        step = _SECONDS_PER_STEP + r * size**2 * _SECONDS_PER_ENTRY * (1 + size / 1000)
        seconds = _SECONDS_PER_COEFFICIENT * (coefficients - r * size**2)
        seconds += (first_tangent_count(size, r) + 1) * STEPS * step
    return Cost(
        f"The convex program on {size:,} features",
        _BYTES_PER_COEFFICIENT * (coefficients + design.semidefinite * size**3),
        eigen_seconds(size) + seconds,
        "Use the method 'submatrix', or the default method.",
    )


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A convex program on a submatrix, with a sparsity of its own."""

    matrix: Array
    k: int
    r: int
    design: Design

    def model(self) -> SolverModel:
        """The program."""
        if not self.design.projects:
            return solver_model(convex_program(self.matrix, self.k, self.r, self.design))
        z = cp.Variable(len(self.matrix), name="z", bounds=[0, 1])
        model = solver_model(projected_program(self.matrix, self.k, self.r, self.design, z))
        return replace(model, constraints=[*model.constraints, cp.sum(z) <= self.k], bound_only=True)

    def bound(self, solver: str | None, options: Options) -> float:
        """The solver's dual bound. This is what other processes run."""
        with translated_errors():
            return solve(self.model(), solver, options).bound


@dataclass(frozen=True, eq=False)
class SubproblemPool:
    """Solves up to `width` subproblems at a time, through `submit` or else one by one in this process."""

    run: Run[Problem]
    width: int = 1
    submit: Callable[..., Any] | None = None

    def bounds(self, subproblems: Sequence[Subproblem], seconds: float) -> list[float]:
        """Give each subproblem this long. One that is cut off, or is wrongly called infeasible, has no bound."""
        largest = self.run.problem.covariance.largest
        found = (
            self._in_workers(subproblems, seconds)
            if self.submit
            else [self._in_process(subproblems[0], seconds)]
        )
        return [with_cone_tolerance(bound, largest) if bound > -math.inf else math.inf for bound in found]

    def _in_process(self, subproblem: Subproblem, seconds: float) -> float:
        run = self.run
        nested = run.nested(run.problem, seconds=seconds, selection=run.selection)
        return run_solver(nested, subproblem.model(), lambda _: run.report()).bound

    def _in_workers(self, subproblems: Sequence[Subproblem], seconds: float) -> list[float]:
        assert self.submit is not None
        run = self.run
        options = replace(options_for(run.settings, seconds), threads=1)
        jobs = [self.submit(each.bound, run.settings.solver, options) for each in subproblems]
        try:
            while not all(job.done() for job in jobs) and not run.must_stop():
                time.sleep(_POLL_SECONDS)
            return [job.result() if job.done() else math.inf for job in jobs]
        finally:
            for job in jobs:
                job.cancel()


@contextmanager
def open_pool(run: Run[Problem], cluster: Any) -> Iterator[SubproblemPool]:
    """A pool on the cluster if there is one, else of one process for each of the run's threads.

    Processes, because neither cvxpy nor every solver is safe to use from several threads.
    """
    if cluster is not None:
        with connect(cluster) as client:
            yield SubproblemPool(
                run, max(len(client.nthreads()), 1), lambda *task: client.submit(*task, pure=False)
            )
    elif run.settings.workers == 1:
        yield SubproblemPool(run)
    else:
        from joblib.externals.loky import ProcessPoolExecutor

        executor = ProcessPoolExecutor(run.settings.workers)
        try:
            yield SubproblemPool(run, run.settings.workers, executor.submit)
        finally:
            executor.shutdown(kill_workers=True)
