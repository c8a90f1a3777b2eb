"""HiGHS: linear and mixed-integer linear models."""

import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from spca_solvers.callbacks import Array
from spca_solvers.errors import NumericalError, OptionError, SolverError
from spca_solvers.run import SolverRun
from spca_solvers.safe_bound import Dual
from spca_solvers.solution import Status
from spca_solvers.standard_form import StandardForm

_State = highspy.HighsModelStatus
_STATUSES = {
    _State.kOptimal: Status.OPTIMAL,
    _State.kInfeasible: Status.INFEASIBLE,
    _State.kUnbounded: Status.UNBOUNDED,
    _State.kUnboundedOrInfeasible: Status.UNBOUNDED,
    _State.kTimeLimit: Status.TIME_LIMIT,
    _State.kInterrupt: Status.INTERRUPTED,
    _State.kIterationLimit: Status.LIMIT,
    _State.kSolutionLimit: Status.LIMIT,
    _State.kMemoryLimit: Status.LIMIT,
    _State.kObjectiveBound: Status.LIMIT,
    _State.kObjectiveTarget: Status.LIMIT,
    _State.kUnknown: Status.LIMIT,
}
_START_NODES = 500
# Presolve can call a feasible model infeasible, if a row with tiny coefficients is within the tolerance of being
# redundant. In a branch and bound that prunes the optimum unseen. The second option turns it off for the root's LP.
_NO_PRESOLVE = {"presolve": "off", "mip_root_presolve_only": True}
# The older name is deprecated. It is kept for the versions that lack the newer one.
_reset_scheduler = getattr(highspy.Highs, "resetThreadScheduler", None) or highspy.Highs.resetGlobalScheduler
_this_thread = threading.local()


def solve(form: StandardForm, run: SolverRun, *, lazy: bool = False) -> Status:
    """Solve a linear form, and offer each improving point on the way."""
    # With presolve, HiGHS 1.16 can take the start of a maximisation for its optimum.
    minimised = replace(form, cost=form.sign * form.cost, offset=form.sign * form.offset, maximize=False)
    status = None
    # HiGHS mostly gives up while repairing a start or undoing its presolve.
    with suppress(NumericalError):
        start, highs = _complete_start(minimised, run), _load(minimised, run)
        status = _attempt(highs, form, run, start)
        if status is not Status.INFEASIBLE or highs.getOptionValue("presolve")[1] == "off":
            return status
    plain = _load(minimised, run)
    plain.setOptionValue("presolve", "off")
    second = _attempt(plain, form, run, None)
    # The simplex method alone may leave an infeasible model undecided, which does not contradict presolve.
    return status if status is not None and second is Status.LIMIT else second


def native(form: StandardForm, run: SolverRun, names: list[str]) -> Any:
    """The form as a `highspy.Highs`, with these names for its columns."""
    highs = _load(form, run)
    for column, name in enumerate(names):
        highs.passColName(column, name)
    return highs


def _attempt(highs: Any, form: StandardForm, run: SolverRun, start: Array | None) -> Status:
    """Run `highs`, which holds the form as a minimisation."""
    if run.stopped:
        return run.stopped
    if start is not None:
        highs.setSolution(form.width, np.arange(form.width, dtype=np.int32), start)
    branches = bool(form.integer.any())
    if branches:
        highs.cbMipImprovingSolution.subscribe(lambda event: run.offer(event.data_out.mip_solution))
        highs.cbMipInterrupt.subscribe(
            lambda e: run.report(form.sign * e.data_out.mip_dual_bound, e.data_out.mip_node_count)
        )
    _optimize(highs, run)

    state, info, x = highs.getModelStatus(), highs.getInfo(), _point(highs)
    if state not in _STATUSES:
        raise NumericalError(f"HiGHS failed: {highs.modelStatusToString(state)}.")
    status = _STATUSES[state]
    if status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        if x is not None:
            run.offer(x)
        if branches and info.mip_node_count >= 0 and state != _State.kUnknown:
            run.report(form.sign * info.mip_dual_bound, info.mip_node_count)
        elif status is Status.OPTIMAL:
            run.report(form.sign * info.objective_function_value)
            if not branches and highs.getSolution().dual_valid:
                run.report_dual(Dual(-np.array(highs.getSolution().row_dual), np.zeros(0)))
    return status


def _load(form: StandardForm, run: SolverRun) -> Any:
    highs, rows = highspy.Highs(), form.rows
    _configure(highs, run, bool(form.integer.any()))
    sense = highspy.ObjSense.kMaximize if form.maximize else highspy.ObjSense.kMinimize
    sizes = (form.width, len(rows), rows.matrix.nnz, int(highspy.MatrixFormat.kRowwise), int(sense))
    vectors = (form.cost, form.lower, form.upper, rows.lower, rows.upper)
    matrix = (rows.matrix.indptr.astype(np.int32), rows.matrix.indices.astype(np.int32), rows.matrix.data)
    status = highs.passModel(*sizes, form.offset, *vectors, *matrix, form.integer.astype(np.int32))
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refuses the model; it takes no coefficient of 1e15 or more.")
    return highs


def _configure(highs: Any, run: SolverRun, branches: bool) -> None:
    options = run.options
    settings = {
        "output_flag": options.verbose,
        "time_limit": run.remaining,
        "mip_rel_gap": float(options.gap),
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-7,
        "primal_feasibility_tolerance": 1e-8,
        "dual_feasibility_tolerance": 1e-8,
        "small_matrix_value": 1e-12,
        "threads": options.threads or 0,
        "random_seed": options.seed % 2**31,
    }
    for name, value in {**settings, **(_NO_PRESOLVE if branches else {}), **options.native}.items():
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            raise OptionError(f"HiGHS has no option {name!r}.")
        plain = isinstance(value, bool | int | float | str)
        if not plain or highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise OptionError(f"HiGHS rejects {value!r} for the option {name!r}.")


def _complete_start(form: StandardForm, run: SolverRun) -> Array | None:
    """The start with every column filled in.

    HiGHS could fill it in, but would pass the bounds of that restricted search to the callbacks.
    """
    start = run.start_for(form)
    if start is None or not form.integer.any():
        return None
    start = start.clip(form.lower, form.upper)
    if not np.isnan(start).any():
        return start
    given, rounded = form.integer & ~np.isnan(start), np.round(start)
    if not given.any() or run.stopped:
        return None
    lower, upper = np.where(given, rounded, form.lower), np.where(given, rounded, form.upper)
    highs = _load(replace(form, lower=lower, upper=upper), run)
    highs.silent()
    highs.setOptionValue("mip_max_nodes", _START_NODES)
    _optimize(highs, run)
    return _point(highs)


def _optimize(highs: Any, run: SolverRun) -> None:
    for poll in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
        poll.subscribe(lambda event: event.interrupt(run.stopped is not None))
    if getattr(_this_thread, "solving", False):  # Inside a callback: the outer solve needs its scheduler.
        highs.setOptionValue("threads", 0)
        highs.run()
        return
    # A thread's scheduler outlives a solve, and refuses to run one that asks for another number of threads.
    _reset_scheduler(True)
    _this_thread.solving = True
    try:
        highs.run()
    finally:
        _this_thread.solving = False
        _reset_scheduler(True)


def _point(highs: Any) -> Array | None:
    feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if feasible else None
