"""The order of work on the main search, which no clock may change."""

import math
from collections import deque
from dataclasses import dataclass

from spca_models._search.explorer import Node, Outcome
from spca_models._search.frontier import Frontier

# The first tasks are brief, so that a small search is over before a thread has to be started.
_BRIEF_TASKS = 16


@dataclass(eq=False)
class Task:
    """Some work on one node of a frontier.

    Attributes:
        threshold: The frontier's threshold when the node was taken.
        brief: Whether it should come back soon, with nodes to share.
        result: The outcome and the seconds that it took, once it is done.
    """

    frontier: Frontier
    ticket: int
    node: Node
    threshold: float
    brief: bool
    result: tuple[Outcome, float] | None = None

    @classmethod
    def next_of(cls, frontier: Frontier, wanted: int) -> "Task":
        """The task for a frontier's next node, where `wanted` nodes would keep all workers busy."""
        ticket, node = frontier.take()
        scarce = len(frontier.waiting) + len(frontier.active) < wanted
        return cls(frontier, ticket, node, frontier.threshold, scarce or ticket <= _BRIEF_TASKS)


class Lineup:
    """Tasks that are fixed ahead of time, may finish in any order, and are taken back in the order they were fixed.

    If it is filled after each task that is taken back, every task depends only on the outcomes before it, and so
    the whole search repeats. A longer line lets the workers get further past a slow task.

    Attributes:
        unstarted: The tasks that no worker has been given yet.
    """

    def __init__(self) -> None:
        self._tasks: deque[Task] = deque()
        self.unstarted: deque[Task] = deque()
        self._since_witness = math.inf

    def fill(self, frontier: Frontier, length: int) -> None:
        """Fix further tasks, up to `length`; fewer after a witness, as the next one would cancel them all."""
        length = int(min(length, max(length // 16, 1) + self._since_witness))
        while len(self._tasks) < length and frontier.waiting:
            self._tasks.append(task := Task.next_of(frontier, wanted=length // 4))
            self.unstarted.append(task)

    def hurry(self, task: Task, behind: int) -> None:
        """Add a task that is started next, and taken back after at most `behind` others."""
        self._tasks.insert(min(behind, len(self._tasks)), task)
        self.unstarted.appendleft(task)

    def take_back(self) -> Task | None:
        """The oldest task, if it is done. A witness cancels the other tasks, so that its own node comes next."""
        if not self._tasks or (result := self._tasks[0].result) is None:
            return None
        oldest = self._tasks.popleft()
        self._since_witness += 1
        if result[0].witness is not None:
            self._since_witness = 0
            self.cancel()
        return oldest

    def cancel(self) -> None:
        """Give the nodes of all tasks back to their frontier, whether they are done or not."""
        self.unstarted.clear()
        while self._tasks:
            task = self._tasks.pop()
            task.frontier.hand_back(task.ticket, Outcome([task.node], None, 0), 0.0)
