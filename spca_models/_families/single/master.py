"""The outer approximation: maximise θ over binary z, where lazy cuts hold θ down to λmax of z's support.

It is Algorithm 1 of Bertsimas, Cory-Wright and Pauphilet, "Solving Large-Scale Sparse PCA to Certifiable (Near)
Optimality", with a valid form of its cut.
"""

from dataclasses import replace
from typing import Literal, TypeAlias

import cvxpy as cp
import numpy as np

from spca_models._base.errors import TooLargeError, UndecidedError
from spca_models._base.threads import serial_blas
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import Candidate
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.single.row_presolve import RowPresolve
from spca_models._families.single.start import polish, warm_start
from spca_models._search.explorer import Explorer
from spca_models._search.row_bound import RowSolver
from spca_models._search.screen import Screen
from spca_models._search.screened import ScreenedExplorer
from spca_models.modelling.cuts.cassini import cassini
from spca_models.modelling.cuts.eigenvalue import eigenvalue_slopes
from spca_models.modelling.cuts.gershgorin import gershgorin
from spca_models.modelling.cuts.row import leaf_cut, row_cut
from spca_models.modelling.master import Master, check_master_size
from spca_models.modelling.posed import Posed, demands_of
from spca_solvers.callbacks import Cut

Discs: TypeAlias = Literal["gershgorin", "cassini"]

# Compiling the discs cannot be interrupted. It takes about this long per entry.
_SECONDS_PER_ENTRY = 1e-6
# The counted work that a changed model's row cut may take.
_ROW_CUT_SECONDS = 1.0


def build(run: Run[Problem], *, discs: Discs | None = "gershgorin", presolve: bool = True) -> Posed:
    """The master. `presolve` also turns on the row cuts, and the search's bounds in cuts and at a solver's nodes."""
    scores = warm_start(run, starts=30) if run.best and not demands_of(run).changed else None
    master = _SingleMaster(run, scores if presolve else None, discs)
    master.owes_row_cut = presolve and master.changed
    return master.posed(master.support_size())


class _SingleMaster(Master[Problem]):
    """The master for one component. It is presolved if it is given the screen's scores.

    Attributes:
        owes_row_cut: Whether the next cuts should bring a row cut. It is all that a changed model has of presolve.
    """

    def __init__(self, run: Run[Problem], scores: Screen | None, discs: Discs | None = None) -> None:
        super().__init__(run, run.bound if run.best else run.problem.first_bound())
        covariance, self._discs = run.problem.covariance, discs
        self._row_cuts: list[Cut] = []
        self._cuts_suffice = self.owes_row_cut = False
        if scores is not None and run.best is not None and not run.must_stop():
            polish(run, run.best.support)
            explorer = ScreenedExplorer(
                covariance, run.selection, scores, run.settings.gap, must_stop=run.must_stop
            )
            if (root := explorer.root(self.threshold)) is not None and explorer.hold(run.best.support):
                merits = np.zeros(covariance.size)
                merits[scores.features] = scores.merits()
                self.presolve(explorer, root, merits)
                if not run.closed:
                    with serial_blas():
                        self._presolve_by_rows(explorer, scores, merits)
        try:
            check_master_size(len(self.kept))
        except TooLargeError:
            if run.must_stop():  # Presolve might have made it fit, and the answer so far should not be lost.
                raise UndecidedError from None
            raise
        self.matrix = covariance.block(self.kept)

    def _presolve_by_rows(self, explorer: Explorer, scores: Screen, merits: Array) -> None:
        """Cut, eliminate and probe by the row bound. Then branch by it, and keep a cut for each leaf."""
        run, rows = self.run, RowPresolve(self.run, lambda: self.threshold, scores, explorer)
        required = np.flatnonzero(run.selection.required)
        if (found := rows.root((required, np.setdiff1d(self.kept, required)))) is None:
            return
        bound, root = found
        self.upper = min(self.upper, max(bound.value, self.threshold))
        run.tighten(self.upper)
        self._row_cuts.append(self.cut(*row_cut(bound, self.upper), "row"))
        root = rows.probed(root)
        self.presolve(explorer, (required, np.setdiff1d(rows.survivors(root), required)), merits)
        if run.closed:
            return
        included, free = root.node
        leaves = rows.leaves(replace(root, node=(included, free[np.isin(free, self.kept)])))
        if len(leaves) > 1:
            for leaf in leaves:
                level = max(leaf.bound, self.threshold)
                cut = leaf_cut(leaf.path, level, self.kept, run.problem.p, self.upper)
                self._row_cuts.append(self.cut(*cut, "row_leaf"))
            self._cuts_suffice = leaves[-1].bound <= self.threshold
            run.tighten(max(leaves[-1].bound, self.threshold))
        assert run.best is not None
        self.kept = np.union1d(self.kept, run.best.support)

    def posed(self, fewest: int = 1) -> Posed:
        """The model with the row cuts. If they prove the bound, no node is pruned without a cut to show for it."""
        posed = super().posed(fewest)
        posed.model.cuts += self._row_cuts
        self.run.cuts += len(self._row_cuts)
        if self._cuts_suffice:
            posed.model.node_rule = None
        return posed

    def constraints_on(self, z: cp.Variable, theta: cp.Variable) -> dict[str, cp.Constraint]:
        """The discs."""
        run, kept = self.run, self.kept
        if self._discs is None or not len(kept):
            return {}
        if _SECONDS_PER_ENTRY * len(kept) ** 2 > run.spare or run.interrupted:
            run.notes.append("There was no time to set up the discs, so the master has none.")
            return {}
        # The discs leave θ room to reach the value of what was discarded, so the master's optimum is a bound.
        room = self.threshold - run.value if self.explorer else 0.0
        arguments = (self.matrix, run.problem.k, z[kept], theta - room, self.upper)
        if self._discs == "cassini":
            return {"cassini": cassini(*arguments)}
        s = cp.Variable(run.problem.p, name="s")
        return {"gershgorin": gershgorin(*arguments, s[kept]), "kept_discs": s <= self.marks(kept)}

    def improve(self, support: Indices) -> None:
        polish(self.run, support)

    def cuts_at(self, candidate: Candidate) -> list[Cut]:
        """θ ≤ λ + Σ g_i z_i, and a closed-set cut."""
        local, slopes = np.searchsorted(self.kept, candidate.support), np.full(self.run.problem.p, np.inf)
        slopes[self.kept] = eigenvalue_slopes(self.matrix, local, self.run.problem.k, self.threshold)
        eigenvalue = self.cut(self.threshold, np.minimum(slopes, self.steepest), "eigenvalue")
        return [eigenvalue, *self.closed_set_cuts(candidate), *self._owed_row_cuts(candidate.support)]

    def _owed_row_cuts(self, support: Indices) -> list[Cut]:
        """The row cut on all features. It uses no threshold, so it holds whatever the objective is."""
        if not self.owes_row_cut:
            return []
        run, self.owes_row_cut = self.run, False
        solver = RowSolver.of(
            run.problem.covariance, run.selection, run.best.support if run.best else support
        )
        with serial_blas():
            bound = solver.solve(lambda: run.must_stop() or solver.work > _ROW_CUT_SECONDS, tolerance=1e-3)
        return [] if bound is None else [self.cut(*row_cut(bound, self.upper), "row")]
