"""The row bound as a method, by its own first-order solver."""

from collections.abc import Iterator

import numpy as np

from spca_models._base.checks import integer
from spca_models._base.linalg import eigen_seconds
from spca_models._base.threads import serial_blas
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.single.relaxations.rounding import Relaxed, Rounding, Rule, conclude
from spca_models._families.single.start import warm_start
from spca_models._search.row_bound import RowBound, RowSolver
from spca_models._search.screen import Screen


def row_sdp(
    run: Run[Problem],
    *,
    rounds: int = 100,
    rounding: Rule = "greedy",
    samples: int = 100,
    polish: bool = False,
) -> None:
    """Lower the row bound for up to `rounds` rounds, and round its z."""
    rule, rounds = Rounding(rounding, samples, polish), integer("rounds", rounds, 1)
    if (scores := warm_start(run)) is None:
        return
    relaxed = Relaxed()
    with serial_blas():
        for bound in falling_bounds(run, scores, rounds):
            relaxed = Relaxed(min(relaxed.bound, bound.value), bound.z)
    conclude(run, relaxed, rule)


def falling_bounds(run: Run[Problem], scores: Screen | None, rounds: int) -> Iterator[RowBound]:
    """Each round's bound, once the run has it and its rounded z. They end when the run is closed or they converge."""
    if 3 * eigen_seconds(run.problem.k) > run.spare:
        run.time_out()
        return
    support = run.best.support if run.best else np.flatnonzero(run.selection.allowed)[:1]
    solver = RowSolver.of(run.problem.covariance, run.selection, support, scores=scores)
    for _ in range(rounds):
        if (bound := solver.advance(run.must_stop)) is None:
            return
        run.offer_best(bound.z)
        run.tighten(bound.value_under(run.selection))
        yield bound
        if run.closed or solver.converged(max(run.settings.gap / 4, 1e-6)):
            return
