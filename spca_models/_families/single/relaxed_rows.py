"""The row tree beside the search of a problem that plain sparse PCA of another matrix relaxes."""

from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any

from spca_models._base.threads import serial_blas
from spca_models._base.types import Indices
from spca_models._core.covariance import Covariance
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.single.start import cheap_bound, polish
from spca_models._search.allowance import Allowance
from spca_models._search.explorer import Node, Outcome, halt_flag
from spca_models._search.row_bound.explorer import RowExplorer
from spca_models._search.row_bound.nodes import Progress, RankedFrontier, RowNode

# The tree aims for this share of the gap. That is below the search's threshold, so reaching it ends the search.
_AIM = 0.9
# The working set could not hold the features that matter for a larger k.
_MOST_PLACES = 600
_POLL_SECONDS = 0.05


class RelaxedRows:
    """Lowers a run's bound in turns with its search. It ends the search if the relaxation has no better answer.

    Args:
        run: It must have an answer by the first turn.
        matrix: Makes a Σ whose largest eigenvalue on each support is at least the run's value there, or gives None.
        improve: Takes a support that is good for that Σ, and offers the run an answer.
    """

    def __init__(
        self, run: Run[Any], matrix: Callable[[], Covariance | None], improve: Callable[[Indices], object]
    ) -> None:
        self._run, self._matrix, self._improve = run, matrix, improve
        self._allowance, self._turns = Allowance(run), self._search()

    def keep_up(self, seconds: float) -> None:
        """Take a turn if one is due, now that the search has done this much more work."""
        if self._allowance.accrue(seconds) and not self._run.must_stop():
            with serial_blas():
                next(self._turns, None)

    def _search(self) -> Iterator[None]:
        """Pauses whenever the allowance is spent, and ends with the tree."""
        run, allowance, selection = self._run, self._allowance, self._run.selection.packing_only()
        if selection.k > _MOST_PLACES or run.best is None or (matrix := self._matrix()) is None:
            return
        relaxed = run.nested(Problem(matrix, selection.k), selection=selection)
        polish(relaxed, run.best.support)
        if relaxed.best is None or (scores := cheap_bound(relaxed)) is None:
            return
        explorer = RowExplorer(matrix, selection, scores, run.settings.gap)

        def aim() -> float:
            return max(each.above(_AIM * run.settings.gap) for each in (run, relaxed))

        root = RowNode.of(explorer.root(aim()), Progress(relaxed.bound, relaxed.best.support))
        frontier, offered = RankedFrontier(aim(), [root]), run.value
        while not frontier.closed and not run.must_stop():
            if relaxed.value > max(offered, run.threshold):
                offered = relaxed.value
                self._improve(relaxed.best.support)
            frontier.threshold = max(frontier.threshold, aim())
            ticket, node = frontier.take()
            outcome = self._explore(explorer, node, frontier.threshold)
            frontier.hand_back(ticket, outcome, 0.0)
            run.nodes += outcome.nodes
            run.tighten(frontier.bound)
            if outcome.witness is not None:
                polish(relaxed, outcome.witness)
                if aim() <= frontier.threshold:  # The witness was rounding error, and would come again.
                    return
            allowance.leads = any(
                isinstance(each, RowNode) and each.progress.leads for each in frontier.waiting[-1:]
            )
            allowance.may_prove = relaxed.value <= run.threshold
            allowance.seconds -= outcome.work or 0.0
            if allowance.seconds <= 0:
                yield

    def _explore(self, explorer: RowExplorer, node: Node, threshold: float) -> Outcome:
        """One round. It has a thread of its own, so that this one can watch the clock."""
        assert isinstance(node, RowNode)
        halt = halt_flag()
        with futures.ThreadPoolExecutor(1, "spca-rows") as pool:
            job = pool.submit(explorer.explore, node, threshold, halt)
            try:
                while not futures.wait([job], _POLL_SECONDS).done and not self._run.must_stop():
                    pass
            finally:
                halt[0] = 1
            return job.result()
