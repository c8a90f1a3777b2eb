"""A model as an object of its solver's own interface."""

import importlib
import math
from dataclasses import replace
from typing import Any

from spca_solvers.bridges import sos2
from spca_solvers.compiler import compile_model
from spca_solvers.errors import UnsupportedError
from spca_solvers.export.text import column_names
from spca_solvers.model import SolverModel
from spca_solvers.options import Options
from spca_solvers.registry import BACKENDS
from spca_solvers.run import SolverRun

NATIVE = ("gurobi", "scip", "highs")


def native_model(model: SolverModel, solver: str, *, objective_scale: float = 1.0) -> Any:
    """An unsolved `gurobipy.Model`, `pyscipopt.Model` or `highspy.Highs`, which belongs to the caller.

    It holds what an exported file would, under the same names: `model.cuts`, but no separator, node rule or
    start. Nothing is scaled or reduced. The objective is multiplied by `objective_scale`.
    """
    if solver not in NATIVE:
        raise UnsupportedError(f"There is no native model for {solver!r}; choose from {', '.join(NATIVE)}.")
    info, form = BACKENDS[solver], compile_model(model)
    for present, taken, part in (
        (form.cones.semidefinite, False, "PSD cones"),
        (form.cones.second_order, info.second_order, "second-order cones"),
        (form.quadratics, info.quadratics, "quadratic rows"),
    ):
        if present and not taken:
            raise UnsupportedError(f"A native {info.title} model cannot hold {part}, which this model has.")
    if form.sos2 and not info.sos2:
        form = sos2.with_binaries(form)
    form = replace(form, cost=form.cost * objective_scale, offset=form.offset * objective_scale)
    info.load()
    backend = importlib.import_module(f"spca_solvers.backends.{solver}")
    run = SolverRun(form, Options(), math.inf)
    return backend.native(form, run, column_names(form, model.labels))
