"""Running trials on threads or on a Dask cluster, until they are done or must stop."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from spca_models._api.assess.trials import Found, Study, Trial
from spca_models._api.progress import status_line
from spca_models._base.cluster import connect, task_slots
from spca_models._core.result import Status

_POLL_SECONDS = 0.1


class TrialAnswers(NamedTuple):
    """The answers of the trials that were finished, and what cut the others short, if anything did."""

    found: dict[Trial, list[Found]]
    stopped: Status | None

    def of(self, kind: str, slot: int = 0) -> list[Found]:
        """The answers of one kind of trial in order, for the k in this slot."""
        return [answers[slot] for trial, answers in self.found.items() if trial.kind == kind]


def run_trials(
    study: Study,
    trials: Sequence[Trial],
    seconds: float | None,
    workers: int,
    cluster: Any,
    progress: bool | None,
) -> TrialAnswers:
    """Run the trials. Answers count only in the given order, so a stop does not favour the quick searches."""
    found: dict[Trial, list[Found]] = {}
    pool = _threads(study, workers) if cluster is None else _cluster(study, cluster)
    try:
        with status_line(progress, "the searches done so far") as line, pool as (submit, slots):
            deadline = time.perf_counter() + (math.inf if seconds is None else seconds)
            running: deque[Any] = deque()
            while len(found) < len(trials):
                if (left := deadline - time.perf_counter()) <= 0:
                    return TrialAnswers(found, "time_limit")
                running += map(submit, trials[len(found) + len(running) : len(found) + 2 * slots])
                with suppress(TimeoutError):
                    found[trials[len(found)]] = running[0].result(min(left, _POLL_SECONDS))
                    running.popleft()
                if line is not None:
                    line.show(f"{line.seconds:.0f} s  {len(found):,} of {len(trials):,} searches")
    except KeyboardInterrupt:
        return TrialAnswers(found, "interrupted")
    return TrialAnswers(found, None)


Workers = tuple[Callable[[Trial], Any], int]
"""A function from a trial to its future, and how many trials can run at once."""


@contextmanager
def _threads(study: Study, workers: int) -> Iterator[Workers]:
    """Each trial has one thread, in BLAS too, so its arithmetic does not depend on the number of workers."""
    stop = threading.Event()
    with threadpool_limits(1):
        executor = ThreadPoolExecutor(workers)
        try:
            yield lambda trial: executor.submit(study.run, trial, stop.is_set), workers
        finally:
            stop.set()
            executor.shutdown(cancel_futures=True)


@contextmanager
def _cluster(study: Study, cluster: Any) -> Iterator[Workers]:
    with connect(cluster) as client:
        slots = task_slots(client.nthreads(), 1)
        # As a task's result, the study is computed again if its worker is lost.
        sent, futures = client.submit(_identity, study, pure=False), []

        def submit(trial: Trial) -> Any:
            futures.append(client.submit(_run, sent, trial.kind, trial.number, pure=False))
            return futures[-1]

        try:
            yield submit, slots
        finally:
            client.cancel([sent, *futures])


def _identity(study: Study) -> Study:
    return study


def _run(study: Study, kind: Any, number: int) -> list[Found] | None:
    return study.run(Trial(kind, number))
