"""Relaxation (20) on a working set that grows until the features outside it have nothing to add.

The explicit dual supplies the first set and the first levels. Every round's bound is valid.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from solvers.solution import Status
from spca_models._errors import TooLargeError
from spca_models._formulations.lifted import Lifted, lift, lift_above
from spca_models._formulations.working_set import build
from spca_models._linalg import top_indices
from spca_models._problems import Problem
from spca_models._relaxations.conic import solve_with_cuts
from spca_models._relaxations.dual import DualPoint, most_entries
from spca_models._relaxations.entries import largest_entries
from spca_models._relaxations.rounding import Relaxed
from spca_models._relaxations.size import Psd, Size
from spca_models._run import Run
from spca_models._types import Array

_NEGLIGIBLE = 1e-5
_FIRST_STEP = 0.3
_LEVELS = 4
# A round adds the features that its solution used, and this share of the set in those that came closest.
_GROWTH = 0.25
_IN_USE = 1e-2


class WorkingSet:
    """The features that are modelled in full, those of them that a solution has used, and the range of levels.

    The block holds the entries above the lowest level, which must come to lie below the price of ‖X‖₁.
    """

    def __init__(self, run: Run[Problem], dual: DualPoint) -> None:
        self._run, self._entries, self._log_weights = run, dual.entries, dual.log_weights
        self._relaxed = dual.relaxed
        self._inside = np.zeros(run.problem.p, bool)
        self._grow(dual.z, min(int(1.5 * (dual.z > _IN_USE).sum()), 8 * run.problem.k) + 5)
        self._used = self._inside & (dual.z > _IN_USE)
        top = float(dual.entries.magnitudes[0]) if len(dual.entries.magnitudes) else dual.price
        self._step = _FIRST_STEP * max(min(top - dual.price, dual.price), 1e-4 * top)
        self._level = max(dual.price - self._step, dual.entries.floor)
        self._top_level = dual.price + self._step / 2

    def solve(self, psd: Psd, cuts: int = 0, row_inequality: bool = False) -> Relaxed:
        """Solve rounds until one is exact, or the next would not fit in the time or the memory."""
        run = self._run
        self._relaxed = replace(self._relaxed, converged=False)
        while not run.must_stop() and (block := self._block(psd, whole=psd == "exact" or cuts > 0)):
            X, solver = block
            levels = np.linspace(self._level, self._top_level, _LEVELS).tolist()
            model = build(
                run, X, self._inside, {level: self._excess(level) for level in levels}, row_inequality
            )
            solution, bound = solve_with_cuts(run, model, solver, cuts)
            self._relaxed = replace(self._relaxed, bound=min(bound, self._relaxed.bound))
            if solution.values is None or solution.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
                break
            z = solution.values["z"]
            self._relaxed = replace(self._relaxed, z=z)
            run.offer_best(z)
            outside = int((solution.values["outside"] > _NEGLIGIBLE).sum())
            earnings = solution.values["earnings"].sum()
            if (not outside and earnings <= _NEGLIGIBLE * abs(bound)) or self._relaxed.bound <= run.threshold:
                return replace(self._relaxed, converged=solution.status is Status.OPTIMAL)
            newly_used = self._inside & ~self._used & (z > _NEGLIGIBLE)
            self._used |= newly_used
            if outside:
                self._grow(z, outside + int(_GROWTH * self._inside.sum()))
            elif not newly_used.any() and not self._lower_level():
                break
        return self._relaxed

    def _block(self, psd: Psd, whole: bool) -> tuple[Lifted, str] | None:
        """The working set's X and the solver for it, if they fit."""
        run, members = self._run, np.flatnonzero(self._inside)
        first, second, _ = self._entries.above(self._level)
        pairs = len(members) ** 2 if whole else 2 * int((self._inside[first] & self._inside[second]).sum())
        name = f"A working set of {len(members):,} features"
        size = Size(name, 3 * run.problem.p + pairs, int(psd == "exact"), len(members))
        solver = size.solver(run)
        try:
            size.check(solver)
        except TooLargeError:
            run.notes.append(f"{name} would not fit in memory, so the bound may be loose.")
            return None
        if size.blind_seconds(solver) > run.remaining:
            run.time_out()
            return None
        matrix = run.problem._covariance.block(members)
        return lift(matrix, psd) if whole else lift_above(matrix, self._level, psd), solver

    def _excess(self, level: float) -> Array:
        """The norm of each row's parts of the excesses. Rows in use take no part of a pair with a row outside."""
        first, second, excess = self._entries.above(level)
        excess = np.where(self._inside[first] & self._inside[second], 0.0, excess)
        share = expit(self._log_weights[first] - self._log_weights[second])
        share = np.where(self._used[first], 0.0, np.where(self._used[second], 1.0, share))
        own, other, p = 2 * excess * share, 2 * excess * (1 - share), len(self._inside)
        return np.sqrt(np.bincount(first, own**2, p) + np.bincount(second, other**2, p))

    def _grow(self, z: Array, count: int) -> None:
        others = np.flatnonzero(~self._inside & self._run.selection.allowed)
        if len(others):
            self._inside[others[top_indices(z[others], count)]] = True

    def _lower_level(self) -> bool:
        """Lower the level by a growing step, reading more entries if need be. False if there is no room."""
        previous, self._step = self._level, 2 * self._step
        level = max(previous - self._step, 0.0)
        if level < self._entries.floor:
            self._entries = largest_entries(self._run, most_entries(), level) or self._entries
        self._level = max(level, self._entries.floor)
        return self._level < previous
