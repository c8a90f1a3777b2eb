"""The search loop: hand nodes to workers, raise the threshold on better answers, and keep a falling bound."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spca_models._run import Run
from spca_models._search.explorer import Explorer, Node, Outcome
from spca_models._search.frontier import Frontier
from spca_models._search.ladder import Ladder
from spca_models._search.workers import Threads, Workers
from spca_models._types import Indices

_POLL_SECONDS = 0.05
# The ladder starts once the main search has had this much work, or a tenth of the time limit.
_HEAD_START_SECONDS = 0.5


class Tree:
    """Proves that nothing beats a run's best answer by more than the gap, or stops with a valid bound.

    Args:
        run: It must already have an answer.
        explorer: The bounds and the branching.
        improve: Takes a witness, and offers the run that support or a better one.
        workers: Where nodes are explored; by default, on the run's threads.
        restart: Whether to start again when the threshold rises. A certificate needs one threshold throughout.

    Attributes:
        main: The search at the real threshold; None while its root is too large.
        root: The node that it began with.
    """

    def __init__(
        self,
        run: Run[Any],
        explorer: Explorer,
        improve: Callable[[Indices], object] | None = None,
        workers: Workers | None = None,
        restart: bool = False,
    ) -> None:
        self._run, self._explorer, self._restart = run, explorer, restart
        self._improve = improve or run.offer
        self._workers = workers or Threads(explorer, run.settings.workers)
        self._ladder = Ladder(run, explorer)
        self._jobs: dict[Any, tuple[Frontier, int, float]] = {}
        self._nudge = 1e-12
        self.main: Frontier | None = None
        self.root: Node | None = None

    def start(self, saved: Frontier | None = None) -> None:
        """Plant the main search, or take over a saved one, less what the root now rules out."""
        self._plant(saved.threshold if saved else self._run.threshold)
        if saved and self.root:
            useful = np.concatenate(self.root)
            nodes = [(included, free[np.isin(free, useful)]) for included, free in saved.waiting]
            saved.waiting = [node for node in nodes if np.isin(node[0], useful).all()]
            self.main = saved

    def search(self, each_round: Callable[[], None]) -> None:
        """Search until the proof is complete or the run must stop."""
        run = self._run
        try:
            while not (self.main and self.main.closed):
                if (run.closed and not self._restart) or run.must_stop() or not self._dispatch():
                    return
                for job in self._workers.finished(self._jobs, min(_POLL_SECONDS, run.remaining)):
                    self._collect(*self._jobs.pop(job), *job.result())
                each_round()
            run.tighten(self.main.threshold)
        finally:
            self._workers.close()

    def _plant(self, threshold: float) -> None:
        self.root = self._explorer.root(threshold)
        self.main = None if self.root is None else Frontier(threshold, [self.root])

    def _dispatch(self) -> bool:
        """Give every idle worker a node. Return whether any work is under way."""
        while len(self._jobs) < (capacity := self._workers.capacity) and (frontier := self._choose()):
            ticket, node = frontier.take()
            hungry = len(frontier.waiting) < capacity - 1
            job = self._workers.submit(node, frontier.threshold, hungry)
            self._jobs[job] = (frontier, ticket, frontier.threshold)
        return bool(self._jobs)

    def _choose(self) -> Frontier | None:
        """The main search, unless the ladder is owed time or the main search has no node to spare."""
        main, run, ladder = self.main, self._run, self._ladder
        ready = main if main and main.waiting else None
        if main and main.spent < min(_HEAD_START_SECONDS, 0.1 * (run.settings.time_limit or 1e9)):
            return ready
        rung = ladder.current(main.threshold if main else run.threshold)
        if rung is None or not rung.waiting:
            return ready
        climbing = ladder.spent + rung.spent
        owed = main is None or climbing < ladder.share() * (climbing + main.spent)
        return rung if owed else ready

    def _collect(
        self, frontier: Frontier, ticket: int, used: float, outcome: Outcome, seconds: float
    ) -> None:
        run = self._run
        frontier.hand_back(ticket, outcome, seconds)
        run.nodes += outcome.nodes
        if frontier.closed:
            run.tighten(frontier.threshold)
        if outcome.witness is None:
            return
        self._improve(outcome.witness)
        threshold = run.threshold
        if threshold <= used:
            # The witness was rounding error. A slightly higher threshold is still a valid one.
            threshold = used + self._nudge * max(abs(used), 1e-12)
            self._nudge *= 4
        if frontier is not self.main:
            frontier.threshold, threshold = max(frontier.threshold, threshold), run.threshold
        if self.main is None or (self._restart and threshold > self.main.threshold):
            self._plant(threshold)
        else:
            self.main.threshold = max(self.main.threshold, threshold)
