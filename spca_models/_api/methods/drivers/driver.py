"""The steps that every formulation goes through, from its size check to the reading of its solution."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from spca_models._core.execution import Solve
from spca_models._core.run import Run
from spca_models.modelling.formulation import Formulation
from spca_models.modelling.margins import tighten_unless_refuted, with_tolerance
from spca_models.modelling.posed import Posed, pose, solve_posed
from spca_models.modelling.size import Cost, Psd, Size
from spca_solvers.solution import Solution


def _do_nothing(*arguments: Any) -> None:
    return None


@dataclass(frozen=True)
class Driver:
    """A formulation, and the package's help for it.

    Attributes:
        formulate: The formulation. Its keyword-only parameters are the method's options.
        size: `size(run, **options)`, what the model will cost.
        solver: The default solver, if it is not the one that suits the size.
        prepare: Finds a first answer.
        attach: Gives the posed model its start, and its ways to read a solution.
        on_timeout: Runs if the model could not be set up within the time limit.
    """

    formulate: Callable[..., Formulation]
    size: Callable[..., Size | Cost]
    solver: str | None = None
    prepare: Callable[[Run[Any]], object] = _do_nothing
    attach: Callable[[Run[Any], Posed], None] = _do_nothing
    on_timeout: Callable[[Run[Any]], object] = _do_nothing

    def functions(self) -> tuple[Solve, Callable[..., Posed]]:
        """The method's `solve` and `build`."""

        @functools.wraps(self.formulate)
        def solve(run: Run[Any], **options: Any) -> None:
            size = self.size(run, **options)
            solver = run.settings.solver or self.solver or size.solver(run)
            size.check(solver)
            self.prepare(run)
            if not size.may_build(run, solver):
                self.on_timeout(run)
            elif not run.interrupted:
                solve_posed(run, self._posed(run, options), solver)

        @functools.wraps(self.formulate)
        def build(run: Run[Any], **options: Any) -> Posed:
            (size := self.size(run, **options)).check()
            self.prepare(run)
            posed = self._posed(run, options)
            posed.size = size
            return posed

        return solve, build

    def _posed(self, run: Run[Any], options: dict[str, Any]) -> Posed:
        posed = pose(run, self.formulate, **options)
        self.attach(run, posed)
        return posed


def model_size(method: str, p: int, psd: Psd = "exact") -> Size:
    """The size of a method's whole model on p features."""
    matrices, cones = (0, 0) if method == "daspremont" else (2, int(psd == "exact"))
    if method.startswith("daspremont"):
        matrices, cones = matrices + p + 1, cones + 2 * p
    elif method == "doubly_nonnegative":
        matrices, cones = matrices + 1, cones + 1
    elif method == "row_sdp":
        matrices += 3
    return Size(f"The {method!r} model of {p:,} features", p + matrices * p * (p + 1) // 2, cones, p)


def size_of(method: str) -> Callable[..., Size]:
    """The `Driver.size` of a method that `model_size` knows."""
    return lambda run, psd="exact", **_: model_size(method, run.problem.p, psd)


def read_exactly(run: Run[Any], posed: Posed, offer: Callable[[Solution], None]) -> None:
    """Read an integer model whose optimum is the problem's. `offer` takes the answer from a solution."""

    def tighten(bound: float) -> None:
        tighten_unless_refuted(run, with_tolerance(bound, run.settings.gap))

    def read(solution: Solution) -> None:
        offer(solution)
        tighten(solution.bound)

    posed.read, posed.watch, posed.exact = read, tighten, True


def then_improve(run: Run[Any], posed: Posed, improve: Callable[[dict[str, Any]], None]) -> None:
    """After a solution is read, look for answers near its values, unless warm starts are off."""
    first = posed.read

    def read(solution: Solution) -> None:
        first(solution)
        if solution.values is not None and run.settings.warm_start:
            improve(solution.values)

    posed.read = read


def start_from_best(run: Run[Any], posed: Posed) -> None:
    """Mark a model as exact, and start the solver from the run's answer."""
    posed.exact = True
    if run.best is not None:
        posed.model.start = posed.values_at(run.best)
