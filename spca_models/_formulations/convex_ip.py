"""The convex integer program as a method: its dual bound, beside the neighbourhood search's answer."""

from typing import Literal

import numpy as np

from solvers.solution import Solution
from spca_models._common.heuristics import climb_from, first_answer
from spca_models._formulations.components import record_bound, relaxed_selection
from spca_models._formulations.convex_program import Design, convex_program
from spca_models._formulations.formulation import Formulation, feature_labels, with_tolerance
from spca_models._problems import Problem
from spca_models._run import Run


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
            run.tighten(with_tolerance(bound, run.settings.gap))

    def read(solution: Solution) -> None:
        record_bound(run, solution, with_tolerance(solution.bound, run.settings.gap))
        if solution.values is not None:
            climb_from(run, kept, np.linalg.norm(solution.values["V"], axis=1))

    return Formulation(
        model, read, watch, "Its optimum is an upper bound. The rows of V are the allowed features."
    )
