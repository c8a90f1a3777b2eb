"""The best bound that the relaxations can give in a few spare seconds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from spca_models._base.errors import SolverError, UnsupportedError
from spca_models._base.threads import serial_blas
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.single.relaxations.rounding import Relaxed
from spca_models._families.single.relaxations.row_sdp import falling_bounds
from spca_models._families.single.start import polish
from spca_models._search.row_bound import RowBound
from spca_models._search.screen import Screen

# Imports cannot be interrupted, so each is started only with this many seconds in hand.
_IMPORT_SECONDS = {"scipy.optimize": 0.5, "cvxpy": 2.0}
# The row bound may take this share of the time, and this many rounds.
_ROW_SHARE, _ROUNDS = 0.7, 40


def tighten(run: Run[Problem], seconds: float, scores: Screen | None = None) -> None:
    """Improve the run's bound and answer by the row bound, and then by the strengthened relaxation.

    The row bound is nearly always the tighter. But it relaxes most side constraints, and is loose if more features
    matter than its working set holds. `scores` is the screen of the allowed features.
    """
    began = run.seconds
    with _turn(run, _ROW_SHARE * seconds) as child, serial_blas():
        bound = None
        for bound in falling_bounds(child, scores, _ROUNDS):
            _round(child, Relaxed(z=bound.z))
    if bound is None or run.selection.constrained or _outgrown(bound):
        with (
            _turn(run, max(seconds - (run.seconds - began), 0.0)) as child,
            suppress(SolverError, UnsupportedError),
        ):
            _solve_stages(child)


def _outgrown(bound: RowBound) -> bool:
    """Whether some feature outside the working set takes a place."""
    return bool((np.delete(bound.gains, bound.split.features) > bound.ranked_gain(bound.places + 1)).any())


@contextmanager
def _turn(run: Run[Problem], seconds: float) -> Iterator[Run[Problem]]:
    """A run with a time limit of its own. However it ends, what it has found and proved still holds."""
    child = run.nested(run.problem, seconds=seconds, selection=run.selection, solver=None, solver_options={})
    if run.best is not None:
        child.accept(run.best)
    child.tighten(run.bound)
    try:
        yield child
    finally:
        if child.best is not None:
            run.accept(child.best)
        run.tighten(child.bound)


def _solve_stages(run: Run[Problem]) -> None:
    """Leave out X ⪰ 0, keep its 2 × 2 minors, then keep all of it. A stage starts only if it fits memory and time."""
    if not _can_use(run, "scipy.optimize"):
        return
    from spca_models._families.single.relaxations.dual import solve_dual

    if (dual := solve_dual(run)) is None:
        return
    _round(run, dual.relaxed)
    if not _can_use(run, "cvxpy"):
        return
    from spca_models._families.single.relaxations.working_set import WorkingSet

    working_set = WorkingSet(run, dual)
    for psd in ("minors", "exact"):
        if not run.closed:
            _round(run, working_set.solve(psd, row_inequality=True))


def _can_use(run: Run[Problem], module: str) -> bool:
    return not (run.closed or run.must_stop()) and (
        module in sys.modules or run.remaining > _IMPORT_SECONDS[module]
    )


def _round(run: Run[Problem], relaxed: Relaxed) -> None:
    """Offer the rounded z, and what swaps make of it, without calling on an integer solver."""
    if relaxed.z is not None and run.selection.allows(support := run.selection.pack(relaxed.z)):
        polish(run, support)
