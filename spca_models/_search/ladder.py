"""The any-time bound: side searches at thresholds that fall towards the real one."""

import math
from typing import Any

from spca_models._run import Run
from spca_models._search.explorer import Explorer
from spca_models._search.frontier import Frontier

# Each rung aims to cost this many times the one before, so the ladder costs little more than its last rung.
_GROWTH = 2.5
# Work that is cheaper than this says nothing about the next rung's cost.
_NOISE_SECONDS = 0.02


class Ladder:
    """A higher threshold closes sooner, and each one that closes is an upper bound.

    Attributes:
        rung: The side search under way, if any.
        spent: The seconds of work on the rungs before it.
    """

    def __init__(self, run: Run[Any], explorer: Explorer) -> None:
        self._run, self._explorer = run, explorer
        self.rung: Frontier | None = None
        self.spent = 0.0
        self._closed: list[tuple[float, float]] = []
        self._too_large = -math.inf

    def share(self) -> float:
        """The share of all work that the ladder should get: more as a time limit draws near."""
        limit = self._run.settings.time_limit
        return 0.1 if not limit else min(0.1 + 8 * (self._run.seconds / limit) ** 2, 0.97)

    def current(self, floor: float) -> Frontier | None:
        """The rung to work on, or None if the next one would be no higher than `floor`."""
        while self.rung is None or self.rung.closed or self.rung.threshold <= floor:
            self._retire()
            if (threshold := self._next(floor)) is None:
                return None
            if (root := self._explorer.root(threshold)) is None:
                self._too_large = threshold
            else:
                self.rung = Frontier(threshold, [root])
        return self.rung

    def _retire(self) -> None:
        if (rung := self.rung) is not None:
            self.rung, self.spent = None, self.spent + rung.spent
            if rung.closed:
                self._run.tighten(rung.threshold)
                self._closed.append((rung.threshold, max(rung.spent, _NOISE_SECONDS)))

    def _next(self, floor: float) -> float | None:
        """Half way down, or less if the last two rungs show that the cost is climbing fast."""
        bound = self._run.bound
        if math.isinf(bound):
            return floor + max(abs(floor), 1e-6)
        if self._too_large > floor:
            floor = self._too_large
            if bound - floor < 0.02 * abs(bound):
                return None
        step = (bound - floor) / 2
        if len(self._closed) > 1:
            (higher, cheaper), (lower, dearer) = self._closed[-2:]
            growth = max(dearer / cheaper, 1.0)
            affordable = self._run.remaining * self._run.settings.workers / (1.5 * dearer)
            aim = max(min(_GROWTH, affordable), 1.2)
            step = min(2 * step, (higher - lower) * min(math.log(aim) / math.log(growth + 1e-9), 1.5))
            if dearer <= _NOISE_SECONDS:
                step = (bound - floor) / 2
        worthwhile = bound - step - floor > self._run.settings.gap * abs(floor) + 1e-12 * abs(bound)
        return bound - step if worthwhile else None
