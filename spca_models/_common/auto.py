"""The default method for a common support: each step is taken only if the ones before left a gap."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spca_models._common.heuristics import restart
from spca_models._common.root import Root
from spca_models._common.search import search, warm_start
from spca_models._methods.method import load
from spca_models._problems import Problem
from spca_models._run import Run

# The most seconds for each step before the full search, and the most of the time that is left.
_TRIAL, _RESTARTS, _LAGRANGIAN = (1.0, 0.1), (3.0, 0.1), (15.0, 0.4)
_RESTART_COUNT = 100


def auto(run: Run[Problem], *, checkpoint: str | Path | None = None, cluster: Any = None) -> None:
    """Climbs and first bounds; a short search; more climbs and the Lagrangian bound; then the full search."""
    if not run.selection.hereditary:
        load("_formulations.formulation:solve_formulation")(
            run, load("_formulations.common_master:build")(run)
        )
        return
    if (root := warm_start(run)) is None:
        return
    if checkpoint is None and cluster is None:
        with _step(run, _TRIAL) as step:
            search(step, root)
    if not run.closed:
        _prepare(run, root)
    if not (run.closed or run.must_stop()):
        search(run, root, checkpoint, cluster)


def _prepare(run: Run[Problem], root: Root) -> None:
    """Improve the answer and the root's bounds, for a search that will be long."""
    with _step(run, _RESTARTS) as step:
        restart(step, _RESTART_COUNT, root.merits)
    if not (run.closed or run.must_stop()):
        bound = load("_common.lagrangian:lagrangian_bound")(run, root, _seconds(run, _LAGRANGIAN))
        root.bounds.extend([bound] if bound else [])


def _seconds(run: Run[Problem], budget: tuple[float, float]) -> float:
    return min(budget[0], budget[1] * run.remaining)


@contextmanager
def _step(run: Run[Problem], budget: tuple[float, float]) -> Iterator[Run[Problem]]:
    """A run with a short time limit, which starts from this one's state and hands its own back."""
    assert run.best is not None
    seconds = _seconds(run, budget)
    step = run.nested(run.problem, seconds=seconds, selection=run.selection, callback=lambda _: run.report())
    step.accept(run.best)
    step.bound = min(step.bound, run.bound)
    try:
        yield step
    finally:
        run.accept(step.best or run.best)
        run.tighten(step.bound)
        run.nodes += step.nodes
