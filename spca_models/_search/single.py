"""Branch and bound for one component."""

from functools import partial
from pathlib import Path
from typing import Any, Literal

from spca_models._heuristics.start import polish, warm_start
from spca_models._problems import Problem
from spca_models._run import Run
from spca_models._search.proof import prove
from spca_models._search.screened import ScreenedExplorer


def auto(
    run: Run[Problem], *, certificate: bool = False, checkpoint: str | Path | None = None, cluster: Any = None
) -> None:
    """The Schur-complement search."""
    scores = warm_start(run)
    if scores is None or (run.closed and not certificate):
        return
    settings = run.settings
    explorer = ScreenedExplorer(
        run.problem._covariance,
        run.selection,
        scores,
        settings.gap,
        settings.workers,
        certificate,
        run.must_stop,
    )
    prove(
        run, explorer, partial(polish, run), certificate=certificate, checkpoint=checkpoint, cluster=cluster
    )


def branch_and_bound(run: Run[Problem], *, bounds: Literal["schur", "classic"] = "schur") -> None:
    auto(run)
