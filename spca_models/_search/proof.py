"""Running a tree to a proof."""

from collections.abc import Callable
from typing import Any

from spca_models._run import Run
from spca_models._search.blocks import release_workspace
from spca_models._search.explorer import Explorer
from spca_models._search.tree import Tree
from spca_models._types import Indices


def prove(
    run: Run[Any],
    explorer: Explorer,
    improve: Callable[[Indices], object] | None = None,
    *,
    certificate: bool = False,
    checkpoint: Any = None,
    cluster: Any = None,
) -> None:
    """Search until the run's best answer is proved, or the run must stop. The run must have an answer."""
    try:
        Tree(run, explorer, improve, restart=certificate).search()
    finally:
        release_workspace()
