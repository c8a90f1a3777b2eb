"""Where the runs of a comparison are made: in this process, in a child process, or on a Dask cluster.

Each function hands every case to `record` with its outcome, and lets Ctrl-C through once nothing is left running.
"""

import queue
import signal
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from spca_models._api.compare.grid import Case
from spca_models._api.compare.measure import Measurement, measure
from spca_models._base.cluster import connect, task_slots
from spca_models._core.base_problem import BaseProblem
from spca_models._core.settings import Settings

Record = Callable[[Case, Measurement], None]

_POLL_SECONDS = 0.2
# Asking the scheduler whether to stop takes a millisecond, which a shorter run would notice.
_UNWATCHED_SECONDS = 0.5


def run_here(cases: Sequence[Case], record: Record) -> None:
    """One after another, in this process."""
    for case in cases:
        record(case, measure(case.problem, case.settings, case.repeats))


def run_in_child(cases: Sequence[Case], record: Record) -> None:
    """One after another in a child process, which ignores Ctrl-C and is replaced if it dies."""
    # Unlike multiprocessing, loky does not run the user's script again in the child.
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    waiting = deque(cases)
    while waiting:
        child = ProcessPoolExecutor(1, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
        try:
            while waiting:
                case = waiting.popleft()
                record(case, child.submit(measure, case.problem, case.settings, case.repeats).result())
        except BrokenProcessPool as error:
            record(case, Measurement("crashed", error=" ".join(str(error).split())))
        finally:
            child.shutdown(kill_workers=True)


def run_on_cluster(cases: Sequence[Case], record: Record, cluster: Any) -> None:
    """As Dask tasks, with no more under way than the workers have threads for."""
    with connect(cluster) as client:
        from distributed import Event

        stop = Event(f"spca-compare-{uuid.uuid4().hex}", client)
        waiting, running = deque(cases), dict[Any, Case]()
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        per_task = max((case.settings.workers for case in cases), default=1)
        try:
            while waiting or running:
                slots = task_slots(client.nthreads(), per_task)
                while waiting and len(running) < slots:
                    case = waiting.popleft()
                    task = client.submit(_task, case.problem, case.settings, case.repeats, stop, pure=False)
                    running[task] = case
                    task.add_done_callback(done.put)
                with suppress(queue.Empty):
                    task = done.get(timeout=_POLL_SECONDS)
                    record(running.pop(task), _outcome_of(task))
        finally:
            if running:
                stop.set()
                client.cancel(list(running))


def _task(problem: BaseProblem, settings: Settings, repeats: int, stop: Any) -> Measurement:
    watched = replace(settings, callback=lambda now: now.seconds > _UNWATCHED_SECONDS and stop.is_set())
    try:
        return measure(problem, watched, repeats)
    except KeyboardInterrupt:  # Raised in a task, it would shut the worker down.
        return Measurement("not_run")


def _outcome_of(task: Any) -> Measurement:
    from distributed import KilledWorker

    try:
        outcome: Measurement = task.result()
    except KilledWorker as error:
        return Measurement("crashed", error=str(error))
    except Exception as error:
        return Measurement("failed", error=repr(error))
    return outcome
