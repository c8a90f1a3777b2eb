"""Clarabel: an interior-point method for continuous conic models."""

from dataclasses import replace
from typing import Any

import numpy as np

from spca_solvers.backends.clarabel_call import Call, checked_settings, in_process, in_thread
from spca_solvers.backends.conic import ConicAnswer, ConicData, conclude
from spca_solvers.options import Options
from spca_solvers.run import SolverRun
from spca_solvers.solution import Status
from spca_solvers.standard_form import Indices, StandardForm, triangle

_STATUSES = {
    "Solved": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "AlmostDualInfeasible": Status.UNBOUNDED,
    "MaxTime": Status.TIME_LIMIT,
}
_STALLED = ("AlmostSolved", "InsufficientProgress", "NumericalError")
# With more dense or sparse entries than these, the set-up takes about a second or more.
_MOST_DENSE_IN_THREAD, _MOST_SPARSE_IN_THREAD = 7e6, 1e6


def solve(form: StandardForm, run: SolverRun, *, lazy: bool = False) -> Status:
    """Solve a continuous form. Clarabel has no use for a start or a seed."""
    return conclude(form, run, optimize(form, run, run.options))


def optimize(form: StandardForm, run: SolverRun, options: Options) -> ConicAnswer:
    """Clarabel's answer for a form, with integrality ignored. Only the run's clock is used."""
    values = {"verbose": options.verbose, "max_threads": options.threads or 0, **options.native}
    settings = checked_settings(values)
    if run.stopped:
        return ConicAnswer(run.stopped, None, None)
    data = ConicData(form)
    order = _row_order(form, data)
    cones = [("ZeroConeT", data.zero), ("NonnegativeConeT", data.nonnegative)]
    cones += [("SecondOrderConeT", size) for size in form.cones.second_order]
    cones += [("PSDTriangleConeT", size) for size in form.cones.semidefinite]
    call = Call(data.cost, data.matrix[order].tocsc(), data.rhs[order], cones, values, run.deadline)
    large = form.cones.dense_entries > _MOST_DENSE_IN_THREAD or data.matrix.nnz > _MOST_SPARSE_IN_THREAD
    result = (in_process if large else in_thread)(call, run)
    if result is None:
        return ConicAnswer(run.stopped or Status.LIMIT, None, None)
    if isinstance(result, str):
        return ConicAnswer(Status.LIMIT, None, None, f"Clarabel failed: {result}.")
    multipliers = np.empty(len(order))
    multipliers[order] = result.z
    answer = data.answer(_status(result, run, settings, options.gap), np.array(result.x), multipliers)
    failed = answer.status is Status.LIMIT and result.status == "NumericalError"
    return replace(answer, failure=f"Clarabel failed: {result.status}.") if failed else answer


def _row_order(form: StandardForm, data: ConicData) -> Indices:
    """Clarabel lists the upper triangle of a PSD cone by columns, where the form lists it by rows."""
    order = np.arange(len(data.rhs))
    cone_rows = order[data.zero + data.nonnegative :]
    for rows, size in zip(form.cones.semidefinite_rows, form.cones.semidefinite, strict=True):
        row, column, _ = triangle(size)
        cone_rows[rows] = cone_rows[rows][np.lexsort((row, column))]
    return order


def _status(result: Any, run: SolverRun, settings: Any, gap: float) -> Status:
    """Clarabel often stalls just short of its own 1e-8, which still counts if the caller's gap is met."""
    name = result.status
    if name in _STALLED and result.iterations < settings.max_iter:
        close = abs(result.obj_val - result.obj_val_dual) <= gap * abs(result.obj_val)
        if close and max(result.r_prim, result.r_dual) <= min(gap / 10, 1e-6):
            return Status.OPTIMAL
    if name == "CallbackTerminated":
        return run.stopped or Status.TIME_LIMIT
    return _STATUSES.get(name) or run.stopped or Status.LIMIT
