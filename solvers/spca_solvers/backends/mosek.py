"""Mosek: continuous conic models, and integer ones with second-order cones."""

import math
import sys
from typing import Any

import mosek
import numpy as np

from spca_solvers.backends.conic import ConicAnswer, conclude
from spca_solvers.callbacks import Array
from spca_solvers.errors import OptionError, SolverError, UnavailableError
from spca_solvers.run import SolverRun
from spca_solvers.safe_bound import Dual
from spca_solvers.solution import Status
from spca_solvers.standard_form import StandardForm

_LICENCE_CODES = range(1000, 1030)


def solve(form: StandardForm, run: SolverRun, *, lazy: bool = False) -> Status:
    """Solve a form. Native options go by their full names, such as MSK_IPAR_NUM_THREADS, or by their enums."""
    try:
        with mosek.Task() as task:
            load(task, form)
            _configure(task, run)
            _set_start(task, form, run)
            if run.stopped:
                return run.stopped
            task.set_Progress(lambda _: int(run.stopped is not None))
            code = task.optimize()
            stopped = Status.TIME_LIMIT if code == mosek.rescode.trm_max_time else run.stopped or Status.LIMIT
            if form.integer.any():
                return _conclude_integer(task, run, stopped)
            return conclude(form, run, _continuous_answer(task, stopped))
    except mosek.Error as error:
        if int(error.errno) in _LICENCE_CODES:
            raise UnavailableError(
                f"Mosek has no usable licence ({error.errno}). Put one in ~/mosek/mosek.lic, "
                "or use the solver 'clarabel', 'scs' or 'scip'."
            ) from error
        raise SolverError(f"Mosek failed: {error}") from error


def load(task: Any, form: StandardForm) -> None:
    """Put a form into a task, as the minimisation of form.sign · objective."""
    task.appendvars(form.width)
    task.putcslice(0, form.width, form.sign * form.cost)
    task.putcfix(form.sign * form.offset)
    task.putvarboundslice(0, form.width, *_bounds(form.lower, form.upper))
    for column in np.flatnonzero(form.integer).tolist():
        task.putvartype(column, mosek.variabletype.type_int)
    if len(form.rows):
        entries = form.rows.matrix.tocoo()
        task.appendcons(len(form.rows))
        task.putaijlist(entries.row.tolist(), entries.col.tolist(), entries.data)
        task.putconboundslice(0, len(form.rows), *_bounds(form.rows.lower, form.rows.upper))
    cones = form.cones
    if len(cones.constant):
        entries = cones.matrix.tocoo()
        task.appendafes(len(cones.constant))
        task.putafefentrylist(entries.row.tolist(), entries.col.tolist(), entries.data)
        task.putafegslice(0, len(cones.constant), cones.constant)
    for rows in cones.second_order_rows:
        task.appendaccseq(task.appendquadraticconedomain(rows.stop - rows.start), rows.start, None)
    for rows in cones.semidefinite_rows:
        task.appendaccseq(task.appendsvecpsdconedomain(rows.stop - rows.start), rows.start, None)


def _bounds(lower: Array, upper: Array) -> tuple[list[Any], Array, Array]:
    key = mosek.boundkey
    kinds = np.where(lower == upper, 4, np.isfinite(lower) + 2 * np.isfinite(upper))
    return [(key.fr, key.lo, key.up, key.ra, key.fx)[kind] for kind in kinds], lower, upper


def _configure(task: Any, run: SolverRun) -> None:
    options = run.options
    if options.verbose:
        task.set_Stream(mosek.streamtype.log, sys.stdout.write)
    task.putdouparam(mosek.dparam.mio_tol_rel_gap, options.gap)
    task.putdouparam(mosek.dparam.mio_tol_abs_gap, 0.0)
    task.putdouparam(mosek.dparam.mio_tol_feas, 1e-8)
    task.putdouparam(mosek.dparam.mio_tol_abs_relax_int, 1e-8)
    task.putintparam(mosek.iparam.mio_seed, options.seed % 2**31)
    task.putintparam(mosek.iparam.num_threads, options.threads or 0)
    if math.isfinite(run.remaining):
        task.putdouparam(mosek.dparam.optimizer_max_time, run.remaining)
    for name, value in options.native.items():
        try:
            task.putparam(_full_name(name), str(int(value) if isinstance(value, int) else value))
        except mosek.Error as error:
            raise OptionError(f"Mosek rejects {value!r} for the option {name!r}: {error.msg}") from None


def _full_name(name: object) -> str:
    """MSK_IPAR_NUM_THREADS, from itself or from mosek.iparam.num_threads."""
    family, dot, member = str(name).removeprefix("mosek.").partition(".")
    return f"MSK_{family.removesuffix('am')}_{member}".upper() if dot else family


def _set_start(task: Any, form: StandardForm, run: SolverRun) -> None:
    start = run.start_for(form)
    if start is not None and form.integer.any():
        task.putxx(mosek.soltype.itg, np.nan_to_num(start))
        task.putintparam(mosek.iparam.mio_construct_sol, mosek.onoffkey.on)


def _conclude_integer(task: Any, run: SolverRun, stopped: Status) -> Status:
    kind = mosek.soltype.itg
    defined = task.solutiondef(kind)
    state = task.getsolsta(kind) if defined else mosek.solsta.unknown
    if state in (mosek.solsta.integer_optimal, mosek.solsta.prim_feas):
        run.offer(np.array(task.getxx(kind)))
    nodes = task.getintinf(mosek.iinfitem.mio_num_solved_nodes)
    if task.getintinf(mosek.iinfitem.mio_obj_bound_defined):
        run.report(run.form.sign * task.getdouinf(mosek.dinfitem.mio_obj_bound), nodes)
    elif state == mosek.solsta.integer_optimal:  # Presolve solved it, so no relaxation gave a bound.
        value = task.getprimalobj(kind)
        relative = task.getdouparam(mosek.dparam.mio_tol_rel_gap)
        absolute = task.getdouparam(mosek.dparam.mio_tol_abs_gap)
        run.report(run.form.sign * (value - max(relative * abs(value), absolute)), nodes)
    if state == mosek.solsta.integer_optimal:
        return Status.OPTIMAL
    return (_no_optimum_status(task, kind) if defined else None) or stopped


def _continuous_answer(task: Any, stopped: Status) -> ConicAnswer:
    kind = mosek.soltype.itr if task.solutiondef(mosek.soltype.itr) else mosek.soltype.bas
    verdict = _no_optimum_status(task, kind) if task.solutiondef(kind) else stopped
    if verdict not in (None, Status.INFEASIBLE):
        return ConicAnswer(verdict or stopped, None, None)
    dual = Dual(-np.array(task.gety(kind)), np.array(task.getaccdotys(kind) if task.getnumacc() else []))
    if verdict is Status.INFEASIBLE:
        return ConicAnswer(verdict, None, dual)
    status = Status.OPTIMAL if task.getsolsta(kind) == mosek.solsta.optimal else stopped
    return ConicAnswer(status, np.array(task.getxx(kind)), dual)


def _no_optimum_status(task: Any, kind: Any) -> Status | None:
    """The status of a problem that has no optimum."""
    state = task.getprosta(kind)
    if state in (mosek.prosta.prim_infeas, mosek.prosta.prim_and_dual_infeas):
        return Status.INFEASIBLE
    unbounded = state in (mosek.prosta.dual_infeas, mosek.prosta.prim_infeas_or_unbounded)
    return Status.UNBOUNDED if unbounded else None
