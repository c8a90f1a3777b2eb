"""A tabu search for one component: short walks, from the best answer and from random features in turn.

Its work is counted, never timed, so the same seed gives the same answers on a busy machine.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from spca_models._base.linalg import eigen_seconds, top_indices
from spca_models._base.types import Array, Indices
from spca_models._core.covariance import Gram
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.single.walk import Columns, walk
from spca_models._search.ladder import running_late

# A walk's pool has this many features outside its first support.
_OUTSIDE = 300
_MOST_STEPS, _LEAST_STEPS, _WALK_SECONDS = 2000, 10, 0.02
# Nominal costs: of a step, of each pair of features that it weighs, and of each entry read to set up a walk.
_STEP_SECONDS, _PAIR_SECONDS, _ENTRY_SECONDS = 2e-6, 1e-9, 1e-9
# Beside a search, walks begin after this much of its work. They get a share of the rest, which falls as
# 1 / √work from `_FULL_SHARE_SECONDS` on.
_HEAD_START_SECONDS, _SHARE, _FULL_SHARE_SECONDS = 0.5, 0.08, 25.0
# Sums of the scaled constraint rows may pass their limits by this much. The run has the last word.
_TOLERANCE = 1e-10


class TabuSearch:
    """Improves a run's answer. Until the first walk it computes and allocates nothing."""

    def __init__(self, run: Run[Problem]) -> None:
        self._run = run
        self._walks = 0
        self._spent = self._searched = 0.0
        # The best support that a walk has found and the run has not been offered, and its value.
        self._held: Indices | None = None
        self._held_value = -math.inf

    def take_walks(self, count: int) -> None:
        """Take up to `count` walks, and offer the run whatever is better."""
        for _ in range(count):
            if not self._can_walk():
                return
            self._walk()
            self._offer_above(self._run.value)

    def keep_up(self, seconds: float) -> None:
        """Take the share that is due once a search has done this much more work on each of its threads.

        A gain within the gap is held back until the run is late. Whether a search ends just before or just after
        such a gain can depend on the clock.
        """
        run = self._run
        self._searched += seconds
        counted = max(self._searched - _HEAD_START_SECONDS, 0.0)
        due = _SHARE * min(counted, math.sqrt(counted * _FULL_SHARE_SECONDS))
        if self._spent < due and self._can_walk():
            self._walk()
        if self._held is not None:
            self._offer_above(run.value if running_late(run) else run.threshold)

    def _can_walk(self) -> bool:
        run = self._run
        if run.best is None or run.bound <= run.value or run.must_stop():
            return False
        return 1 < run.selection.k < run.problem.p and 3 * eigen_seconds(run.selection.k) < run.spare

    def _offer_above(self, value: float) -> None:
        if self._held is not None and self._held_value > value:
            support, self._held, self._held_value = self._held, None, -math.inf
            self._run.offer(support)

    def _walk(self) -> None:
        run, random = self._run, np.random.default_rng([self._run.settings.seed, self._walks])
        selection, covariance = run.selection, run.problem.covariance
        support, pull = self._start(random)
        merits = np.where(selection.allowed, np.abs(pull), -1.0)
        merits[support] = np.inf
        pool = top_indices(merits, len(support) + _OUTSIDE)
        pool = pool[selection.allowed[pool]]
        start, k = np.searchsorted(pool, support), min(selection.k, len(pool))

        step_seconds = _STEP_SECONDS + _PAIR_SECONDS * k * (len(pool) + 2 * k)
        steps = int(np.clip(_WALK_SECONDS / step_seconds, _LEAST_STEPS, _MOST_STEPS))
        longest = [2 + min(len(pool) - len(start), 60) // 3, 2 + min(len(start), 40) // 4]
        found, _, value = walk(
            covariance.block(pool),
            start,
            pull[support] if pull[support].any() else np.ones(len(support)),
            k,
            selection.required[pool],
            *self._constraints(pool, support),
            random.integers(0, longest, (steps, 2)),
        )
        samples = covariance.factor.size / covariance.size if isinstance(covariance, Gram) else k
        self._spent += steps * step_seconds + _ENTRY_SECONDS * covariance.size * (samples + 100)
        self._walks += 1

        known = max(run.value, self._held_value)
        if value > known + 1e-9 * abs(known) and selection.allows(found := np.sort(pool[found])):
            self._held, self._held_value = found, value

    def _start(self, random: np.random.Generator) -> tuple[Indices, Array]:
        """A feasible support, and a vector's pull on every feature: Σx, for the best answer or a random feature."""
        run, covariance, selection = self._run, self._run.problem.covariance, self._run.selection
        assert run.best is not None
        if self._walks % 2:
            feature = random.choice(np.flatnonzero(selection.allowed), 1)
            pull = covariance.rows(feature)[0]
            merits = np.abs(pull)
        else:
            pull = covariance.combine(run.best.support[None], run.best.vectors.T)[0]
            merits = np.abs(pull) * random.lognormal(0.0, 0.5 * random.random(), len(pull))
        if self._walks and selection.allows(support := selection.pack(merits)):
            return support, pull
        return run.best.support, pull

    def _constraints(self, pool: Indices, support: Indices) -> tuple[Columns, Array]:
        """The linear constraints' columns for the pool, and the room that the support leaves in each row."""
        if not self._run.selection.constrained:
            return (np.zeros(len(pool) + 1, np.int64), np.zeros(0, np.int64), np.zeros(0)), np.zeros(0)
        rows, limits = self._rows
        if len(pairs := self._run.selection.conflicts_among(pool)):
            from scipy import sparse

            rows, limits = sparse.vstack([rows, pairs.matrix()]).tocsc(), np.append(limits, pairs.limits)
        own = rows[:, pool]
        columns = (own.indptr.astype(np.int64), own.indices.astype(np.int64), own.data.astype(np.float64))
        return columns, limits + _TOLERANCE - rows[:, support].sum(axis=1)

    @cached_property
    def _rows(self) -> tuple[Any, Array]:
        rows, limits = self._run.selection.scaled
        return rows.tocsc(), limits
