"""Running a tree to a proof, with a certificate, a checkpoint or a cluster if the user asks for them."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from spca_models._base.cluster import connect
from spca_models._base.errors import UnsupportedError
from spca_models._base.types import Indices
from spca_models._core.families import NOT_CERTIFIABLE
from spca_models._core.run import Run
from spca_models._core.unproved import Obstacle
from spca_models._search.blocks import release_workspace
from spca_models._search.checkpoint import Checkpoint
from spca_models._search.explorer import Explorer
from spca_models._search.ladder import running_late
from spca_models._search.record import certify
from spca_models._search.remote import Cluster
from spca_models._search.rival import Rival
from spca_models._search.tree import Tree

# Another source of bounds gets this share of the time limit; or these seconds, if there can be no search.
_OTHER_BOUNDS_SHARE, _OTHER_BOUNDS_SECONDS = 0.15, 60.0


def prove(
    run: Run[Any],
    explorer: Explorer,
    improve: Callable[[Indices], object] | None = None,
    *,
    certificate: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    cluster: Any = None,
    other_bounds: Callable[[float], object] | None = None,
    heuristic: Callable[[float], object] | None = None,
    rival: Rival | None = None,
) -> None:
    """Search until the run's best answer is proved, or the run must stop.

    Args:
        run: It must already have an answer.
        explorer: The bounds and the branching. For a certificate it must record its children.
        improve: Takes a witness, and offers the run that support or a better one.
        certificate: Whether to put a certificate in the run's fields once the proof is complete.
        checkpoint: A file to resume from if it exists, and to keep up to date.
        cluster: A Dask Client or a scheduler's address.
        other_bounds: Another source of bounds. If the search is still open when much of a time limit has passed, it
            is called once, with the seconds that it may use.
        heuristic: A search for better answers or bounds that takes a share of the work: see `Tree`.
        rival: A second search that takes turns with the explorer's own. For a certificate it must record its steps.
    """
    if certificate:
        check_certifiable(run)
    with ExitStack() as stack:
        stack.callback(release_workspace)
        workers = None if cluster is None else Cluster(explorer, stack.enter_context(connect(cluster)))
        tree = Tree(run, explorer, improve, workers, restart=certificate, heuristic=heuristic, rival=rival)
        if certificate:
            # Ctrl-C skips all that follows the search.
            stack.callback(_explain_missing_certificate, run, tree)
        file = None if checkpoint is None else Checkpoint(checkpoint, run, certificate)
        # The saved search stays on file while there is no time, or no room, to take it over.
        saved = file.resume() if file else None
        tree.start(saved)
        if file:
            file.save(tree.leader or saved)
            stack.callback(lambda: file.save(tree.leader or saved))
        limit = run.settings.time_limit

        def between_rounds() -> None:
            nonlocal other_bounds
            if file:
                file.save_if_due(tree.leader or saved)
            if (
                other_bounds
                and limit
                and running_late(run)
                and not run.closed
                and not (rival and rival.leads)
            ):
                once, other_bounds = other_bounds, None
                once(min(_OTHER_BOUNDS_SHARE * limit, run.remaining))

        tree.search(between_rounds)
    if tree.main is None and not run.closed and not run.must_stop():
        run.notes.append(
            "Too many features survive the screen for a search in memory, so the gap stays open."
        )
        if other_bounds:
            other_bounds(min(run.remaining, _OTHER_BOUNDS_SECONDS))
    if tree.main and tree.main.closed and not run.closed:
        run.notes.append(Obstacle.SINGULAR_BLOCKS)
    if certificate and tree.main and tree.main.closed and not tree.main.overflowed:
        root = tree.main_root
        assert root is not None
        certify(run, tree.main, root)


def _explain_missing_certificate(run: Run[Any], tree: Tree) -> None:
    if tree.leader and tree.leader.overflowed:
        run.notes.append(
            "There is no certificate, as it would not fit in memory. "
            "Use a wider gap, or set SPCA_MEMORY_GB to raise the limit."
        )
    elif not (tree.main and tree.main.closed):
        run.notes.append("There is no certificate, as the search did not finish.")


def check_certifiable(run: Run[Any]) -> None:
    """Refuse a certificate that the checker could not replay."""
    if not run.problem.family.certifiable:
        raise UnsupportedError(NOT_CERTIFIABLE)
    if run.selection.custom is not None:
        raise UnsupportedError("Certificates cover the fields of Constraints, and no cvxpy constraint.")
