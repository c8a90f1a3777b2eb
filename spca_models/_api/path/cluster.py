"""The points of a path as Dask tasks."""

import math
import threading
import time
import uuid
from dataclasses import replace
from typing import Any

from spca_models._api.path.points import Points, load_code, solve_point
from spca_models._base.cluster import connect, task_slots
from spca_models._core.result import Result
from spca_models._core.settings import Settings

_POLL_SECONDS = 0.1
# How long tasks get to hand in their results, after the time limit or an interruption.
_GRACE_SECONDS = 3.0


def solve_on_cluster(points: Points, cluster: Any) -> None:
    """Solve points until all are done or time is up. Those that a busy cluster did not reach are left waiting."""
    with connect(cluster) as client:
        tasks = _Tasks(points, client)
        try:
            tasks.work()
        except KeyboardInterrupt:
            points.interrupted = True
        finally:
            tasks.close()


def _task(problem: Any, k: int, settings: Settings, stop: Any) -> tuple[Result, bool]:
    return solve_point(problem, k, replace(settings, callback=lambda _: stop.is_set()))


class _Tasks:
    """One task for each thread of the cluster. A task is sent when a thread is free, with the answers so far."""

    def __init__(self, points: Points, client: Any) -> None:
        from distributed import Event

        self._points, self._client = points, client
        self._stop = Event(f"spca-path-{uuid.uuid4().hex}", client)
        self._running: dict[Any, int] = {}
        self._arrived = threading.Event()
        self._scattered: Any = None

    def work(self) -> None:
        points, client = self._points, self._client
        threads = client.nthreads()
        slots = task_slots(threads, points.settings.threads or 1)
        arguments = (self._problem(), points.waiting[0], self._portable(points.settings))
        loads = [client.submit(load_code, *arguments, workers=[each], pure=False) for each in threads]
        client.gather(loads, errors="skip")
        points.start_clock()
        while points.waiting and not points.interrupted and points.remaining > -_GRACE_SECONDS:
            unsent = [k for k in points.waiting if k not in self._running.values()]
            if unsent and len(self._running) < slots and points.remaining > 0:
                settings = self._portable(points.settings_for(unsent[0], math.ceil(len(unsent) / slots)))
                task = client.submit(_task, self._problem(), unsent[0], settings, self._stop, pure=False)
                self._running[task] = unsent[0]
                task.add_done_callback(lambda _: self._arrived.set())
            elif self._running:
                self._collect()
            else:
                return

    def close(self) -> None:
        """Stop the tasks that are under way. After an interruption, keep what they have."""
        if not self._running:
            return
        self._stop.set()
        deadline = time.perf_counter() + _GRACE_SECONDS
        while self._points.interrupted and self._running and time.perf_counter() < deadline:
            self._collect()
        self._client.cancel(list(self._running))

    def _problem(self) -> Any:
        """The problem, sent to the workers once, and again if they lose it. Without workers, tasks carry it."""
        if self._scattered is None or self._scattered.status != "finished":
            if not self._client.nthreads():
                return self._points.problem
            self._scattered = self._client.scatter(self._points.problem, broadcast=True, hash=False)
        return self._scattered

    def _collect(self) -> None:
        self._arrived.wait(_POLL_SECONDS)
        self._arrived.clear()
        points = self._points
        for task in [each for each in self._running if each.done()]:
            k = self._running.pop(task)
            if task.cancelled():
                continue  # Its worker was lost, and the point is sent again.
            result, interrupted = task.result()
            points.record(k, result, interrupted)
            if points.settings.callback is not None and points.settings.callback(result.history[-1]) is True:
                points.interrupted = True

    @staticmethod
    def _portable(settings: Settings) -> Settings:
        return replace(settings, callback=None, threads=settings.threads or 1)
