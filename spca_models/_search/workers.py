"""Where nodes are explored: on this process's threads."""

import time
from collections.abc import Collection
from concurrent import futures
from typing import Any, Protocol

from spca_models._base.types import Indices
from spca_models._search.explorer import Explorer, Node, Outcome, halt_flag

# Below these sizes a search is over before a thread could be started.
_INLINE_FEATURES = 300
_INLINE_SECONDS = 0.004
_SLICE_SECONDS = 0.05
# With this many tasks lined up for each thread, they rarely wait for a slow one.
_TASKS_PER_THREAD = 32


class Workers(Protocol):
    """Explores nodes in the background. A job is a future of (outcome, seconds)."""

    @property
    def capacity(self) -> int:
        """How many jobs can usefully be under way."""

    @property
    def lookahead(self) -> int:
        """How many tasks to fix ahead of time."""

    def submit(self, node: Node, threshold: float, brief: bool) -> Any:
        """Start a job. A `brief` one should come back soon, with nodes to share."""

    def finished(self, jobs: Collection[Any], timeout: float) -> Collection[Any]:
        """Those of the jobs that are done, as soon as there is one or the timeout has passed."""

    def close(self) -> None:
        """Abandon the jobs that are under way."""


def counted_seconds(outcome: Outcome, brief: bool) -> float:
    """A measure of a task's work that no clock affects: the effort that it was given, if it used that up."""
    if outcome.work is not None:
        return outcome.work
    return _effort(brief) if outcome.open and outcome.witness is None else 0.0


def _effort(brief: bool) -> float:
    return _SLICE_SECONDS / 25 if brief else _SLICE_SECONDS


def timed(
    explorer: Explorer, node: Node, threshold: float, effort: float, halt: Indices
) -> tuple[Outcome, float]:
    """Explore a node, and say how long it took."""
    began = time.perf_counter()
    return explorer.explore(node, threshold, effort, halt), time.perf_counter() - began


class Threads:
    """A thread pool that starts only once a search proves to be more than a moment's work."""

    def __init__(self, explorer: Explorer, count: int) -> None:
        self._explorer, self._count = explorer, count
        self._pool: futures.ThreadPoolExecutor | None = None
        self._halt = halt_flag()
        self._inline = 0.0

    @property
    def capacity(self) -> int:
        # A spare job keeps a thread busy while this one is handing out the next.
        return self._count + 1 if self._pool and self._count > 1 else self._count

    @property
    def lookahead(self) -> int:
        return _TASKS_PER_THREAD * self._count if self._count > 1 else 1

    def submit(self, node: Node, threshold: float, brief: bool) -> Any:
        effort = _effort(brief)
        if brief and self._inline < _INLINE_SECONDS and len(node[1]) <= _INLINE_FEATURES:
            job: futures.Future[tuple[Outcome, float]] = futures.Future()
            job.set_result(timed(self._explorer, node, threshold, effort, self._halt))
            self._inline += job.result()[1]
            return job
        self._pool = self._pool or futures.ThreadPoolExecutor(self._count, "spca-search")
        return self._pool.submit(timed, self._explorer, node, threshold, effort, self._halt)

    def finished(self, jobs: Collection[Any], timeout: float) -> Collection[Any]:
        return futures.wait(jobs, timeout, futures.FIRST_COMPLETED).done if self._pool else list(jobs)

    def close(self) -> None:
        self._halt[0] = 1
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
