"""Branch and bound for several components with a common support."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spca_models._base.errors import UndecidedError, UnsupportedError
from spca_models._base.memory import memory_limit
from spca_models._base.types import Array, Indices
from spca_models._core.execution import Solve
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._core.selection import Selection
from spca_models._families.common_support.heuristics import polish, restart, warm_start
from spca_models._families.common_support.kernel import descend
from spca_models._families.common_support.relaxed_tree import RelaxedTree
from spca_models._families.common_support.root import RootBounds
from spca_models._families.common_support.turns import Turns
from spca_models._search.explorer import Node, Outcome
from spca_models._search.links import pack_links
from spca_models._search.matrices import principal_block
from spca_models._search.proof import prove
from spca_models._search.rules import pack_rules

_ENTRIES_PER_SECOND = 2e8
# Beyond this many features, a single node takes a good part of a second.
_MOST_FEATURES = 6000
_MORE_RESTARTS = 100
_RELAXATION_SECONDS = 30.0


@dataclass(eq=False)
class CommonExplorer:
    """Looks for a feasible support whose r largest eigenvalues add up to more than the threshold.

    Attributes:
        features: The sorted features that are searched. Nodes are in the caller's numbering.
        matrix: Σ on those features.
        squares: The sum of the k − 1 largest squares in the rest of each row.
        selection: The feasible supports among them.
        floor: No support has an eigenvalue below it.
    """

    features: Indices
    matrix: Array
    squares: Array
    selection: Selection
    r: int
    floor: float

    def __post_init__(self) -> None:
        self._constraints = pack_rules(self.selection), pack_links(self.selection)

    @classmethod
    def on(cls, run: Run[Problem], features: Indices, root: RootBounds) -> "CommonExplorer":
        """The explorer for the supports within `features`, which must hold the required ones."""
        if (matrix := principal_block(run.problem.covariance, features, run.must_stop)) is None:
            raise UndecidedError
        selection = run.selection.restricted(features)
        return cls(features, matrix, root.squares[features], selection, run.problem.r, root.floor)

    def root(self, threshold: float) -> Node:
        required = self.selection.required
        return self.features[required], self.features[self.selection.allowed & ~required]

    def explore(self, node: Node, threshold: float, effort: float, halt: Indices) -> Outcome:
        features = self.features
        included, free = (np.searchsorted(features, part[np.isin(part, features)]) for part in node)
        if len(included) < len(node[0]):  # A checkpoint may hold features that have since been ruled out.
            return Outcome([], None, 1)
        question = (self.matrix, self.squares, self.r, self.floor, threshold, *self._constraints)
        work = int(effort * _ENTRIES_PER_SECOND) + 1
        nodes, witness, visited = descend(*question, included, free, work, halt)
        return Outcome(nodes, witness if len(witness) else None, visited).renumbered(features)


def auto(
    master: Solve, run: Run[Problem], *, checkpoint: str | Path | None = None, cluster: Any = None
) -> None:
    """The search, in turns with the relaxed tree. Late in a time limit, there are more climbs.

    `master` takes over under constraints that are not linear, which the search cannot keep.
    """
    if run.selection.searchable:
        _search(run, checkpoint, cluster, relax=True)
    else:
        master(run)


def branch_and_bound(run: Run[Problem], *, checkpoint: str | Path | None = None, cluster: Any = None) -> None:
    """A few climbs, then the tree."""
    if not run.selection.searchable:
        raise UnsupportedError(
            "The built-in search takes only linear constraints. Use the method 'outer_approximation'."
        )
    _search(run, checkpoint, cluster, relax=False)


def _search(run: Run[Problem], checkpoint: str | Path | None, cluster: Any, *, relax: bool) -> None:
    """Search the features that the root's bounds leave, if they are few enough."""
    if (root := warm_start(run, cluster)) is None or run.best is None or (run.closed and checkpoint is None):
        return
    most = min(_MOST_FEATURES, np.sqrt(memory_limit() / 16))
    if len(features := root.survivors(run.selection, run.threshold)) > most and relax:
        features = _survivors_of_relaxation(run, root, min(run.remaining / 2, _RELAXATION_SECONDS))
        if run.closed:
            return
    if len(features) > most:
        run.notes.append(
            f"The bounds leave {len(features):,} features, too many to search, so the gap stays open."
        )
        return
    prove(
        run,
        CommonExplorer.on(run, features, root),
        partial(polish, run),
        checkpoint=checkpoint,
        cluster=cluster,
        other_bounds=partial(_climb_again, run, root) if relax else None,
        heuristic=Turns(run, root).take if relax else None,
    )


def _climb_again(run: Run[Problem], root: RootBounds, seconds: float) -> None:
    """Spend a quarter of these seconds at most on better answers."""
    if run.settings.warm_start:
        restart(run, _MORE_RESTARTS, root.merits, seconds / 4)


def _survivors_of_relaxation(run: Run[Problem], root: RootBounds, seconds: float) -> Indices:
    """The features that are left after more climbs and the relaxed tree's first node."""
    deadline = run.seconds + seconds
    _climb_again(run, root, seconds)
    tree = RelaxedTree(run, root)
    for _ in tree.steps:
        if not tree.at_root or run.must_stop() or run.seconds > deadline:
            break
    return tree.features
