"""Sharing the work between the Schur tree and the row tree. Either one alone would complete the proof.

The Schur tree has a head start, which is all that most problems need. Then the two are compared on a few features.
The leader gets most of the work, and the other a share in case the comparison misled. All work is counted, never timed.
"""

import math
from contextlib import ExitStack
from functools import cached_property
from typing import Any

from spca_models._base.threads import serial_blas
from spca_models._base.types import Indices
from spca_models._core.run import Run
from spca_models._search.explorer import Node, Outcome
from spca_models._search.frontier import Frontier
from spca_models._search.ladder import running_late
from spca_models._search.lineup import Task
from spca_models._search.row_bound.explorer import RowExplorer
from spca_models._search.row_bound.nodes import Progress, RankedFrontier, RowNode
from spca_models._search.screen import Screen
from spca_models._search.screened import ScreenedExplorer
from spca_models._search.workers import counted_seconds

_HEAD_START_SECONDS = 0.3
# A visit to a Schur node takes about this long for each entry of its matrix.
_ENTRY_SECONDS = 6e-9
# The root takes as long as one visit for every few places in the support, up to a limit.
_PLACES_PER_VISIT, _MOST_ROOT_VISITS = 8, 10
# The leader does between this many times the other tree's work, and twice as many.
_LEAD = 20
# A Schur tree that trails waits this much longer, and for many times what its root costs.
_WAIT_SECONDS, _WAIT_ROOTS = 10.0, 50
# The working set could not hold the features that matter for a larger k.
_MOST_PLACES = 600


def _root_seconds(features: int, k: int) -> float:
    return min(k / _PLACES_PER_VISIT, _MOST_ROOT_VISITS) * _ENTRY_SECONDS * features**2


class BothExplorers:
    """Gives each node to the explorer of its tree.

    Attributes:
        rows: None until the row tree begins, so that a cluster is not sent the samples for nothing.
    """

    def __init__(self, schur: ScreenedExplorer) -> None:
        self._schur = schur
        self.rows: RowExplorer | None = None

    @property
    def revision(self) -> tuple[int, bool]:
        """Changes when a cluster's workers need a new copy."""
        return self._schur.revision, self.rows is None

    def root(self, threshold: float) -> Node | None:
        return self._schur.root(threshold)

    def explore(self, node: Node, threshold: float, effort: float, halt: Indices) -> Outcome:
        if self.rows and isinstance(node, RowNode):
            return self.rows.explore(node, threshold, halt)
        return self._schur.explore(node, threshold, effort, halt)


class Race:
    """The row tree as a `Rival` of the Schur tree, for one component. `stack` undoes what it sets up."""

    def __init__(
        self, run: Run[Any], schur: ScreenedExplorer, scores: Screen, stack: ExitStack, record: bool = False
    ) -> None:
        self._run, self._scores, self._stack = run, scores, stack
        self.explorer = BothExplorers(schur)
        self._rows = RowExplorer(
            run.problem.covariance, run.selection, scores, run.settings.gap, record=record
        )
        self.frontier: Frontier | None = None
        self.leads = False
        self._first_threshold = run.threshold
        self._row_work = self._schur_work = 0.0

    @cached_property
    def _root_cost(self) -> float:
        """The seconds for the Schur tree's root, on the features that survive the screen."""
        return _root_seconds(int(self._scores.survivors(self._first_threshold).sum()), self._scores.k)

    def root(self, threshold: float) -> Node:
        return self._rows.root(threshold)

    def begin(self, threshold: float, saved: Frontier | None = None) -> Frontier:
        run = self._run
        assert run.best is not None
        self._stack.enter_context(serial_blas())
        self.explorer.rows, start = self._rows, run.best.support
        if saved and saved.saved_bounds is not None:
            ranked = sorted(zip(saved.saved_bounds, saved.waiting, strict=True), key=lambda pair: pair[0])
            nodes: list[Node] = [
                RowNode.of(node, Progress(bound, start, leads=True)) for bound, node in ranked
            ]
            self.leads = True
        else:
            nodes = [RowNode.of(self.root(threshold), Progress(run.bound, start))]
        self.frontier = RankedFrontier(threshold, nodes, steps=dict(saved.steps) if saved else {})
        return self.frontier

    def count(self, task: Task) -> None:
        assert task.result is not None
        outcome = task.result[0]
        if task.frontier is self.frontier:
            self._row_work += outcome.work or 0.0
            self.leads |= any(isinstance(node, RowNode) and node.progress.leads for node in outcome.open)
        else:
            visit = 1e-6 + _ENTRY_SECONDS * len(task.node[1]) ** 2
            self._schur_work += max(
                counted_seconds(outcome, task.brief), visit, min(outcome.nodes * visit, 0.05)
            )

    def is_due(self, has_turn: bool) -> bool:
        if self._run.selection.k > _MOST_PLACES or running_late(self._run):
            return self.leads
        if self.frontier is None:
            few = _root_seconds(len(self._scores.features), self._scores.k) < _HEAD_START_SECONDS
            return max(self._schur_work, 0.0 if few else self._root_cost) >= _HEAD_START_SECONDS
        if self.leads:
            waited = self._row_work - _WAIT_SECONDS - _WAIT_ROOTS * self._root_cost
            return waited <= (2 if has_turn else 1) * _LEAD * self._schur_work
        return self._schur_work > (1 if has_turn else 2) * _LEAD * self._row_work

    def walk_over(self) -> None:
        self._root_cost = math.inf
