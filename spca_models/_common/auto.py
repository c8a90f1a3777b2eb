"""The default method for a common support."""

from pathlib import Path
from typing import Any

from spca_models._common.search import branch_and_bound
from spca_models._problems import Problem
from spca_models._run import Run


def auto(run: Run[Problem], *, checkpoint: str | Path | None = None, cluster: Any = None) -> None:
    """Heuristics, bounds and search."""
    branch_and_bound(run, checkpoint=checkpoint, cluster=cluster)
