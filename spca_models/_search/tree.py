"""The search loop: hand nodes to workers, raise the threshold on better answers, and keep a falling bound."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spca_models._base.types import Indices
from spca_models._core.run import Run
from spca_models._search.explorer import Explorer, Node
from spca_models._search.frontier import Frontier
from spca_models._search.ladder import Ladder, running_late
from spca_models._search.lineup import Lineup, Task
from spca_models._search.rival import Rival
from spca_models._search.workers import Threads, Workers, counted_seconds

_POLL_SECONDS = 0.05
# The ladder starts once the main search has had this much work, or a tenth of the time limit.
_HEAD_START_SECONDS = 1.0


class Tree:
    """Proves that nothing beats a run's best answer by more than the gap, or stops with a valid bound.

    The answer repeats if the explorer counts its work, and never times it: see `Lineup`.

    Args:
        run: It must already have an answer.
        explorer: The bounds and the branching.
        improve: Takes a witness, and offers the run that support or a better one.
        workers: Where nodes are explored; by default, on the run's threads.
        restart: Whether to start again when the threshold rises. A certificate needs one threshold throughout.
        heuristic: Is told the counted seconds of work for each thread as they pass, and may improve the run.
        rival: A second search at the real threshold, which takes turns with the explorer's own.

    Attributes:
        main: The search at the real threshold whose turn it is; None while its root is too large.
        root: The node that the explorer's own search began with.
    """

    def __init__(
        self,
        run: Run[Any],
        explorer: Explorer,
        improve: Callable[[Indices], object] | None = None,
        workers: Workers | None = None,
        restart: bool = False,
        heuristic: Callable[[float], object] | None = None,
        rival: Rival | None = None,
    ) -> None:
        self._run, self._explorer, self._restart = run, explorer, restart
        self._improve, self._heuristic = improve or run.offer, heuristic
        self._workers = workers or Threads(explorer, run.settings.workers)
        self._ladder = Ladder(run, explorer)
        self._jobs: dict[Any, Task] = {}
        self._lineup = Lineup()
        self._deferred_witnesses: list[Indices] = []
        self._first_bound = run.bound
        self._rounding_step = 1e-12
        self._rival = rival
        self._own: Frontier | None = None
        self.main: Frontier | None = None
        self.root: Node | None = None

    def start(self, saved: Frontier | None = None) -> None:
        """Begin the main search, or take over a saved one, less what the root now rules out."""
        threshold = saved.threshold if saved else self._run.threshold
        if self._rival and (saved.saved_bounds is not None if saved else self._rival.is_due(has_turn=False)):
            self.main = self._rival.begin(threshold, saved)
            return
        self._start_main(threshold)
        if saved and self.root:
            useful = np.concatenate(self.root)
            nodes = [(included, free[np.isin(free, useful)]) for included, free in saved.waiting]
            saved.waiting = [node for node in nodes if np.isin(node[0], useful).all()]
            self.main = self._own = saved

    @property
    def leader(self) -> Frontier | None:
        """The search that is most worth saving."""
        if self.main and self.main.closed:
            return self.main
        return self._rival.frontier if self._rival and self._rival.leads else self._own

    @property
    def main_root(self) -> Node | None:
        """The node that the main search began with, if it restarts and so has had one threshold."""
        if self.main and self._rival and self.main is self._rival.frontier:
            return self._rival.root(self.main.threshold)
        return self.root

    def search(self, each_round: Callable[[], None]) -> None:
        """Search until the proof is complete or the run must stop."""
        run = self._run
        try:
            while not self._finished() and not run.must_stop() and self._dispatch():
                for job in self._workers.finished(self._jobs, min(_POLL_SECONDS, run.remaining)):
                    task = self._jobs.pop(job)
                    task.result = job.result()
                    if task.frontier is self._ladder.rung:
                        self._collect(task)
                        self._give_turn(task)
                while not self._finished() and (oldest := self._lineup.take_back()):
                    self._collect(oldest)
                    self._give_turn(oldest)
                    self._alternate(oldest)
                    self._line_up()
                while self._deferred_witnesses and not self._repeatable:
                    self._improve(self._deferred_witnesses.pop())
                    self._raise_main(run.threshold)
                each_round()
            if self.main and self.main.closed:
                run.tighten(self.main.threshold)
        finally:
            self._workers.close()
            for witness in [] if self._finished() else self._deferred_witnesses:
                run.offer(witness)

    @property
    def _repeatable(self) -> bool:
        """Whether the main search alone decides the answer. The ladder's findings depend on the clock."""
        return self.main is not None and not running_late(self._run)

    def _finished(self) -> bool:
        run, main = self._run, self.main
        if main and main.closed:
            return True
        if self._restart or not run.closed:
            return False
        if main is None or not self._repeatable or run.bound <= main.threshold:
            return True
        # A rung's bound may meet the gap while the main search has a slightly better answer still to find.
        rounding: float = run.problem.rounding_error(run.value)
        return self._first_bound <= run.above(run.settings.gap) + 4 * rounding

    def _start_main(self, threshold: float) -> None:
        self.root = self._explorer.root(threshold)
        self.main = self._own = None if self.root is None else Frontier(threshold, [self.root])
        self._lineup = Lineup()

    def _alternate(self, task: Task) -> None:
        """Count a task of the main search, and pass the turn to the rival or back if that is due."""
        rival, main = self._rival, self.main
        if rival is None or main is None or main.closed:
            return
        rival.count(task)
        has_turn = main is rival.frontier
        on_trial = not has_turn and rival.frontier and rival.frontier.active
        if on_trial or rival.is_due(has_turn) == has_turn:
            return
        if rival.frontier is None:
            # The rival's first task decides which search leads. The other workers need not wait for it.
            trial = Task.next_of(rival.begin(main.threshold), wanted=1)
            self._lineup.hurry(trial, behind=self._workers.lookahead // 16)
            return
        self._lineup.cancel()
        if not has_turn:
            self.main = rival.frontier
        elif self._own:
            self.main = self._own
        else:
            self._start_main(main.threshold)
            if self.main is None and rival.leads:
                self.main = main
                rival.walk_over()
        if self.main:
            self.main.threshold = max(self.main.threshold, main.threshold)

    def _line_up(self) -> None:
        if self.main:
            # The rival's tasks are of a like length, and the order that they are taken in matters.
            length = self._workers.lookahead
            self._lineup.fill(self.main, length if self.main is self._own else max(length // 8, 1))

    def _dispatch(self) -> bool:
        """Give every idle worker a task. Return whether any work is under way."""
        self._line_up()
        while len(self._jobs) < self._workers.capacity and (task := self._choose()):
            self._jobs[self._workers.submit(task.node, task.threshold, task.brief)] = task
        return bool(self._jobs)

    def _choose(self) -> Task | None:
        """A task of the main search, unless the ladder has had less than its share of the work."""
        main, run, ladder, ready = self.main, self._run, self._ladder, self._lineup.unstarted
        head_start = min(_HEAD_START_SECONDS, 0.1 * (run.settings.time_limit or 1e9))
        # The rival's nodes carry their bounds, so it needs no ladder.
        if main is None or (main is self._own and main.spent >= head_start):
            rung = ladder.current(main.threshold if main else run.threshold)
            if rung and rung.waiting:
                on_ladder = ladder.spent + rung.spent
                if main is None or on_ladder < ladder.share() * (on_ladder + main.spent):
                    return Task.next_of(rung, self._workers.capacity)
        return ready.popleft() if ready else None

    def _collect(self, task: Task) -> None:
        """Put a finished task's nodes back, and raise the thresholds if it found a witness."""
        assert task.result is not None
        run, frontier, (outcome, seconds) = self._run, task.frontier, task.result
        frontier.hand_back(task.ticket, outcome, seconds)
        run.nodes += outcome.nodes
        run.tighten(frontier.bound)
        # A witness's node stays open, so one for an outdated threshold turns up again if it still matters.
        if outcome.witness is None or task.threshold < frontier.threshold:
            return
        on_ladder = frontier is not self.main and not (self._rival and frontier is self._rival.frontier)
        if on_ladder and self._repeatable:
            self._deferred_witnesses.append(outcome.witness)
            self._ladder.beaten()
            return
        self._improve(outcome.witness)
        threshold = run.threshold
        if threshold <= task.threshold:
            # The witness was rounding error. A slightly higher threshold is still a valid one.
            threshold = task.threshold + self._rounding_step * max(abs(task.threshold), 1e-12)
            self._rounding_step *= 4
        if on_ladder:
            frontier.threshold, threshold = threshold, run.threshold
        self._raise_main(threshold)

    def _give_turn(self, task: Task) -> None:
        """Credit the heuristic with a collected task. While the answer must repeat, only the main search's count."""
        run, before = self._run, self._run.value
        if self._heuristic and task.result and (task.frontier is self.main or not self._repeatable):
            self._heuristic(counted_seconds(task.result[0], task.brief) / run.settings.workers)
            # A gain within the gap is not worth starting a certificate's search again.
            if run.value > (self.main.threshold if self.main else before):
                self._raise_main(run.threshold)

    def _raise_main(self, threshold: float) -> None:
        main, rival = self.main, self._rival
        if main and not (self._restart and threshold > main.threshold):
            main.threshold = max(main.threshold, threshold)
        elif main and rival and main is rival.frontier:
            self.main, self._own, self._lineup = rival.begin(threshold), None, Lineup()
        else:
            if rival and self._restart:
                rival.frontier = None
            self._start_main(threshold)
