"""Bounds on the variance of r orthonormal components. Components with disjoint supports are orthonormal too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spca_models._base.linalg import EPSILON, eigen_seconds
from spca_models._base.threads import serial_blas
from spca_models._core.run import Run
from spca_models._core.selection import Selection
from spca_models._search.row_bound import RowBound, RowSolver

_SPECTRUM_FEATURES = 1000


def tighten_by_spectrum(run: Run[Any]) -> None:
    """No r orthonormal vectors have more variance than the r largest eigenvalues."""
    problem, allowed = run.problem, np.flatnonzero(run.selection.allowed)
    if len(allowed) <= _SPECTRUM_FEATURES and not (run.closed or run.must_stop()):
        spectrum = np.linalg.eigvalsh(problem.covariance.block(allowed))
        error = 4 * problem.r * len(allowed) * EPSILON * np.abs(spectrum).max()
        run.tighten(float(spectrum[-problem.r :].sum() + error) if len(allowed) >= problem.r else -np.inf)


def tighten_by_rows(
    run: Run[Any], selection: Selection, total: Callable[[RowBound], float], tolerance: float, work: float
) -> None:
    """Lower the row bound for r components until it converges.

    Args:
        run: The run to tighten. Its best answer says where to look first.
        selection: What each component obeys.
        total: The most that the gains of all r supports can add up to.
        tolerance: The share of the bound that further rounds are not worth.
        work: The most seconds of counted work.
    """
    problem = run.problem
    if run.best is None or run.closed or 2 * eigen_seconds(3 * problem.r * selection.k) > run.spare:
        return
    with serial_blas():
        solver = RowSolver.of(problem.covariance, selection, run.best.support, problem.r)
        while solver.work < work and not run.closed and (bound := solver.advance(run.must_stop)):
            run.tighten(bound.base + total(bound))
            if solver.converged(tolerance):
                return
