"""What every outer approximation shares: maximise θ over binary z, under lazy cuts, with the search's bounds.

A kind of problem supplies the cuts at a support, and a way to improve an answer.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

import cvxpy as cp
import numpy as np

from spca_models._base.errors import SolverError
from spca_models._base.linalg import eigen_seconds, indicator
from spca_models._base.memory import check_memory
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import BaseProblem, Candidate
from spca_models._core.run import Run
from spca_models._search.explorer import Explorer, Node
from spca_models._search.presolve import closes, judge, probe
from spca_models.modelling.cuts.closed_set import smallest_closed_set
from spca_models.modelling.expressions import variables_in
from spca_models.modelling.formulation import Formulation, Instance
from spca_models.modelling.margins import tighten_unless_refuted, with_tolerance
from spca_models.modelling.posed import Posed, demands_of, pose
from spca_models.modelling.statement import flattened
from spca_solvers.callbacks import Cut, NodeRule, Verdict
from spca_solvers.solution import Solution, Status

P = TypeVar("P", bound=BaseProblem)

# What keeps λ clear of an eigenvalue's rounding error, relative to the eigenvalue or the largest entries.
_CLEARANCE = 1e-9

_COMMENT = "Presolve has removed only supports that are worth at most {!r}."
_PRUNED = "\nA row named proved_bound holds the bound that pruning at the nodes established."


def check_master_size(size: int) -> None:
    """Refuse a master on too many features."""
    check_memory(400.0 * size**2, f"A master on {size:,} features", "Use the default method instead.")


class Master(ABC, Generic[P]):
    """Gives a solver its cuts at integer points and its advice at nodes, and reads its bound.

    Attributes:
        kept: The features that presolve left.
        explorer: The search's bounds, once presolve has run.
        upper: The bound on θ.
        changed: Whether the model may have another objective, or constraints on θ. There is no presolve then.
        discarded: No support that presolve or a node's verdict has discarded exceeds this value.
    """

    def __init__(self, run: Run[P], upper: float) -> None:
        self.run, self.upper, self.changed = run, upper, demands_of(run).changed
        self._level: float | None = None
        self.kept = np.flatnonzero(run.selection.allowed)
        self.explorer: Explorer | None = None
        self.discarded = -math.inf
        self._pruned_at_nodes = False
        self._largest_slope = 0.0
        self._start_cuts_at: tuple[bytes, float] | None = None

    @abstractmethod
    def cuts_at(self, candidate: Candidate) -> list[Cut]:
        """Cuts that every support obeys, and that hold θ to the threshold at this one."""

    @abstractmethod
    def improve(self, support: Indices) -> None:
        """Offer the run a support, or a better one near it. It may break the side constraints.

        This is a heuristic, so it is not called when warm starts are off.
        """

    @property
    def threshold(self) -> float:
        """λ: half of the gap above the best answer. The solver gets the rest.

        In a changed model any support may be the best, so λ is just above the value of the one being cut off.
        """
        return self.run.above(self.run.settings.gap / 2) if self._level is None else self._level

    @property
    def steepest(self) -> float:
        """The slope that takes θ from λ to its bound. No cut needs a steeper one."""
        return max(self.upper - self.threshold, 0.0)

    def marks(self, features: Indices) -> Array:
        """The indicator of some features."""
        return indicator(self.run.problem.p, features)

    def cut(self, base: float, slopes: Array, name: str) -> Cut:
        """θ ≤ base + Σ slopes_i z_i."""
        self._largest_slope = max(self._largest_slope, float(np.abs(slopes).max(initial=0.0)))
        return Cut({"theta": np.array(1.0), "z": -slopes}, base, name)

    def presolve(self, explorer: Explorer, root: Node, merits: Array) -> None:
        """Keep only the best answer's features, and those of the root that survive probing."""
        if self.changed:
            return
        run, (required, free) = self.run, root
        assert run.best is not None
        self.explorer, self.discarded = explorer, self.threshold
        self.upper = max(self.upper, self.discarded)
        survivors = probe(explorer, required, free[np.argsort(merits[free])], self.discarded, run.must_stop)
        self.kept = np.union1d(survivors, run.best.support)
        if len(self.kept) == len(run.best.support):  # Only parts of the best answer are left.
            run.tighten(max(self.discarded, self.support_bound(run.best)))

    def support_bound(self, candidate: Candidate) -> float:
        """The most that a candidate's support may be worth, but for the rounding that the run allows for."""
        return candidate.value

    def constraints_on(self, z: cp.Variable, theta: cp.Variable) -> dict[str, cp.Constraint]:
        """Further constraints, by name. A variable named s among them is binary."""
        return {}

    def posed(self, fewest: int = 1) -> Posed:
        """The model over supports of at least `fewest` features, with the cuts at the best answer."""
        run = self.run

        def formulate(instance: Instance) -> Formulation:
            z, theta = instance.z, cp.Variable(name="theta")
            further = self.constraints_on(z, theta)
            selectors = [each for each in variables_in(flattened(further).values()) if each.name() == "s"]
            constraints = {
                "theta_bound": theta <= self.upper,
                "kept": z <= self.marks(self.kept),
                "fewest": cp.sum(z) >= fewest,
            }
            return Formulation(theta, constraints | further, binary=[z, *selectors], value=theta)

        posed = pose(run, formulate, True)  # `separate` adds the conflicts.
        model = posed.model
        model.separator, posed.largest_slope = self.separate, abs(self.upper)
        model.node_rule = NodeRule("z", self.decide) if self.explorer else None
        # The cuts at a support take two eigendecompositions, and a solver begins by asking for them.
        setup_seconds = 2 * eigen_seconds(run.selection.k)
        if run.best is not None and setup_seconds <= run.spare and not self.changed:
            model.start = {"z": self.marks(run.best.support), "theta": np.array(run.value)}
            model.cuts = self.separate(model.start)
            self._start_cuts_at = (run.best.support.tobytes(), self.threshold)
            run.cuts += len(model.cuts)

        def read(solution: Solution) -> None:
            if solution.status is Status.INFEASIBLE and run.best and not self._pruned_at_nodes:
                raise SolverError(f"{solution.solver} found the master infeasible, though it has a solution.")
            self.take_bound(solution.bound)
            if self._pruned_at_nodes and math.isfinite(run.bound):
                model.cuts.append(Cut({"theta": np.array(1.0)}, run.bound, "proved_bound"))
                posed.comment += _PRUNED

        posed.comment = _COMMENT.format(self.discarded * run.problem.unit) if self.explorer else ""
        posed.read, posed.watch, posed.exact, posed.setup_seconds = read, self.take_bound, True, setup_seconds
        return posed

    def support_size(self, fewest: int = 1) -> int:
        """How many features to ask for. One more never lowers the value, so without side constraints, k."""
        selection = self.run.selection
        return fewest if selection.constrained or self.changed else min(selection.k, len(self.kept))

    def take_bound(self, bound: float) -> None:
        """Take the solver's bound, which speaks only of the supports that were not discarded."""
        if not math.isnan(bound):
            tighten_unless_refuted(self.run, max(self.widened(bound), self.discarded))

    def widened(self, bound: float) -> float:
        """The solver's bound, raised by what its tolerances could hide in the cuts so far."""
        return with_tolerance(bound, self.run.settings.gap, self._largest_slope)

    def separate(self, point: Mapping[str, Array]) -> list[Cut]:
        """The cuts at an integer point. They need not be tight there, so answers come from eigenvalues, never θ."""
        run, support = self.run, np.flatnonzero(point["z"] > 0.5)
        if self._start_cuts_at == (support.tobytes(), self.threshold):
            return []
        if len(conflicts := run.selection.conflicts_among(support)):
            return [
                Cut({"z": self.marks(pair)}, 1.0, "conflict") for pair in conflicts.feature.reshape(-1, 2)
            ]
        # A solver's tolerance can let a support through that is not quite feasible.
        if not run.selection.allows(support) or (candidate := run.problem.evaluate(support)) is None:
            return [Cut({"z": 2 * self.marks(support) - 1}, len(support) - 1, "infeasible")]
        if self.changed:
            self._level = min(self.support_bound(candidate), self.upper) + _CLEARANCE * max(
                abs(candidate.value), 1.0
            )
        elif run.accept(candidate) and self.explorer:
            self._offer(support)
        return self.cuts_at(candidate)

    def closed_set_cuts(self, candidate: Candidate) -> list[Cut]:
        """θ ≤ λ + (bound − λ) Σ_{i∈I} (1 − z_i), for a small part I of the support that no better one holds."""
        if (explorer := self.explorer) is None:
            return []

        def closed(included: Indices) -> bool:
            free = np.setdiff1d(self.kept, included, assume_unique=True)
            return not self.run.must_stop() and closes(explorer, included, free, self.threshold)

        ranked = candidate.support[np.argsort(-np.abs(candidate.vectors[:, 0]))]
        if (part := smallest_closed_set(ranked, closed)) is None:
            return []
        slopes = self.steepest * self.marks(part)
        return [self.cut(self.threshold + slopes.sum(), -slopes, "closed_set")]

    def decide(self, lower: Array, upper: Array) -> Verdict:
        """Prune, fix and branch at a node by the search's bounds."""
        assert self.explorer is not None
        included, free = np.flatnonzero(lower > 0.5), np.flatnonzero((upper > 0.5) & (lower < 0.5))
        threshold = None
        while threshold != self.threshold:
            if self.run.must_stop():
                return Verdict()
            threshold = self.threshold
            judgement = judge(self.explorer, included, free, threshold)
            if judgement.witness is not None:
                self._offer(judgement.witness)
        zeros = np.setdiff1d(free, judgement.free)
        if judgement.closed or len(zeros):
            self.discarded, self._pruned_at_nodes = self.threshold, True
        return Verdict(judgement.closed, zeros.tolist(), judgement.pivot)

    def _offer(self, support: Indices) -> None:
        if self.run.settings.warm_start:
            self.improve(support)
        else:
            self.run.offer(support)
