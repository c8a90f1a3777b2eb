"""Posing and solving a Model's formulation under its edits."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

from spca_models._api.methods import METHODS
from spca_models._api.methods.method import Method
from spca_models._api.solve import begin, execute
from spca_models._base.errors import InputError, SolverError, UndecidedError, UnsupportedError
from spca_models._base.options import checked_options, options_of
from spca_models._core.base_problem import BaseProblem, Candidate, SizedProblem
from spca_models._core.constraints import selection_for
from spca_models._core.execution import apply_method, stoppable
from spca_models._core.run import Run
from spca_models._core.selection import Selection
from spca_models._core.settings import GENERAL, Settings
from spca_models.modelling.backend import run_solver
from spca_models.modelling.changed import ChangedProblem, ChangedSolve
from spca_models.modelling.custom import with_constraints
from spca_models.modelling.edits import Amended, Edits
from spca_models.modelling.judge import Judge, JudgedAnswer
from spca_models.modelling.ledger import Ledger
from spca_models.modelling.posed import Demands, Posed
from spca_models.modelling.view import View


@dataclass(eq=False)
class SolvedModel:
    """What a solve leaves behind.

    Attributes:
        run: The run that gives the result.
        amended: The last model that was posed, if one was.
        values: The values of that model's variables, by id.
        duals: The duals of its constraints by name, for an objective in the caller's units.
    """

    run: Run[Any]
    amended: Amended | None = None
    values: Mapping[int, Any] = field(default_factory=dict)
    duals: Mapping[str, Any] = field(default_factory=dict)

    def keep_values(self, point: JudgedAnswer | None) -> None:
        """Keep the answer's values if the model's z is binary, and otherwise the solver's."""
        if self.amended is None:
            return
        posed = self.amended.posed
        if "z" in posed.model.binary:
            self.values = point.values if point else {}
        elif posed.solution is not None:
            self.values = posed.solution.primal or {}
        self.duals = _duals(self.amended)


