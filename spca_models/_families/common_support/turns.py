"""Sharing the work between the compiled search and the relaxed tree. Until time runs short, no clock has a say."""

import math

from spca_models._base.threads import serial_blas
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.common_support.relaxed_tree import RelaxedTree
from spca_models._families.common_support.root import RootBounds
from spca_models._search.ladder import running_late

# The compiled search works alone for this long, which is all that most problems need.
_HEAD_START_SECONDS = 0.3
# The relaxed tree's seconds for each one of the compiled search's.
_LARGE_SHARE, _SMALL_SHARE = 4.0, 0.2
# Below this k the compiled search is ever more likely to finish first, so the large share falls with the square of k.
_LARGE_K = 20
# The relaxed tree earns the large share while each doubling of its work leaves at most this much of its gap.
_PACE = 0.85


class Turns:
    """Gives the relaxed tree its share of the work. `take` is the `heuristic` of a `Tree`."""

    def __init__(self, run: Run[Problem], root: RootBounds) -> None:
        self._run, self._root = run, root
        self._tree: RelaxedTree | None = None
        self._first_bound, self._keeps_pace = run.bound, True
        self._large_share = max(_LARGE_SHARE * min(run.problem.k / _LARGE_K, 1) ** 2, _SMALL_SHARE)
        self._waited = self._credit = self._work = 0.0
        # The work and the gap when the pace was last judged.
        self._mark = 0.0, math.inf

    def take(self, seconds: float) -> None:
        """Work in return for these counted seconds of the compiled search."""
        self._waited += seconds
        if self._waited < _HEAD_START_SECONDS:
            return
        tree = self._tree = self._tree or RelaxedTree(self._run, self._root)
        self._credit += seconds * (self._large_share if self._leads(tree) else _SMALL_SHARE)
        with serial_blas():
            while self._credit > 0 and not self._run.must_stop():
                if (spent := next(tree.steps, None)) is None:
                    return
                self._credit, self._work = self._credit - spent, self._work + spent

    def _leads(self, tree: RelaxedTree) -> bool:
        if tree.at_root:
            return True
        if running_late(self._run):
            return tree.bound <= self._run.bound
        if self._work >= 2 * self._mark[0]:
            gap = tree.bound - tree.threshold
            self._keeps_pace = tree.bound < self._first_bound and gap <= _PACE * self._mark[1]
            self._mark = self._work, gap
        return self._keeps_pace
