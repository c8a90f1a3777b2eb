"""The convex integer program as a method. Every bound that it reports is the program's, so more time never hurts."""

import functools
from typing import Any

import numpy as np

from spca_models._api.methods.drivers.driver import Driver
from spca_models._api.methods.drivers.subproblems import program_cost
from spca_models._base.linalg import eigen_seconds
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.common_support.heuristics import climb_from, first_answer
from spca_models._families.common_support.root import diagonal
from spca_models.formulations import convex_ip
from spca_models.formulations.convex_ip import Design, SplitSpectrum
from spca_models.formulations.convex_ip_projected import projected_program
from spca_models.modelling.formulation import Formulation, Instance
from spca_models.modelling.margins import proved_bound, tighten_unless_refuted, with_cone_tolerance
from spca_models.modelling.posed import Posed, covered_features
from spca_models.modelling.size import Cost
from spca_solvers.solution import Solution


def _design(form: str = "", relaxation: str = "", **options: Any) -> Design:
    return Design(form == "full", relaxation == "cr1", **options)


def _cost(run: Run[Problem], *, projected: bool = False, **options: Any) -> Cost:
    return program_cost(_design(**options), len(covered_features(run)), run.problem.r, projected=projected)


def _projected(instance: Instance, **options: Any) -> Formulation:
    matrix, z = instance.block(instance.features), instance.z[instance.features]
    return projected_program(matrix, instance.k, instance.r, _design(**options), z)


def _tighten(run: Run[Problem], bound: float) -> None:
    """Take a bound before the solver has ended, with at least the margin that its final bound gets."""
    tighten_unless_refuted(run, with_cone_tolerance(bound, run.problem.covariance.largest))


def _begin(run: Run[Problem], design: Design) -> None:
    """Find a first answer, and take what the program's two families of cuts prove without a solver."""
    problem, features = run.problem, np.flatnonzero(run.selection.allowed)
    first_answer(run)
    diagonal(run)
    if len(features) and eigen_seconds(len(features)) <= run.spare and not run.interrupted:
        _tighten(
            run, SplitSpectrum.of(problem.covariance.block(features), problem.k, design).bound(problem.r)
        )


def _attach(run: Run[Problem], posed: Posed) -> None:
    features, has_loadings = posed.instance.features, posed.formulation.loadings is not None

    def read(solution: Solution) -> None:
        tighten_unless_refuted(run, proved_bound(run, solution))
        if (values := solution.values) is not None:
            merits = np.linalg.norm(values["V"], axis=1) if has_loadings else values["z"][features]
            climb_from(run, features, merits)

    posed.read, posed.watch = read, functools.partial(_tighten, run)
    posed.model.bound_only = not has_loadings
    posed.comment = "Its optimum is an upper bound."
    if len(features) < run.problem.p:
        posed.comment += " The rows of V are the allowed features."


@functools.wraps(convex_ip.build)
def solve(run: Run[Problem], **options: Any) -> None:
    """Solve the program. V is projected out where the design allows, unless a Model has to show it."""
    design = _design(**options)
    projected = design.projects and run.demands is None
    formulate, cost = (
        _projected if projected else convex_ip.build,
        functools.partial(_cost, projected=projected),
    )
    Driver(formulate, cost, None, lambda run: _begin(run, design), _attach).functions()[0](run, **options)


_, build = Driver(convex_ip.build, _cost, None, first_answer, _attach).functions()
