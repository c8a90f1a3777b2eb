"""The semidefinite model for disjoint supports as a method."""

import numpy as np

from spca_models._api.methods.drivers.driver import Driver, read_exactly
from spca_models._base.errors import SolverError
from spca_models._base.linalg import indicator
from spca_models._core.run import Run
from spca_models._families.disjoint.heuristics import start
from spca_models._families.disjoint.problem import DisjointProblem
from spca_models.formulations import disjoint
from spca_models.modelling.posed import Posed
from spca_models.modelling.size import Size
from spca_solvers.solution import Solution, Status


def _size(run: Run[DisjointProblem]) -> Size:
    p, r = run.problem.p, run.problem.r
    return Size(f"The semidefinite model of {p:,} features", r * p * (2 * p + 1), advice="Use method 'auto'.")


def _attach(run: Run[DisjointProblem], posed: Posed) -> None:
    problem, model = run.problem, posed.model
    members = [f"{t}_{label}" for t in range(problem.r) for label in model.labels["z"]]
    model.labels = {**model.labels, "member": members}
    if run.best is not None:
        groups = problem.groups(run.best)
        marks = np.array([indicator(problem.p, group) for group in groups])
        model.start = {"z": marks.sum(axis=0), "member": marks}

    def offer(solution: Solution) -> None:
        if solution.status is Status.INFEASIBLE and run.best:
            raise SolverError(f"{solution.solver} found the model infeasible, though it has a solution.")
        if solution.values is not None:
            groups = [np.flatnonzero(row > 0.5) for row in solution.values["member"]]
            if all(map(len, groups)):
                run.accept(problem.assemble(groups))

    read_exactly(run, posed, offer)


solve, build = Driver(disjoint.build, _size, "scip", start, _attach).functions()
