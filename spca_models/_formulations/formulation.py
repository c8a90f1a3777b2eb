"""A built formulation, and how it is handed to a solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solvers.model import Model
from solvers.solution import Solution
from spca_models._backend import run_solver
from spca_models._run import Run

# Solvers' tolerances are absolute. A bound this small beside the matrix's largest entry may be off by the second.
_SMALL_BOUND, _ABSOLUTE_TOLERANCE = 1e-3, 1e-6


@dataclass(eq=False)
class Formulation:
    """A model that maximises, in the problem's own units, and the way back from its solution.

    Attributes:
        model: What the solver sees.
        read: Takes the solver's solution: offers its answers to the run, and tightens the run's bound.
        watch: Takes the solver's bound while it is still running.
        comment: What a reader of an exported file should know.
    """

    model: Model
    read: Callable[[Solution], None]
    watch: Callable[[float], None] | None = None
    comment: str = ""


def solve_formulation(run: Run[Any], formulation: Formulation, solver: str | None = None) -> Solution:
    """Solve within the run's time, and read the solution back. `solver` applies if the user chose none."""
    run.formulation = formulation
    solution = run_solver(run, formulation.model, formulation.watch, solver)
    formulation.model.cuts.extend(solution.cuts)
    run.cuts += len(solution.cuts)
    run.fields["solver"] = solution.solver
    formulation.read(solution)
    return solution


def feature_labels(run: Run[Any]) -> list[str]:
    """The labels that z's entries carry in exported files."""
    return list(run.problem.names or map(str, range(run.problem.p)))


def with_tolerance(bound: float, gap: float = 1e-4) -> float:
    """An integer solver's dual bound, raised by what its tolerances could hide: within the gap, unless it is tiny."""
    if abs(bound) < _SMALL_BOUND:
        return bound + _ABSOLUTE_TOLERANCE
    return bound + min(1e-7, gap / 20) * max(abs(bound), 1e-2) if math.isfinite(bound) else bound
