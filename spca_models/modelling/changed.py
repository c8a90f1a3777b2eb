"""Solving a changed model: its bound is the solver's, and its answer is real loadings that meet every edit."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from spca_models._base.errors import InputError, SolverError
from spca_models._base.linalg import fix_signs, indicator
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import BaseProblem, Candidate
from spca_models._core.covariance import Covariance
from spca_models._core.run import Run
from spca_models._core.unproved import Obstacle
from spca_models.modelling.backend import run_solver
from spca_models.modelling.edits import Amended
from spca_models.modelling.expressions import is_whole, variables_in
from spca_models.modelling.feasible import round_to_support
from spca_models.modelling.judge import Judge, JudgedAnswer, Values
from spca_models.modelling.margins import with_cone_tolerance, with_tolerance
from spca_models.modelling.posed import call_solver
from spca_models.modelling.size import can_set_up
from spca_models.modelling.statement import products_of
from spca_solvers.registry import BACKENDS
from spca_solvers.solution import Solution, Status

# The rewards for X's nearness to its leading eigenvectors, round by round, beside an objective near 1.
_REWARDS = (0.0, 0.01, 0.1, 0.3, 1.0, 1.0, 3.0, 3.0, 10.0, 10.0, 30.0, 100.0, 100.0, 1000.0)
# A bound this far below an answer, relative to its size, is not owed to tolerances.
_REFUTED = 1e-4
# SCIP may report an unbounded model by a point whose value is its infinity, 1e20.
_SOLVERS_INFINITY = 1e19

_NO_ANSWER = "No loadings were found that meet every constraint, though the model's own variables can."
_NO_LOADINGS = (
    "The model's best point does not stand for real loadings, so the answer is the best found near it."
)


class ChangedProblem(BaseProblem):
    """What the run of a changed model works on. Its values are the new objective's, in the caller's units.

    It knows no answer and no bound by itself, so nothing that holds only for the plain problem can reach its run.
    """

    def __init__(self, plain: BaseProblem) -> None:
        self._plain, self._names, self.unit = plain, plain.names, 1.0

    @property
    def p(self) -> int:
        return self._plain.p

    @property
    def r(self) -> int:
        return self._plain.r

    @property
    def kind(self) -> str:
        return self._plain.kind

    @property
    def most_features(self) -> int:
        return self._plain.most_features

    def evaluate(self, support: Indices) -> None:
        return None

    def first_bound(self) -> float:
        return math.inf

    def merits(self) -> Array:
        return self._plain.merits()

    def feature_covariance(self) -> Covariance:
        return self._plain.feature_covariance()

    def _fingerprint_parts(self) -> list[Any]:
        raise NotImplementedError("A changed model has no certificate and no checkpoint.")

    def result_fields(self, best: Candidate) -> dict[str, Any]:
        return self._plain.result_fields(best)


class ChangedSolve:
    """One solve of a changed model.

    Attributes:
        point: The best answer, with the values of the model's variables.
    """

    def __init__(self, run: Run[ChangedProblem], plain: Run[Any], amended: Amended) -> None:
        """`plain` is the run that the model was posed for. Its answers are only candidates."""
        self._run, self._plain, self._amended, self._posed = run, plain, amended, amended.posed
        self._judge = Judge(run, amended)
        self.point: JudgedAnswer | None = None

    def solve(self, guesses: list[Candidate]) -> None:
        """Judge the guesses, solve, and look for answers near the solver's point."""
        run, posed = self._run, self._posed
        for guess in guesses:
            self._offer(guess, None)
        model = posed.model
        whole_numbers = any(is_whole(each) for each in variables_in([model.objective, *model.constraints]))
        branches = model.binary or model.sos2 or model.quadratics or whole_numbers
        solver = run.settings.solver or (
            "scip" if branches else posed.size.solver(run) if posed.size else None
        )
        if posed.size and solver and not posed.size.may_build(run, solver):
            return
        if run.interrupted or not can_set_up(run, "The model", posed.setup_seconds):
            return
        posed.watch = self._watch
        solution = call_solver(run, posed, solver)
        if solution.status is Status.UNBOUNDED or (solution.objective or 0.0) >= _SOLVERS_INFINITY:
            raise InputError("The changed model is unbounded: bound the variables of its objective.")
        bound = self._with_margin(solution.bound) if BACKENDS[solution.solver].integers else solution.bound
        self._tighten(bound)
        if solution.primal is not None and solution.values is not None:
            self._round(solution)
        run.restate(run.best, math.inf)
        if not self._tighten(bound):
            raise SolverError(
                f"{solution.solver} failed: its bound is below an answer that meets every constraint."
            )
        if solution.status is Status.OPTIMAL and not run.closed and not run.must_stop():
            self._explain_gap(solution)

    def _watch(self, bound: float) -> None:
        self._tighten(self._with_margin(bound))

    def _with_margin(self, bound: float) -> float:
        largest = self._posed.largest_slope
        return max(with_cone_tolerance(bound), with_tolerance(bound, self._run.settings.gap, largest))

    def _tighten(self, bound: float) -> bool:
        """Take a bound on the solver's objective, unless an answer refutes it."""
        run, scale = self._run, self._amended.scale
        if run.best and bound * scale < run.value - _REFUTED * max(abs(run.value), scale):
            return False
        run.tighten(bound * scale)
        return True

    def _explain_gap(self, solution: Solution) -> None:
        run, scale = self._run, self._amended.scale
        if run.best is None:
            run.notes.append(_NO_ANSWER)
        elif self._posed.exact and solution.objective is not None:
            short = solution.objective * scale - run.value > _REFUTED * max(abs(run.value), scale)
            run.notes.append(_NO_LOADINGS if short else Obstacle.SOLVER_TOLERANCE)

    def _round(self, solution: Solution) -> None:
        assert solution.primal is not None
        assert solution.values is not None
        supports = list(self._supports(solution.values["z"]))
        for support in supports:
            self._offer_on(support, solution.primal)
        # Unless the edits hold the products of loadings, a support's leading eigenvectors are its best answer.
        amended = self._amended
        held = {each.id for each in variables_in([amended.objective, *amended.added.values()])}
        products = {each.id for each in products_of(self._posed.formulation)}
        if products and (amended.edits.separators or held & products or self._run.best is None):
            for support in supports:
                self._lower_rank(support, solution)

    def _supports(self, z: Array) -> Iterator[Indices]:
        """The support that z marks, or else several roundings of it."""
        if "z" in self._posed.model.binary:
            yield np.flatnonzero(z > 0.5)
            return
        self._run.fields["z"] = z.clip(0, 1)
        rounded = self._plain.nested(self._plain.problem, selection=self._plain.selection)
        rounded.restate(None, math.inf)
        round_to_support(rounded, z)
        if rounded.best is not None:
            full = rounded.best.support
            ranked = full[np.argsort(-z[full], kind="stable")]
            sizes = {len(full), int((z > 0.5).sum()), math.ceil(z.sum() - 1e-3), int((z > 1e-3).sum())}
            for size in sorted((each for each in sizes if 1 <= each <= len(full)), reverse=True):
                if self._run.selection.allows(support := np.sort(ranked[:size])):
                    yield support

    def _offer_on(self, support: Indices, values: Values) -> bool:
        """Offer a support's best loadings, and those nearest to a point's. True if the latter meet the edits."""
        problem = self._plain.problem
        if not len(support) or (best := problem.evaluate(support)) is None:
            return False
        self._offer(best, values)
        vectors = self._loadings_in(values)
        nearest = None if vectors is None else problem.answer_near(support, vectors[support])
        return nearest is not None and self._offer(nearest, values)

    def _loadings_in(self, values: Values) -> Array | None:
        """The loadings that a point suggests, of shape (p, r)."""
        formulation, r = self._posed.formulation, self._posed.instance.r
        if formulation.loadings is not None:
            return np.reshape(values[formulation.loadings.id], (-1, r))
        products = products_of(formulation)
        leading = [np.linalg.eigh(values[each.id])[1][:, ::-1][:, : r // len(products)] for each in products]
        return np.hstack(leading) if leading else None

    def _lower_rank(self, support: Indices, solution: Solution) -> None:
        """Solve again on one support, with a growing reward for an X of low rank, until its loadings fit."""
        run, model = self._run, self._posed.model
        assert solution.primal is not None
        values, products = solution.primal, products_of(self._posed.formulation)
        marks = {name: values[model.variables[name].id] for name in model.binary}
        marks["z"] = indicator(run.problem.p, support)
        fixed = [*model.constraints, *(model.variables[name] == each for name, each in marks.items())]
        for reward in _REWARDS:
            if run.closed or run.must_stop() or (vectors := self._loadings_in(values)) is None:
                return
            parts = zip(products, np.hsplit(vectors, len(products)), strict=True)
            nearness = sum(cp.sum(cp.multiply(part @ part.T, X)) for X, part in parts)
            objective = cp.Maximize((model.objective.expr + reward * nearness) / (1 + reward))
            restricted = replace(model, objective=objective, constraints=fixed, binary=(), start=None)
            restricted.duals_beside_cuts = False
            search = run.nested(run.problem, solver=None, solver_options={}, gap=1e-8, verbose=False)
            try:
                found = run_solver(search, restricted).primal
            except SolverError:
                return
            if found is None or self._offer_on(support, found):
                return
            values = found

    def _offer(self, answer: Candidate, near: Values | None) -> bool:
        """Keep the answer if it meets the edits and is the best so far. True if it meets them."""
        run, met = self._run, False
        signed = self._posed.formulation.loadings is not None
        usual = fix_signs(answer.vectors)
        for vectors in (usual, answer.vectors, -usual) if signed else (answer.vectors,):
            if (point := self._judge.point(replace(answer, vectors=vectors), near)) is None:
                continue
            self._judge.check_valid(point.answer)
            met = True
            if point.objective > run.value:
                self.point, bound = point, run.bound
                # An answer may pass a bound by the tolerance of its constraints.
                run.restate(run.best, max(bound, point.objective))
                run.accept(replace(point.answer, value=point.objective))
                if signed:  # The edits may depend on the sign, so the result keeps it.
                    run.fields["loadings"] = np.zeros((run.problem.p, vectors.shape[1]))
                    run.fields["loadings"][answer.support] = vectors
        return met