@dataclass(frozen=True, eq=False)
class ModelJob:
    """A formulation with all that one solve or export needs. `selection` holds the constraints on z alone."""

    method: Method
    problem: BaseProblem
    settings: Settings
    selection: Selection
    edits: Edits

    @classmethod
    def of(
        cls,
        method: Method,
        problem: BaseProblem,
        settings: Settings,
        ledger: Ledger,
        as_written: bool = False,
    ) -> Self:
        """The job for a ledger's changes. Those on z alone join the selection, unless they are to stay `as_written`."""
        if "cardinality" in ledger.removed and isinstance(problem, SizedProblem):
            problem = problem.with_k(problem.p)
        on_z, edits = ledger.split(as_written)
        selection = selection_for(problem, settings.constraints)
        if on_z:
            selection = with_constraints(selection, ledger.z, on_z)
        return cls(method, problem, settings, selection, edits)

    def posed(self, *, changed: bool = False) -> Amended:
        """The model, unsolved. With `changed`, it has no presolve even if the edits would allow that."""
        run = begin(self.problem, self.settings, self.selection)
        amended = None
        if not run.interrupted:
            with suppress(UndecidedError):
                amended = self._pose(run, changed or self.edits.change_the_problem)
        if run.interrupted:
            raise KeyboardInterrupt
        # A master that was stopped before it had any bound has no true limit on its objective.
        if amended is None or (amended.posed.model.separator and run.bound == math.inf and run.must_stop()):
            raise InputError("The model could not be built within its time_limit.")
        if run.best is not None:
            Judge(run, amended).check_valid(run.best)
        return amended

    def solve(self) -> SolvedModel:
        """Solve the model."""
        return self._solve_changed() if self.edits.change_the_problem else self._solve_plain()

    def duals(self, seconds: float, solver: str | None) -> Mapping[str, Any]:
        """The duals by name, from a solve of their own; none if that fails."""
        settings = replace(self.settings, time_limit=None if math.isinf(seconds) else seconds, callback=None)
        run = begin(self.problem, settings, self.selection)
        with stoppable(run), suppress(SolverError):
            amended = self._pose(run, changed=False)
            amended.posed.solution = solution = run_solver(run, amended.posed.model, solver=solver)
            # Clarabel may stall just short of its tolerance, and then gives no duals.
            if solution.duals is None and settings.solver is None and solver != "scs" and not run.must_stop():
                amended.posed.solution = run_solver(run, amended.posed.model, solver="scs")
            return _duals(amended)
        return {}

    def _pose(self, run: Run[Any], changed: bool) -> Amended:
        code = self.method.load()
        assert code.build is not None
        options = checked_options(self.method.name, code.solve, self.settings.options, GENERAL)
        run.demands = Demands(whole=changed or self.edits.view is not None, changed=changed)
        posed = code.build(
            run, **{key: value for key, value in options.items() if key in options_of(code.build)}
        )
        return Amended(self.edits, posed, run.problem.unit)

    def _solve_plain(self) -> SolvedModel:
        """The method runs as it would without a Model, with any strengthening constraints in its formulation."""
        work = self.method.prepared(self.settings.options)
        if self.edits.valid and (path := self.settings.options.get("path")) in ("working_set", "dual"):
            raise UnsupportedError(
                f"path={path!r} solves without the model's own constraints: use path='full'."
            )
        solved = SolvedModel(run := begin(self.problem, self.settings, self.selection))

        def amend(posed: Posed) -> None:
            solved.amended = Amended(self.edits, posed, run.problem.unit)
            for answer in self._guesses(run) if self.edits.valid else []:
                Judge(run, solved.amended).check_valid(answer)

        run.demands = Demands(whole=self.edits.view is not None, amend=amend)
        apply_method(run, work)
        point = None
        if solved.amended is not None and run.best is not None:
            with stoppable(run):
                point = self._judged(run, solved.amended, run.best)
        solved.keep_values(point)
        return solved

    def _judged(self, run: Run[Any], amended: Amended, answer: Candidate) -> JudgedAnswer | None:
        """Check the strengthening constraints at the answer. If z is binary, find the variables' values there."""
        judge, solution = Judge(run, amended), amended.posed.solution
        judge.check_valid(answer)
        if "z" not in amended.posed.model.binary:
            return None
        near = solution.primal if solution else None
        complete = self.edits.view and Judge(run, amended, complete=True).point(answer, near)
        return complete or judge.point(answer, near)

    def _solve_changed(self) -> SolvedModel:
        build = self.method.load().build
        assert build is not None
        self.method.prepared(self.settings.options)
        run = Run(
            ChangedProblem(self.problem.confined_to(self.selection.allowed)), self.settings, self.selection
        )
        solved = SolvedModel(run)
        if unused := sorted(self.settings.options.keys() - options_of(build).keys() - {"path"}):
            run.notes.append(
                f"A changed model is solved once and rounded in its own way, without {', '.join(unused)}."
            )

        def work(run: Run[Any]) -> None:
            plain = begin(self.problem, replace(self.settings, callback=None), self.selection)
            if plain.bound == -math.inf:
                run.tighten(-math.inf)
                return
            if not plain.must_stop():
                solved.amended = self._pose(plain, changed=True)
            run.notes += plain.notes
            run.fields |= plain.fields
            if plain.interrupted:
                run.interrupt()
            elif solved.amended is None:
                run.time_out()
            else:
                changed = ChangedSolve(run, plain, solved.amended)
                try:
                    changed.solve(self._guesses(plain))
                finally:
                    solved.keep_values(changed.point)

        with stoppable(run):
            run.report()
            work(run)
        with stoppable(run):
            run.report(force=True)
        return solved

    def _guesses(self, run: Run[Any]) -> list[Candidate]:
        """Answers to the plain problem: the run's, and a heuristic's unless warm starts are off."""
        answers = [run.best]
        heuristics = {each.name: each for each in METHODS if each.kind == self.problem.kind}
        heuristic = heuristics.get("local_search") or heuristics.get("truncated_power")
        if heuristic and self.settings.warm_start and not run.must_stop():
            seconds = None if math.isinf(run.remaining) else run.remaining / 10
            settings = Settings(time_limit=seconds, threads=self.settings.threads, seed=self.settings.seed)
            search = execute(heuristic, self.problem, settings, self.selection)
            if search.interrupted:
                raise KeyboardInterrupt
            answers.append(search.best)
        return [answer for answer in answers if answer is not None]


def new_view(
    method: Method, problem: BaseProblem, settings: Settings, ledger: Ledger, unlimited: bool
) -> View:
    """The whole formulation without the user's edits, and with k = p if `unlimited`. It keeps earlier variables."""
    settings = replace(settings, time_limit=None, callback=None, start=None, warm_start=False)
    blank = Ledger(ledger.z, removed=frozenset({"cardinality"} if unlimited else ()))
    amended = ModelJob.of(method, problem, settings, blank).posed(changed=True)
    return View.of(amended.posed, amended.unit, ledger.z, ledger.view)


def _duals(amended: Amended) -> dict[str, Any]:
    solution = amended.posed.solution
    found = (solution.duals if solution else None) or {}
    constraints = amended.posed.constraints | amended.constraints
    return {name: amended.scale * found[each.id] for name, each in constraints.items() if each.id in found}
