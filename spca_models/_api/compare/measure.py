"""Making one run of a comparison, and timing it fairly."""

import pickle
import statistics
import sys
import time
from dataclasses import replace
from typing import NamedTuple

from spca_models._api.solve import execute, method_for
from spca_models._base.errors import SolverUnavailableError, SpcaError, TooLargeError, UnsupportedError
from spca_models._core.base_problem import BaseProblem
from spca_models._core.result import Result
from spca_models._core.settings import Settings

_REHEARSAL_SECONDS = 0.2
_MOST_REHEARSALS = 3
# A longer run is not repeated: noise is a small part of its time.
_REPEAT_BELOW_SECONDS = 2.5

_rehearsed: set[tuple[object, ...]] = set()


class Measurement(NamedTuple):
    """How a run ended: with a result and its time, or with an error."""

    status: str
    result: Result | None = None
    seconds: float = float("nan")
    error: str = ""


def measure(problem: BaseProblem, settings: Settings, repeats: int) -> Measurement:
    """Solve and time. Every error becomes a status, and only an interruption is raised."""
    try:
        _rehearse(problem, settings)
        result, seconds, loaded_code = _attempt(problem, settings)
        if loaded_code:  # Some code loads only late in a long run.
            result, seconds, _ = _attempt(problem, settings)
        timed = [(result, seconds)]
        if seconds < _REPEAT_BELOW_SECONDS:
            timed += [_attempt(problem, settings)[:2] for _ in range(repeats - 1)]
    except SolverUnavailableError as error:
        return Measurement("unavailable", error=str(error))
    except (UnsupportedError, TooLargeError) as error:
        return Measurement("unsupported", error=str(error))
    except Exception as error:
        return Measurement("failed", error=str(error) if isinstance(error, SpcaError) else repr(error))
    median = statistics.median_low(seconds for _, seconds in timed)
    result = next(result for result, seconds in timed if seconds == median)
    return Measurement(result.status, result, median)


def _rehearse(problem: BaseProblem, settings: Settings) -> None:
    """Before a process first times a setup, run it briefly until it imports nothing more."""
    setup = (problem.kind, settings.method, settings.solver, repr(settings.options))
    if setup not in _rehearsed:
        limit = _REHEARSAL_SECONDS if settings.time_limit is None else settings.time_limit
        brief = replace(settings, time_limit=min(limit, _REHEARSAL_SECONDS), verbose=False)
        for _ in range(_MOST_REHEARSALS):
            if not _attempt(problem, brief)[2]:
                break
        _rehearsed.add(setup)


def _attempt(problem: BaseProblem, settings: Settings) -> tuple[Result, float, bool]:
    """The result, the wall time, and whether a module was imported during that time."""
    problem = _fresh(problem)
    method = method_for(problem, settings)
    method.prepared(settings.options)
    modules, began = len(sys.modules), time.perf_counter()
    run = execute(method, problem, settings)
    result = run.result(method.name)
    seconds = time.perf_counter() - began
    if run.interrupted:
        raise KeyboardInterrupt
    return result, seconds, len(sys.modules) > modules


def _fresh(problem: BaseProblem) -> BaseProblem:
    """A copy that shares the arrays. What one run caches on it gives the next no head start."""
    arrays: list[pickle.PickleBuffer] = []
    copy: BaseProblem = pickle.loads(pickle.dumps(problem, 5, buffer_callback=arrays.append), buffers=arrays)
    return copy
