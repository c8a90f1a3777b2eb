"""A second tree, whose nodes are bounded by the semidefinite relaxation. It takes the highest bound first.

Its nodes cost far more than those of the compiled search, and are far tighter unless k is small. It relaxes and
branches on a core of the features. The others, the outsiders, are only priced.
"""

import heapq
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from spca_models._base.linalg import top_indices, top_sum
from spca_models._base.memory import memory_limit
from spca_models._base.types import Indices
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.common_support.admm import Admm, AdmmState
from spca_models._families.common_support.heuristics import polish
from spca_models._families.common_support.lagrangian import Outsiders, lagrangian_bound
from spca_models._families.common_support.node_bounds import is_weak
from spca_models._families.common_support.root import RootBounds

_MOST_FEATURES = 600
_STRIP = 2000
_STEPS_PER_ROUND, _MOST_ROUNDS = 12, 20
# A node is split once a round moves its bound by less than this share of the distance to the threshold.
_SLOW = 0.1
# The ADMM is set up again when no more than this share of its free features is left.
_SHRUNK = 0.9
# The waiting nodes' starts may take about this much memory.
_START_BYTES = 2e8
# A proof aims this far inside the gap. That is below the run's threshold, so it also ends the compiled search.
_GAP_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class _Node:
    """The supports that hold all included features, and any free ones and outsiders."""

    bound: float
    included: Indices
    free: Indices
    outsiders: Indices
    start: AdmmState

    def __lt__(self, other: "_Node") -> bool:
        return self.bound > other.bound


