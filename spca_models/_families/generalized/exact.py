"""The search for generalized problems: is λB − A positive definite on every block of k features?"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from spca_models._base.types import Indices, Mask
from spca_models._core.execution import Solve
from spca_models._core.selection import Selection
from spca_models._core.unproved import Obstacle
from spca_models._families.generalized.definite_core import CoreExplorer
from spca_models._families.generalized.directions import PencilRun, for_each_direction
from spca_models._families.generalized.heuristics import polish, warm_start
from spca_models._families.generalized.pencil import COUPLED, range_seconds, spectrum
from spca_models._families.generalized.problem import GeneralizedProblem
from spca_models._families.generalized.row_bound import PencilRows
from spca_models._search.choice import search_with
from spca_models._search.proof import prove


def load_classic() -> Solve:
    """The classic search. Its kernels compile on import, so only its users import it."""
    from spca_models._families.generalized.classic.search import branch_and_bound

    return branch_and_bound


def search(
    run: PencilRun, *, certificate: bool = False, checkpoint: str | Path | None = None, cluster: Any = None
) -> None:
    """The Schur-complement search for one direction."""
    prepare(run)
    prove_direction(run, certificate, checkpoint, cluster)


def prove_direction(
    run: PencilRun, certificate: bool = False, checkpoint: str | Path | None = None, cluster: Any = None
) -> None:
    """Search from the run's present answer."""
    if run.best is None or (run.closed and not certificate and checkpoint is None):
        return
    problem, required = run.problem, np.flatnonzero(run.selection.required)
    # A search that skips redundant features lists only those with weight, and completes them afterwards.
    skips = not certificate and not (run.selection.linked and _is_definite(problem, run.selection.allowed))
    selection = _without_dependent(problem, run.selection.packing_only()) if skips else run.selection
    redundant = Redundancy(problem, selection)
    explorer = CoreExplorer(
        problem.scaled_a,
        selection,
        problem.scaled_b,
        run.settings.gap,
        redundant=redundant,
        record=certificate,
        completed_in=run.selection if skips and run.selection.linked else None,
    )

    def improve(witness: Indices) -> None:
        support = np.union1d(witness, required)
        if run.settings.warm_start:
            polish(run, support)
        else:
            run.offer(support)
        for feature in redundant.coupled(support)[:1]:
            run.offer(np.append(support, feature))

    rows = None if certificate else PencilRows(run).keep_up
    prove(
        run,
        explorer,
        improve,
        certificate=certificate,
        checkpoint=checkpoint,
        cluster=cluster,
        heuristic=rows,
    )
    run.explain_gap(Obstacle.SINGULAR_B)


auto = for_each_direction(search)


@for_each_direction
def branch_and_bound(
    run: PencilRun,
    *,
    bounds: Literal["schur", "classic"] = "schur",
    branching: str | None = None,
    node_selection: str | None = None,
    certificate: bool = False,
    checkpoint: str | Path | None = None,
    cluster: Any = None,
) -> None:
    """The Schur-complement search, or Yan and Chen's with its branching and node selection rules."""
    rules = {"branching": branching, "node_selection": node_selection}
    records = {"certificate": certificate, "checkpoint": checkpoint, "cluster": cluster}
    search_with(run, bounds, search, load_classic, rules, records)
    run.explain_gap(Obstacle.SINGULAR_B)


@for_each_direction
def local_search(run: PencilRun) -> None:
    """Forward selection and swaps, beside the bound of the whole pencil."""
    warm_start(run)
    _bound(run, seconds=10.0)


def prepare(run: PencilRun, seconds: float = 0.0) -> None:
    """Find an answer, or that there is none, and a cheap bound; see `_bound` for `seconds`."""
    if run.settings.warm_start:
        warm_start(run)
    _bound(run, seconds)


def _bound(run: PencilRun, seconds: float) -> None:
    """Bound the run, or find that no support has any variance under B.

    The whole pencil's eigenvalue is computed as a bound if that takes under `seconds`, or a small part of the
    time limit.
    """
    problem = run.problem
    # Features with variance have the highest merits, so this fails only if none of them fits.
    if run.best is None and not run.offer_best(problem.merits()):
        if run.selection.hereditary:
            run.tighten(-math.inf)
        return
    affordable = seconds if math.isinf(run.remaining) else min(run.remaining / 20, 10.0)
    if range_seconds(problem.p) < affordable and not run.closed and not run.must_stop():
        run.tighten(problem.eigenvalue_range()[1])


@dataclass(frozen=True, eq=False)
class Redundancy:
    """Recognises a feature that is a combination of others, under A as well as B."""

    problem: GeneralizedProblem
    selection: Selection

    def __call__(self, witness: Indices) -> bool:
        """Whether some feature adds nothing to the others, here or in any larger feasible support.

        It is the last, unless rounding let an earlier one in. Either way the search may skip these supports,
        as it meets each of them elsewhere without that feature.
        """
        null, ray = spectrum(*self.problem.blocks(witness))[2:]
        return ray is None and null.size > 0 and not len(self.coupled(witness))

    def coupled(self, support: Indices) -> Indices:
        """The features that A links to a combination without variance: adding one leaves no upper bound."""
        null = spectrum(*self.problem.blocks(support)).null
        pulls = np.abs(null.T @ self.problem.scaled_a[support]).max(axis=0, initial=0.0)
        return np.flatnonzero((pulls > 2 * COUPLED) & self.selection.fitting(support))


def _is_definite(problem: GeneralizedProblem, allowed: Mask) -> bool:
    """Whether B is plainly definite on the allowed features, and they are few enough to find that out at once."""
    if len(features := np.flatnonzero(allowed)) > 1000:
        return False
    return bool(np.linalg.eigvalsh(problem.blocks(features)[1])[0] > 1e-7)


def _without_dependent(problem: GeneralizedProblem, selection: Selection) -> Selection:
    """The selection less each required feature that the other required ones make redundant, and its room."""
    kept = np.zeros(0, np.int64)
    for feature in np.flatnonzero(selection.required):
        if not Redundancy(problem, selection)(np.append(kept, feature)):
            kept = np.append(kept, feature)
            continue
        taken = np.array([feature])
        selection = selection.after(taken).narrowed(forbidden=taken)
    return selection
