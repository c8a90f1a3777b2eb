"""The open part of one search tree."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from spca_models._base.memory import memory_limit
from spca_models._core.certificate import Step
from spca_models._search.explorer import Node, Outcome

# A record may take this share of the memory limit, as making and saving its certificate copies it several times.
_RECORD_SHARE = 0.25
# Roughly the bytes of a container, and of a number in a list.
_CONTAINER_BYTES, _NUMBER_BYTES = 120, 36


@dataclass(eq=False)
class Frontier:
    """Every support that beats `threshold` lies in a node that is waiting or being worked on.

    What is closed under one threshold is closed under a higher one, so the threshold may be raised at any time.

    Attributes:
        active: The nodes being worked on, by ticket.
        spent: The seconds of work done so far.
        children: Every child that was created, if the explorer records them.
        steps: Every step that was taken, by the name of its node, if the row tree's explorer records them.
        saved_bounds: A bound for each waiting node, if it was read from a checkpoint that has them.
        overflowed: Whether the children and the steps outgrew memory. None of them are kept from then on.
    """

    threshold: float
    waiting: list[Node]
    active: dict[int, Node] = field(default_factory=dict)
    spent: float = 0.0
    children: list[Node] = field(default_factory=list)
    steps: dict[str, Step] = field(default_factory=dict)
    saved_bounds: list[float] | None = None
    overflowed: bool = False
    _tickets: int = 0
    _record_bytes: int = 0

    def __post_init__(self) -> None:
        self._record_bytes = _bytes_of(self.children, self.steps.values())

    @property
    def closed(self) -> bool:
        """Whether nothing beats the threshold."""
        return not self.waiting and not self.active

    @property
    def bound(self) -> float:
        """No support exceeds this."""
        return self.threshold if self.closed else math.inf

    @property
    def open(self) -> list[Node]:
        """All nodes that are not closed."""
        return [*self.waiting, *self.active.values()]

    def open_bounds(self) -> list[float] | None:
        """A bound for each open node, if nodes carry them."""
        return None

    def take(self) -> tuple[int, Node]:
        """The next node to work on, with the ticket to hand back."""
        return self._take(-1)

    def _take(self, slot: int) -> tuple[int, Node]:
        self._tickets += 1
        node = self.active[self._tickets] = self.waiting[slot]
        self.waiting.pop(slot)
        return self._tickets, node

    def hand_back(self, ticket: int, outcome: Outcome, seconds: float) -> None:
        """Replace a node by what is left of it. Ctrl-C at any point here may repeat work, but loses none."""
        self.waiting.extend(outcome.open)
        if (outcome.children or outcome.steps) and not self.overflowed:
            self._record(outcome)
        del self.active[ticket]
        self.spent += seconds

    def _record(self, outcome: Outcome) -> None:
        self.children.extend(outcome.children)
        self.steps.update(outcome.steps)
        self._record_bytes += _bytes_of(outcome.children, (step for _, step in outcome.steps))
        if self._record_bytes > _RECORD_SHARE * memory_limit():
            self.overflowed = True
            self.children, self.steps = [], {}


def _bytes_of(children: Iterable[Node], steps: Iterable[Step]) -> int:
    """Roughly the memory that part of a record takes."""
    total = sum(4 * _CONTAINER_BYTES + included.nbytes + free.nbytes for included, free in children)
    for step in steps:
        lists = [value for value in step.values() if isinstance(value, list)]
        lists += [dropped for _, _, dropped in step.get("branches", ())]
        total += 4 * _CONTAINER_BYTES + len(step.get("entries", ""))
        total += sum(_CONTAINER_BYTES + _NUMBER_BYTES * len(each) for each in lists)
    return total
