"""The convex integer program as a method: its dual bound, beside the neighbourhood search's answer."""

from typing import Literal

import numpy as np

from solvers.solution import Solution
from spca_models._common.heuristics import climb_from, first_answer
from spca_models._formulations.components import read_bound, relaxed_selection
from spca_models._formulations.convex_program import Design, convex_program
from spca_models._formulations.formulation import Formulation, feature_labels
from spca_models._problems import Problem
from spca_models._run import Run

# While a solver runs, its bound gets at least the margin for tolerances that its final bound does.
_WATCH_MARGIN = 1e-6


def build(
    run: Run[Problem],
    *,
    form: Literal["implemented", "full"] = "implemented",
    relaxation: Literal["cr2", "cr1"] = "cr2",
    pieces: int = 40,
    eigenvalues: int = 3,
    strengthen: bool = True,
) -> Formulation:
    """The program on the allowed features. Side constraints act on a fractional z that caps each row of V."""
    problem, kept = run.problem, np.flatnonzero(run.selection.allowed)
    design = Design(form == "full", relaxation == "cr1", pieces, eigenvalues, strengthen)
    design.check_size(len(kept), problem.r)
    first_answer(run)
    z, constraints = relaxed_selection(run)
    model = convex_program(problem._covariance.block(kept), problem.k, problem.r, design)
    model.constraints += [*constraints, model.variables["row_norms"] <= z[kept]]
    model.variables["z"], model.labels = z, {"z": feature_labels(run)}

    def watch(bound: float) -> None:
        if bound > -np.inf:
            run.tighten(bound + _WATCH_MARGIN * max(abs(bound), problem._covariance.largest))

    def read(solution: Solution) -> None:
        read_bound(run, solution)
        if solution.values is not None:
            climb_from(run, kept, np.linalg.norm(solution.values["V"], axis=1))

    return Formulation(
        model, read, watch, "Its optimum is an upper bound. The rows of V are the allowed features."
    )
