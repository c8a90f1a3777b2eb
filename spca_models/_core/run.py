"""The state of one solve: its clock, its best answer and its bound."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from spca_models._base.errors import UndecidedError
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import UNDERFLOW, BaseProblem, Candidate
from spca_models._core.result import Progress, Result, Status, relative_gap
from spca_models._core.selection import Selection
from spca_models._core.settings import Settings
from spca_models._core.unproved import OBSTACLES, Obstacle

P = TypeVar("P", bound=BaseProblem, covariant=True)
Q = TypeVar("Q", bound=BaseProblem)

_REPORT_SECONDS = 0.1
# Work that cannot be interrupted may pass the time limit by this many seconds.
_GRACE_SECONDS = 0.5
# A bound this many rounding allowances above the answer cannot be lowered any further.
_LAST_ALLOWANCES = 4

WITHDRAWN_NOTE = "A bound was withdrawn, because an answer exceeded it. Please report this."


class Run(Generic[P]):
    """What every method works on. A method offers answers, tightens the bound, and returns when it is done.

    The state is valid at every moment, so a method may be cut short anywhere. Values are in the problem's
    own units. Only `accept`, `tighten` and `restate` change the answer or the bound, and any thread may call them.

    Attributes:
        nodes: Nodes explored; methods add to it.
        cuts: Cuts generated; methods add to it.
        fields: Further fields for the Result, such as `z`, `solver` or `certificate`.
        notes: Sentences for the Result.
        formulation: The last formulation that a solver worked on.
        demands: What a Model asks of that formulation.
        held: A StopIteration from the callback. Iterators would swallow or change it, so it interrupts the run
            and is raised once the method has returned.
    """

    def __init__(self, problem: P, settings: Settings, selection: Selection | None = None) -> None:
        self.problem, self.settings = problem, settings
        self.selection = selection or Selection.unconstrained(problem.p, problem.most_features)
        self._best: Candidate | None = None
        # The last answer that `offer` kept. Its support needs no second look.
        self._evaluated: Candidate | None = None
        self._bound = math.inf
        self.nodes = self.cuts = 0
        self.fields: dict[str, Any] = {}
        self.notes: list[str] = []
        self.formulation: Any = None
        self.demands: Any = None
        self.held: StopIteration | None = None
        self._began = time.perf_counter()
        self._deadline = self._began + (math.inf if settings.time_limit is None else settings.time_limit)
        self._stop = threading.Event()
        self._timed_out = False
        self._lock = threading.RLock()
        self._history: list[Progress] = []
        self._reported = -math.inf
        self._thread = threading.get_ident()

        if self.selection.custom:
            self.selection.custom.attach(self)
        if self.selection.plainly_empty:
            self.restate(None, -math.inf)
            return
        self.tighten(problem.first_bound())
        if settings.warm_start or settings.start is None:
            with suppress(UndecidedError):
                self.offer_best(problem.merits())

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
    def best(self) -> Candidate | None:
        """The best feasible answer so far."""
        return self._best

    @property
    def bound(self) -> float:
        """An upper bound on every feasible answer; −inf once the problem is known to be infeasible."""
        return self._bound

    @property
    def value(self) -> float:
        """The best answer's value, or −inf."""
        return -math.inf if self.best is None else self.best.value

    @property
    def threshold(self) -> float:
        """A value just inside the requested gap: proving that nothing exceeds it closes the run."""
        return self.above(0.98 * self.settings.gap)

    def above(self, gap: float) -> float:
        """The value that `tighten` turns into a relative `gap`, or the lowest one clear of rounding error."""
        if self.best is None:
            return -math.inf
        value = self.best.value
        rounding = self.problem.rounding_error(value)
        return value + max(gap * abs(value) - rounding, rounding, UNDERFLOW)

    @property
    def closed(self) -> bool:
        """Whether nothing is left to prove: the gap is met, rounding allows no less, or there is no answer."""
        if self.bound == -math.inf or self.gap <= self.settings.gap:
            return True
        allowance = self.problem.rounding_error(self.value)
        return self.best is not None and self.bound - self.value <= _LAST_ALLOWANCES * allowance

    @property
    def gap(self) -> float:
        """The relative gap."""
        return relative_gap(self.value, self.bound) if self.best else math.inf

    def offer(self, support: Indices) -> bool:
        """Evaluate a set of distinct features, and keep it if it is feasible and the best so far."""
        support, best = np.sort(support), self.best
        if not len(support) or (
            best and best is self._evaluated and support.tolist() == best.support.tolist()
        ):
            return False
        if (candidate := self.problem.evaluate(support)) is None or not self.accept(candidate):
            return False
        self._evaluated = candidate
        return True

    def offer_best(self, merits: Array) -> bool:
        """Offer the features of highest merit that fit together."""
        return self.offer(self.selection.pack(merits))

    def accept(self, candidate: Candidate) -> bool:
        """Keep an answer that is already evaluated, if it is feasible and the best so far."""
        if not (self.value < candidate.value < math.inf and self.problem.admits(candidate, self.selection)):
            return False
        with self._lock:
            if candidate.value > self.value:
                allowance = self.problem.rounding_error(candidate.value)
                if candidate.value - self.bound > _LAST_ALLOWANCES * allowance:
                    self._bound = math.inf
                    self.notes.append(WITHDRAWN_NOTE)
                self._best, self._bound = candidate, max(self.bound, candidate.value)
                self._record()
        return True

    def tighten(self, bound: float) -> None:
        """Record that nothing but the best answer can exceed `bound`. NaN records nothing.

        Rounding error is added here. With no answer, a bound of −inf says that the problem is infeasible.
        """
        if math.isnan(bound):
            return
        if math.isfinite(bound):
            bound += self.problem.rounding_error(bound)
        with self._lock:
            if (bound := float(max(bound, self.value))) < self.bound:
                self._bound = bound
                self._record()

    def restate(self, best: Candidate | None, bound: float) -> None:
        """Replace the answer and the bound, even by worse ones. The caller vouches for both.

        This is for a result that is put together from other runs, or that must be a method's own.
        """
        with self._lock:
            self._bound = math.inf
            self._best = best
            self._bound = math.inf if math.isnan(bound) else float(max(bound, self.value))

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
    def spare(self) -> float:
        """The seconds that work which cannot be interrupted may take: those left, and a short grace."""
        return max(self._deadline + _GRACE_SECONDS - time.perf_counter(), 0.0)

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

    def explain_gap(self, obstacle: Obstacle) -> None:
        """Note the obstacle if the gap is open, though nothing stopped the run and no other obstacle is noted."""
        if self.best and not self.closed and OBSTACLES.isdisjoint(self.notes) and not self.must_stop():
            self.notes.append(obstacle)

    def report(self, *, force: bool = False) -> None:
        """Call the user's callback, on the user's thread and at most ten times a second."""
        if self.settings.callback is None or self.held or threading.get_ident() != self._thread:
            return
        if force or self.seconds >= self._reported + _REPORT_SECONDS:
            try:
                answer = self.settings.callback(self.progress())
            except StopIteration as error:
                self.held, answer = error, True
            self._reported = self.seconds
            if answer is True or answer is np.True_:
                self.interrupt()

    def result(self, method: str) -> Result:
        """The state of the run, in the caller's units."""
        now, problem = self.progress(), self.problem
        shape = (problem.p, problem.r)
        empty = {"support": np.zeros(0, np.int64), "loadings": np.zeros(shape)}
        answer = problem.result_fields(self.best) if self.best else empty
        status = self._status(now.gap)
        notes = [*self.notes, Obstacle.ROUNDING] if status == "bounded" and self.closed else self.notes
        claim = {"status": status, "objective": now.objective, "upper_bound": now.upper_bound, "gap": now.gap}
        fields: dict[str, Any] = {
            "names": problem.names,
            "problem": problem.kind,
            "k": problem.most_features,
            "method": method,
            "seconds": now.seconds,
            "nodes": self.nodes,
            "cuts": self.cuts,
            "history": (*self._history, now),
            "notes": tuple(dict.fromkeys(map(str, notes))),
        }
        return Result(**fields | answer | self.fields | claim)

    def _status(self, gap: float) -> Status:
        """The one definition of "optimal": the reported objective and bound are within the requested gap."""
        if gap <= self.settings.gap:
            return "optimal"
        if self.closed:
            return "bounded" if self.best else "infeasible"
        if self.interrupted:
            return "interrupted"
        return "time_limit" if self._timed_out or self.remaining == 0 else "bounded"

    def progress(self) -> Progress:
        """The objective and the bound at this moment, in the caller's units."""
        unit = self.problem.unit
        objective, bound = self.value * unit if self.best else math.nan, self.bound * unit
        if bound / unit < self.bound:  # The product left the floating-point range, and was rounded down.
            bound = math.nextafter(bound, math.inf)
        return Progress(self.seconds, objective, bound, relative_gap(objective, bound), self.nodes)

    def _record(self) -> None:
        """Extend the history. Its entries are at least 1% of the time apart, which keeps it short."""
        now = self.progress()
        if len(self._history) > 1 and now.seconds < 1.01 * self._history[-2].seconds:
            self._history.pop()
        self._history.append(now)