class RelaxedTree:
    """Lowers a run's bound and offers it answers, a step at a time. No clock affects what it does.

    Of the side constraints, its bounds heed only the required and the forbidden features.

    Attributes:
        bound: No support exceeds it.
        threshold: What the bound must fall to.
        features: Those that can be in a support above the threshold.
        at_root: Whether it has yet to finish with its first node.
        steps: Each item takes a step, and is a rough count of its seconds.
    """

    def __init__(self, run: Run[Problem], root: RootBounds) -> None:
        self._run, self._root = run, root
        self.bound, self.threshold = math.inf, run.above(_GAP_SHARE * run.settings.gap)
        self.features, self.at_root = root.survivors(run.selection, self.threshold), True
        self._waiting: list[_Node] = []
        # The highest bound among the nodes that cannot be split.
        self._leaf_bound = -math.inf
        # What each outsider pays for.
        self._squares = np.zeros(run.problem.p)
        self.steps = self._search()

    def _search(self) -> Iterator[float]:
        problem, required, core = self._run.problem, self._run.selection.required, self._core()
        if len(core) <= problem.k:
            return
        outsiders = np.setdiff1d(self.features, core)
        for strip in np.array_split(outsiders, 1 + len(outsiders) // _STRIP):
            with_core = top_sum(problem.covariance.block(strip, core) ** 2, problem.k - 1)
            self._squares[strip] = self._root.squares[strip] + 3 * with_core
            yield 2e-8 * len(strip) * len(core)
        likely = top_indices(self._root.merits[core], problem.k)
        start = AdmmState.first(core, problem.covariance.block(core), likely, problem.k)
        self._waiting.append(_Node(math.inf, core[required[core]], core[~required[core]], outsiders, start))
        while self._waiting and self._waiting[0].bound > max(self._leaf_bound, self.threshold):
            yield from self._visit(heapq.heappop(self._waiting))
            self.at_root = False
            self._publish(-math.inf)

    def _core(self) -> Indices:
        """The features for the relaxation: those that are not weak, or the best few if those are too few or many."""
        problem, required, root = self._run.problem, self._run.selection.required, self._root
        variances, level = problem.covariance.diagonal, self.threshold / problem.r
        weak = [is_weak(variances[i], root.squares[i], root.floor, level) for i in self.features]
        core: Indices = self.features[required[self.features] | ~np.array(weak, bool)]
        if problem.k < len(core) <= _MOST_FEATURES:
            return core
        merits = np.where(required, np.inf, root.merits)[self.features]
        return self.features[top_indices(merits, min(4 * problem.k + 50, _MOST_FEATURES))]

    def _visit(self, node: _Node) -> Iterator[float]:
        """Close a node, or replace it by its children."""
        self._run.nodes += 1
        admm = None
        if not self._is_leaf(node):
            node, admm = yield from self._relax(node)
        if node.bound <= self.threshold:
            return
        if admm is None or self._is_leaf(node):
            self._record_leaf(node)
        else:
            self._split(node, admm)

    def _is_leaf(self, node: _Node) -> bool:
        return not 0 < self._run.problem.k - len(node.included) < len(node.free)

    def _relax(self, node: _Node) -> Generator[float, None, tuple[_Node, Admm]]:
        """Take rounds of steps, and rule features out after each, until the bound is low enough or stalls."""
        admm, last = self._admm(node, node.start), math.inf
        for _ in range(_MOST_ROUNDS):
            if len(node.free) <= _SHRUNK * (len(admm.features) - len(node.included)):
                admm = self._admm(node, admm.state())
            for _ in range(_STEPS_PER_ROUND):
                admm.step()
                yield 6e-4 + 1.2e-7 * len(admm.features) ** 2
            reached, node = self._tightened(node, admm)
            self._publish(node.bound)
            if self.at_root:
                self.features = np.sort(np.concatenate([node.included, node.free, node.outsiders]))
            excess = node.bound - self.threshold
            if excess <= 0 or abs(last - reached) <= _SLOW * excess or self._is_leaf(node):
                break
            last = reached
        return node, admm

    def _admm(self, node: _Node, state: AdmmState) -> Admm:
        problem, core = self._run.problem, np.append(node.included, node.free)
        return Admm(state.on(core), problem.covariance.block(core), len(node.included), problem.k, problem.r)

    def _tightened(self, node: _Node, admm: Admm) -> tuple[float, _Node]:
        """The multipliers' bound; and the node with it, and without the features that it rules out."""
        problem, depth = self._run.problem, len(node.included)
        apart = Outsiders(problem.covariance.diagonal[node.outsiders], self._squares[node.outsiders])
        bound = lagrangian_bound(admm.matrix, *admm.multipliers(), apart, depth, problem.k, problem.r)
        gains = bound.spread(np.append(admm.features, node.outsiders), problem.p).gains
        base, choices = bound.base + gains[node.included].sum(), gains[np.append(node.free, node.outsiders)]
        total = float(base + top_sum(choices, problem.k - depth))
        useless = base + top_sum(choices, problem.k - depth - 1) + gains <= self.threshold
        free, outsiders = (part[~useless[part]] for part in (node.free, node.outsiders))
        return total, replace(node, bound=float(np.fmin(node.bound, total)), free=free, outsiders=outsiders)

    def _split(self, node: _Node, admm: Admm) -> None:
        """Round z, and branch on a feature whose part in X is large for its z: the relaxation gains most from those."""
        z, leverages = np.zeros((2, self._run.problem.p))
        z[admm.features], leverages[admm.features] = admm.z, admm.leverages
        polish(self._run, self._run.selection.pack(z))
        pivot = int(np.argmax(((1 - z) * leverages / np.sqrt(z + 0.02))[node.free]))
        # Past the memory allowance, the children start from where their parent did.
        roomy = len(self._waiting) * node.start.copies.nbytes < min(_START_BYTES, memory_limit() / 8)
        rest = replace(node, free=np.delete(node.free, pivot), start=admm.state() if roomy else node.start)
        heapq.heappush(self._waiting, rest)
        heapq.heappush(self._waiting, replace(rest, included=np.append(node.included, node.free[pivot])))

    def _record_leaf(self, node: _Node) -> None:
        """Record the bound of a leaf. Unless there are outsiders to choose from, its largest support is its best."""
        problem, bound = self._run.problem, node.bound
        full = len(node.included) == problem.k
        support = np.sort(node.included if full else np.append(node.included, node.free))
        self._run.offer(support)
        if full or len(node.outsiders) == 0:
            if len(support) < problem.r:
                return
            bound = float(np.linalg.eigvalsh(problem.covariance.block(support))[-problem.r :].sum())
        self._leaf_bound = max(self._leaf_bound, bound)

    def _publish(self, in_hand: float) -> None:
        """Tighten the run, given the bound of the node in hand."""
        run = self._run
        if run.value > self.threshold:  # As in `Tree`, a gain within the gap moves no threshold.
            self.threshold = run.above(_GAP_SHARE * run.settings.gap)
        highest = self._waiting[0].bound if self._waiting else -math.inf
        self.bound = max(in_hand, highest, self._leaf_bound, self.threshold)
        run.tighten(self.bound)
