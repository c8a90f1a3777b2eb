"""The explorer for one component: the block search, on the features that the screen leaves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spca_models._base.memory import memory_limit
from spca_models._base.types import Indices
from spca_models._core.covariance import Covariance, Dense
from spca_models._core.selection import Selection
from spca_models._search.blocks import BlockExplorer
from spca_models._search.explorer import Node, Outcome
from spca_models._search.matrices import principal_block
from spca_models._search.screen import Screen, screen

# Another pass over the survivors pays if there are many and the last pass removed a good part.
_RESCREEN_ABOVE, _RESCREEN_SHARE = 1500, 0.8
# Each search is slow beyond this many features, and a copy of their matrix takes seconds.
_MOST_FEATURES = 16_000


class ScreenedExplorer:
    """Nodes are in the caller's numbering. Of wide data, only the survivors' matrix is ever formed."""

    def __init__(
        self,
        covariance: Covariance,
        selection: Selection,
        scores: Screen,
        gap: float,
        threads: int = 1,
        record: bool = False,
        must_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self._covariance, self._selection, self._scores = covariance, selection, scores
        self._must_stop, self._threads = must_stop, threads
        self._lowest_root = np.inf
        self._most = min(_MOST_FEATURES, int(np.sqrt(memory_limit() / (8 * (threads + 2)))))
        matrix = covariance.values if isinstance(covariance, Dense) else np.zeros((0, 0))
        self._held = (np.arange(len(matrix)), BlockExplorer(matrix, selection, gap=gap, record=record))

    def __getstate__(self) -> dict[str, object]:
        """A cluster's workers only explore."""
        return {"_held": self._held}

    @property
    def revision(self) -> int:
        """Changes when a cluster's workers need a new copy."""
        return len(self._held[0])

    def root(self, threshold: float) -> Node | None:
        required = np.flatnonzero(self._selection.required)
        if (features := self._survivors(threshold)) is None:
            return None
        if len(required):
            features = np.union1d(features, required)
        if threshold >= self._lowest_root:
            # A side search must not have the matrix formed again, which could change its last digits.
            features = np.intersect1d(features, self._held[0])
        if not self.hold(features):
            return None
        self._lowest_root = min(self._lowest_root, threshold)
        return required, features[~self._selection.required[features]]

    def hold(self, features: Indices) -> bool:
        """Make sure that the matrix of these sorted features is in memory, if it fits and time allows."""
        held, blocks = self._held
        if len(held) == self._covariance.size or np.isin(features, held).all():
            return len(features) <= self._most
        if len(held := np.union1d(held, features)) > self._most:
            return False
        if (matrix := principal_block(self._covariance, held, self._must_stop)) is None:
            return False
        self._held = (held, replace(blocks, a=matrix, selection=self._selection.restricted(held)))
        return True

    def explore(self, node: Node, threshold: float, effort: float, halt: Indices) -> Outcome:
        held, blocks = self._held
        if len(held) == 0 or held[-1] == len(held) - 1:
            return blocks.explore(node, threshold, effort, halt)
        included, free = np.searchsorted(held, node[0]), np.searchsorted(held, node[1])
        return blocks.explore((included, free), threshold, effort, halt).renumbered(held)

    def _survivors(self, threshold: float) -> Indices | None:
        """The features that may carry weight in a support that reaches the threshold."""
        scores: Screen | None = self._scores
        while scores is not None:
            features = scores.features[scores.survivors(threshold)]
            if not _RESCREEN_ABOVE < len(features) < _RESCREEN_SHARE * len(scores.features):
                return features
            if len(features) > 3 * self._most:
                return None
            scores = screen(self._covariance, features, scores.k, self._must_stop, self._threads)
        return None
