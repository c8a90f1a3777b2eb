"""The state of one solve: its clock, its best answer and its bound."""

import math
import threading
import time
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from spca_models._problems import BaseProblem, Candidate
from spca_models._result import Progress, Result, Status, relative_gap
from spca_models._selection import Selection
from spca_models._settings import Settings
from spca_models._types import Array, Indices

P = TypeVar("P", bound=BaseProblem, covariant=True)
Q = TypeVar("Q", bound=BaseProblem)

_REPORT_SECONDS = 0.1
# Keeps a threshold strictly above a value of exactly zero.
_TINY = 1e-100


class Run(Generic[P]):
    """What every method works on. A method offers answers, tightens the bound, and returns when it is done.

    The state is valid at every moment, so a method may be cut short anywhere. Values are in the problem's
    own units. Any thread may call `offer`, `accept` and `tighten`.

    Attributes:
        best: The best feasible answer so far.
        bound: An upper bound on every feasible answer; −inf once the problem is known to be infeasible.
        nodes: Nodes explored; methods add to it.
        cuts: Cuts generated; methods add to it.
        fields: Further fields for the Result, such as `z`, `solver` or `certificate`.
        notes: Sentences for the Result.
        formulation: The last formulation that a solver worked on.
    """

    def __init__(self, problem: P, settings: Settings, selection: Selection | None = None) -> None:
        self.problem, self.settings = problem, settings
        self.selection = selection or Selection.unconstrained(problem.p, problem._budget)
        self.best: Candidate | None = None
        self.bound = math.inf
        self.nodes = self.cuts = 0
        self.fields: dict[str, Any] = {}
        self.notes: list[str] = []
        self.formulation: Any = None
        self._began = time.perf_counter()
        self._deadline = self._began + (math.inf if settings.time_limit is None else settings.time_limit)
        self._stop = threading.Event()
        self._timed_out = False
        self._lock = threading.RLock()
        self._history: list[Progress] = []
        self._reported = -math.inf
        self._thread = threading.get_ident()

        if self.selection.plainly_empty:
            self.bound = -math.inf
        else:
            self.offer_best(problem._merits())
            self.tighten(problem._first_bound())

    def nested(
        self, problem: Q, *, seconds: float = math.inf, selection: Selection | None = None, **settings: Any
    ) -> "Run[Q]":
        """A run for a subproblem. It ends no later than this one, and an interruption stops both."""
        limit = min(seconds, self.remaining)
        changes: dict[str, Any] = {"callback": None, "start": None, "options": {}}
        changes["time_limit"] = None if math.isinf(limit) else limit
        child = Run(problem, replace(self.settings, **(changes | settings)), selection)
        child._stop = self._stop
        return child

    # Answers and bounds

    @property
    def value(self) -> float:
        """The best answer's value, or −inf."""
        return -math.inf if self.best is None else self.best.value

    @property
    def threshold(self) -> float:
        """A value just inside the requested gap: proving that nothing exceeds it closes the run."""
        return self.above(0.98 * self.settings.gap)

    def above(self, gap: float) -> float:
        """The value that lies a relative `gap` above the best answer, and clear of rounding error."""
        value = self.value
        return value + max(gap * abs(value), self._rounding(value)) if self.best else -math.inf

    @property
    def closed(self) -> bool:
        """Whether the best answer is proved to be within the gap, or the problem to be infeasible."""
        return self.bound == -math.inf or self.gap <= self.settings.gap

    @property
    def gap(self) -> float:
        """The relative gap. A value and a bound that are both zero up to rounding have none."""
        if self.best is None:
            return math.inf
        if max(abs(self.value), self.bound) <= 8 * self._rounding(0.0):
            return 0.0
        return relative_gap(self.value, self.bound)

    def offer(self, support: Indices) -> bool:
        """Evaluate a set of distinct features, and keep it if it is feasible and the best so far."""
        candidate = self.problem._evaluate(np.sort(support)) if len(support) else None
        return candidate is not None and self.accept(candidate)

    def offer_best(self, merits: Array) -> bool:
        """Offer the features of highest merit that fit together."""
        return self.offer(self.selection.pack(merits))

    def accept(self, candidate: Candidate) -> bool:
        """Keep an answer that is already evaluated, if it is feasible and the best so far."""
        if not (candidate.value > self.value and self.selection.allows(candidate.support)):
            return False
        with self._lock:
            if candidate.value > self.value:
                self.best, self.bound = candidate, max(self.bound, candidate.value)
                self._record()
        return True

    def tighten(self, bound: float) -> None:
        """Record that nothing but the best answer can exceed `bound`. Rounding error is added here."""
        if math.isfinite(bound):
            bound += self.problem._rounding(bound)
        with self._lock:
            if (bound := float(max(bound, self.value))) < self.bound:
                self.bound = bound
                self._record()

    def _rounding(self, value: float) -> float:
        return self.problem._rounding(value) + _TINY

    # Time

    @property
    def seconds(self) -> float:
        """The time since the run began."""
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        """The seconds left; infinite if there is no limit."""
        return max(self._deadline - time.perf_counter(), 0.0)

    def must_stop(self) -> bool:
        """Whether time is up or the user has asked to stop. Call it often: it also reports progress."""
        self.report()
        if self.remaining == 0:
            self._timed_out = True
        return self._timed_out or self._stop.is_set()

    @property
    def interrupted(self) -> bool:
        """Whether the user has asked to stop."""
        return self._stop.is_set()

    def interrupt(self) -> None:
        """Ask this run, and those nested with it, to stop."""
        self._stop.set()

    def time_out(self) -> None:
        """Record that the work was cut short for lack of time, though the clock may have a little left."""
        self._timed_out = True

    # Reporting

    def report(self, *, force: bool = False) -> None:
        """Call the user's callback, on the user's thread and at most ten times a second."""
        if self.settings.callback is None or threading.get_ident() != self._thread:
            return
        if force or self.seconds >= self._reported + _REPORT_SECONDS:
            answer = self.settings.callback(self._progress())
            self._reported = self.seconds
            if answer is True or answer is np.True_:
                self.interrupt()

    def result(self, method: str) -> Result:
        """The state of the run, in the caller's units."""
        now = self._progress()
        problem = self.problem
        empty = {
            "support": np.zeros(0, np.int64),
            "loadings": np.zeros((problem.p, getattr(problem, "r", 1))),
        }
        fields: dict[str, Any] = {
            "status": self._status(),
            "objective": now.objective,
            "upper_bound": now.upper_bound,
            "gap": now.gap,
            "names": problem.names,
            "problem": problem._kind,
            "k": problem._budget,
            "method": method,
            "seconds": now.seconds,
            "nodes": self.nodes,
            "cuts": self.cuts,
            "history": (*self._history, now),
            "notes": tuple(self.notes),
        }
        return Result(**fields | (problem._report(self.best) if self.best else empty) | self.fields)

    def _status(self) -> Status:
        if self.closed:
            return "optimal" if self.best else "infeasible"
        if self.interrupted:
            return "interrupted"
        return "time_limit" if self._timed_out or self.remaining == 0 else "bounded"

    def _progress(self) -> Progress:
        unit = self.problem._unit
        objective = self.value * unit if self.best else math.nan
        return Progress(self.seconds, objective, self.bound * unit, self.gap, self.nodes)

    def _record(self) -> None:
        """Extend the history. Its entries are at least 1% of the time apart, which keeps it short."""
        now = self._progress()
        if len(self._history) > 1 and now.seconds < 1.01 * self._history[-2].seconds:
            self._history.pop()
        self._history.append(now)
