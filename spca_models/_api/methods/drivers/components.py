"""The models for components with a common support as methods. The bounds among them serve one component too."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from spca_models._api.methods.drivers.driver import Driver, size_of, start_from_best
from spca_models._base.types import Array
from spca_models._core.problem import Problem
from spca_models._core.run import Run
from spca_models._families.common_support.heuristics import climb_from, first_answer
from spca_models._families.common_support.root import first_bounds
from spca_models.formulations import fantope, misdo
from spca_models.modelling.formulation import Formulation
from spca_models.modelling.margins import proved_bound, tighten_unless_refuted
from spca_models.modelling.posed import Posed, covered_features
from spca_models.modelling.size import Size
from spca_solvers.solution import Solution


def _read_bound(run: Run[Problem], solution: Solution) -> None:
    """Tighten the run by a relaxation's own bound, or by the first bounds if the solver reached none."""
    if (bound := proved_bound(run, solution)) < math.inf:
        tighten_unless_refuted(run, bound)
    else:
        run.notes.append("The solver stopped before it had a bound, so the bound is not the method's own.")
        first_bounds(run)


def _round_by(run: Run[Problem], posed: Posed, name: str, merits: Callable[[Array], Array]) -> None:
    """Read the bound, and climb from the features that have the highest merits in the named variable."""

    def read(solution: Solution) -> None:
        _read_bound(run, solution)
        if solution.values is not None:
            if name == "X":
                run.fields["z"] = solution.values["z"].clip(0, 1)
            climb_from(run, posed.instance.features, merits(solution.values[name]))

    posed.read = read
    posed.comment = "Its optimum is an upper bound."
    if len(posed.instance.features) < run.problem.p:
        posed.comment += f" The rows of {name} are the allowed features."


def _semidefinite(formulate: Callable[..., Formulation], cones: int) -> Driver:
    def size(run: Run[Problem]) -> Size:
        order = len(covered_features(run))
        name = f"The semidefinite model of {order:,} features"
        return Size(name, order * (order + 2), cones + (run.problem.r > 1), order)

    attach = partial(_round_by, name="X", merits=np.diagonal)
    return Driver(formulate, size, None, first_answer, attach, first_bounds)


FANTOPE, SDP_BASELINE = _semidefinite(fantope.build, 1), _semidefinite(fantope.build_baseline, 2)
MISDO = Driver(misdo.build, size_of("misdo"), "scip", first_answer, start_from_best, first_bounds)
