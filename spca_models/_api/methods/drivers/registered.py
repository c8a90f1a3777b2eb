"""A user's formulation as a method."""

import functools
import math
from collections.abc import Callable
from typing import Any

from spca_models._api.methods.method import Imported, MethodCode
from spca_models._base.errors import InputError
from spca_models._core.run import Run
from spca_models.modelling.formulation import Formulation
from spca_models.modelling.margins import proved_bound
from spca_models.modelling.posed import Posed, pose
from spca_solvers.solution import Solution, Status

# A bound this far below an answer, relative to its size, is not owed to a solver's tolerances.
_REFUTED = 1e-5


def code_for(name: str, formulate: Callable[..., Formulation]) -> MethodCode:
    """The method that reports the formulation's own bound, and the answer that its z gives."""

    @functools.wraps(formulate)
    def build(run: Run[Any], **options: Any) -> Posed:
        posed = pose(run, formulate, **options)
        offer = posed.read

        def read(solution: Solution) -> None:
            if solution.status is Status.UNBOUNDED:
                raise InputError(f"The formulation {name!r} is unbounded.")
            if solution.status is not Status.INFEASIBLE or run.best is None:
                offer(solution)
            if run.best and solution.bound < run.value - _REFUTED * max(abs(run.value), 1.0):
                unit = run.problem.unit
                raise InputError(
                    f"The formulation {name!r} is not valid: its bound is {solution.bound * unit:.6g}, and the "
                    f"features {run.best.support.tolist()} reach {run.value * unit:.6g}."
                )
            if solution.status is Status.OPTIMAL and math.isfinite(bound := proved_bound(run, solution)):
                run.restate(run.best, math.inf)
                run.tighten(bound)

        posed.read = read
        return posed

    return Imported(solve=None, build=build).code()
