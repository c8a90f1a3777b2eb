"""The row bound for a pencil: if it is below zero for the matrix A − λB, no quotient exceeds λ."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from spca_models._base.linalg import EPSILON
from spca_models._base.threads import serial_blas
from spca_models._core.covariance import Dense
from spca_models._families.generalized.directions import PencilRun
from spca_models._families.generalized.pencil import DEPENDENT
from spca_models._search.allowance import Allowance
from spca_models._search.row_bound import RowSolver

# The distances from the best value that are tried, as shares of it. The least is also this share of the gap.
_NEAREST, _FARTHEST, _AIM = 1e-6, 4.0, 0.8
# Bisection ends when the ratio of its two ends is below this.
_RESOLUTION = 1.05
# A λ is given up after this many rounds, or once its bound has less than this share of itself left to fall.
_ROUNDS, _STALLED = 12, 0.5
# Each λ takes a copy of the matrix, which cannot be interrupted.
_MOST_FEATURES, _ENTRY_SECONDS = 4000, 1e-8


class PencilRows:
    """Lowers a run's bound in turns with its search, by bisection on the logarithm of λ's distance from the answer."""

    def __init__(self, run: PencilRun) -> None:
        self._run, self._allowance, self._turns = run, Allowance(run), self._bisect()

    def keep_up(self, seconds: float) -> None:
        """Take a turn if one is due, now that the search has done this much more work."""
        if self._allowance.accrue(seconds) and self._run.problem.p <= _MOST_FEATURES:
            with serial_blas():
                next(self._turns, None)

    def _bisect(self) -> Iterator[None]:
        # The ends are its own and not the run's bound, which depends on the clock.
        run, failed, proved = self._run, -math.inf, math.inf
        while not run.must_stop():
            size = abs(run.value)
            near = max(failed - run.value, size * max(_AIM * run.settings.gap, _NEAREST))
            far = min(proved - run.value, size * _FARTHEST)
            if not 0 < _RESOLUTION * near < far:
                return
            level = run.value + math.sqrt(near) * math.sqrt(far)
            if (yield from self.holds(level)):
                run.tighten(proved := level)
            else:
                failed = level

    def holds(self, level: float) -> Generator[None, None, bool]:
        """Whether the row bound shows that no quotient exceeds `level`. It pauses while the allowance is spent."""
        run, allowance = self._run, self._allowance
        a, b = run.problem.scaled_a, run.problem.scaled_b
        # This covers the rounding of A − λB, and the variances that count as none.
        sizes = np.abs(a).max() + abs(level) * np.abs(b).max()
        margin = 4 * run.selection.k * EPSILON * sizes + abs(level) * DEPENDENT
        assert run.best is not None
        matrix = Dense.rescaled(a - level * b)
        solver = RowSolver.of(matrix, run.selection, run.best.support)
        allowance.seconds -= _ENTRY_SECONDS * a.size
        for _ in range(_ROUNDS):
            before, bound = solver.work, solver.advance(run.must_stop)
            allowance.seconds -= solver.work - before
            if bound is not None and bound.value * matrix.unit <= -margin:
                return True
            if bound is None or solver.converged(_STALLED):
                break
            while allowance.seconds <= 0:
                yield
        return False
