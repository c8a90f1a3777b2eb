"""Solving a model: compile it, scale and shrink it, bridge what the backend lacks, and run."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spca_solvers.bridges import cones, resolve, sos2
from spca_solvers.callbacks import Array, Monitor
from spca_solvers.compiler import compile_with_origin
from spca_solvers.cone_cuts import ConeCuts
from spca_solvers.errors import NumericalError, SizeLimitError, SolverError, UnsupportedError
from spca_solvers.lopsided import has_lopsided_cone
from spca_solvers.model import SolverModel
from spca_solvers.options import Options
from spca_solvers.reduction import reduce
from spca_solvers.registry import BACKENDS, BackendInfo, choices, find
from spca_solvers.run import POINT_TOLERANCE, SolverRun
from spca_solvers.scaling import equilibrate, is_resolvable
from spca_solvers.solution import Solution, Status
from spca_solvers.standard_form import StandardForm

_MOST_DENSE_ENTRIES = 2.5e7
"""Clarabel holds a dense block for each PSD cone. Beyond this it would need gigabytes, and cannot stand in."""


def solve(
    model: SolverModel,
    solver: str | None,
    options: Options,
    monitor: Monitor | None = None,
    default: str | None = None,
) -> Solution:
    """Solve a model on `solver`, or else on a default, which Clarabel and SCS hand to each other if they fail.

    Without `default`, that is SCIP if the model has integers, SOS-II sets or quadratic rows, else Clarabel.

    Raises:
        UnavailableError: The solver is missing, unlicensed, or limited to smaller models.
        UnsupportedError: The solver cannot take this model.
        OptionError: The solver rejects a native option.
        NumericalError: The solver broke down.
    """
    options = replace(options, bound_only=options.bound_only or model.bound_only)
    deadline = time.monotonic() + (math.inf if options.time_limit is None else options.time_limit)
    if solver is not None and find(solver) is None:
        raise SolverError(f"There is no solver {solver!r}; choose from {', '.join(choices(solver))}.")
    try:
        form, origin = compile_with_origin(model)
        info = BACKENDS[solver or default or ("scip" if _needs_branching(form) else "clarabel")]
        continuous = not _needs_branching(form)
        # Reducing has tolerances of its own, and may take the largest terms out of a row.
        form = equilibrate(reduce(equilibrate(form, origin.trail), origin.trail), origin.trail)
        _check_support(form, info)
        info.load()
    except KeyboardInterrupt:
        unknown = math.inf if model.objective.NAME == "maximize" else -math.inf
        return Solution(Status.INTERRUPTED, None, None, unknown, 0, (), solver or default or "")

    # The bounds of the conic solvers are checked, so they hold at any scale.
    resolvable = not info.integers or is_resolvable(form)
    # A bound cannot be taken back from the monitor, so it gets none that the end of the solve might discard.
    watchable = monitor is not None and resolvable and not (info.integers and has_lopsided_cone(form, None))

    def model_bound(bound: float, trusted: bool) -> float:
        return bound * form.objective_unit if trusted else -form.sign * math.inf

    def watch(bound: float, nodes: int) -> None:
        if monitor is not None:
            monitor(model_bound(bound, watchable), nodes)

    def attempt(info: BackendInfo, options: Options) -> Solution:
        rule = model.node_rule if info.node_rules else None
        start, separator = _start(form, model), model.separator
        run = SolverRun(
            form, options, deadline, start=start, separator=separator, node_rule=rule, monitor=watch
        )
        status = _conclude(_search(info, run), info, run)
        values = None if run.best is None else form.values(run.best)
        objective = None if run.objective is None else run.objective * form.objective_unit
        # An integer solver's bound, and any solver's "infeasible", may rest on the solver's word alone.
        unchecked = info.integers or status is Status.INFEASIBLE
        claims_a_bound = unchecked and form.sign * run.bound > -math.inf
        trusted = resolvable and not (claims_a_bound and has_lopsided_cone(form, run.best))
        if not trusted and status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
            status = Status.LIMIT
        bound = model_bound(run.bound, trusted)
        has_duals = continuous and status is Status.OPTIMAL
        primal: Mapping[int, Any] | None = None
        duals: Mapping[int, Any] | None = None
        if run.best is not None:
            primal, duals = origin.read(form.rounded(run.best), run.dual if has_duals else None)
        cuts = run.model_cuts
        if has_duals and duals is None and cuts and model.duals_beside_cuts:
            whole = replace(model, cuts=[*model.cuts, *cuts], separator=None)
            duals = solve(whole, info.name, replace(options, time_limit=run.remaining)).duals
        return Solution(
            status=status,
            values=values,
            objective=objective,
            bound=bound,
            nodes=run.nodes,
            cuts=cuts,
            solver=info.name,
            resolvable=trusted,
            primal=primal,
            duals=duals,
            cone_cuts=ConeCuts(form, run.cone_rows),
            objective_unit=form.objective_unit,
            is_feasible=None if run.best is None else partial(form.satisfied_by, run.best),
        )

    fallback = None if solver else _fallback(info, form)
    try:
        solution = attempt(info, options)
    except SizeLimitError:
        if not form.cones.second_order or form.quadratics:
            raise
        # A trial licence takes larger linear models, so bridge the cones.
        return attempt(replace(info, second_order=False), options)
    except NumericalError:
        if fallback is None:
            raise
    else:
        gave_nothing = solution.status is Status.LIMIT and math.isinf(solution.bound) and not options.native
        if fallback is None or not gave_nothing:
            return solution
    return attempt(fallback, replace(options, native={}))


def _fallback(info: BackendInfo, form: StandardForm) -> BackendInfo | None:
    """The conic solver to try when this one fails."""
    if info.name == "scs" and form.cones.dense_entries <= _MOST_DENSE_ENTRIES:
        return BACKENDS["clarabel"]
    return BACKENDS["scs"] if info.name == "clarabel" else None


def _needs_branching(form: StandardForm) -> bool:
    return bool(form.integer.any() or form.sos2 or form.quadratics)


def _check_support(form: StandardForm, info: BackendInfo) -> None:
    if form.quadratics and not info.quadratics:
        feature, needed = "non-convex quadratic rows", "quadratics"
    elif (form.integer[form.lower < form.upper].any() or form.sos2) and not info.integers:
        feature, needed = "integer variables or SOS-II sets", "integers"
    else:
        return
    able = " or ".join(repr(other.name) for other in BACKENDS.values() if getattr(other, needed))
    raise UnsupportedError(f"{info.title} cannot solve a model with {feature}: use the solver {able}.")


def _start(form: StandardForm, model: SolverModel) -> Array | None:
    start = form.point(model.start or {})
    return None if np.isnan(start).all() else start


def _search(info: BackendInfo, run: SolverRun) -> Status:
    """Run the backend to its end or to a stop. Raises what the solver or a callback raised first."""
    status = Status.INTERRUPTED
    with run.catching_interrupts(), run.guarded():
        status = _bridged(info, run)
        if status is Status.INFEASIBLE:
            # A solver that was told to stop may have dropped what it had not searched.
            status = run.stopped or status
        if status is Status.INFEASIBLE:
            run.report_infeasible()
    # After Ctrl-C a solver's failure is dropped, or the caller might try another solver.
    ignored = (KeyboardInterrupt, SolverError) if run.interrupted else KeyboardInterrupt
    if run.failure is not None and not isinstance(run.failure, ignored):
        raise run.failure
    return status


def _bridged(info: BackendInfo, run: SolverRun) -> Status:
    """Run the backend inside the bridges that it needs."""
    form, backend = run.form, info.load()
    if run.start is not None and form.satisfied_by(run.start, POINT_TOLERANCE):
        run.offer(run.start)
    if form.sos2 and not info.sos2:
        form = sos2.with_binaries(form)
    # No solver takes integers beside PSD cones, and lazy callbacks run only during branching.
    branches = bool(info.integers and form.integer.any())
    semidefinite = info.semidefinite and not branches
    # Beside bridged PSD cones, the same subproblems give better cuts than a solver's own handling of cones.
    second_order = info.second_order and (semidefinite or not form.cones.semidefinite)
    form = cones.relax(form, run, second_order=not second_order, semidefinite=not semidefinite)
    if run.separator is None and run.cone_cuts is None:
        return backend(form, run)
    if info.lazy_cuts and branches:
        status = backend(form.with_inequalities(run.take_cuts()), run, lazy=True)
        if status is not Status.UNBOUNDED:
            return status
        run.return_cuts()
    return resolve.solve(backend, form, run)


def _conclude(status: Status, info: BackendInfo, run: SolverRun) -> Status:
    """The status of the model, from that of the form which the backend saw."""
    if run.failure is not None or run.interrupted:
        return Status.INTERRUPTED
    if status is Status.UNBOUNDED:
        status = _unbounded_or_infeasible(info, run)
    if status is Status.INFEASIBLE and run.best is not None:  # Nothing better was left.
        return Status.OPTIMAL
    if status is Status.INTERRUPTED:  # The run stops a solver in this way when time is up, too.
        return run.stopped or status
    return status


def _unbounded_or_infeasible(info: BackendInfo, run: SolverRun) -> Status:
    """Solvers do not always tell the two apart, so look for a feasible point."""
    flat = replace(run.form, cost=np.zeros(run.form.width))
    search = SolverRun(flat, run.options, run.deadline)
    status = _search(info, search)
    if status is Status.INFEASIBLE:
        run.report_infeasible()
        return status if run.failure is None else Status.INTERRUPTED
    if search.stopped or status is not Status.OPTIMAL:
        return search.stopped or Status.LIMIT
    if run.separator is not None:
        raise UnsupportedError("The model is unbounded without its lazy cuts: bound its variables.")
    if run.cone_cuts is not None and not _relaxation_is_unbounded(run):
        return Status.LIMIT
    run.best = None
    return Status.UNBOUNDED


def _relaxation_is_unbounded(run: SolverRun) -> bool:
    """Cuts only approximate the cones, so a ray that they leave open must be confirmed on the cones themselves."""
    relaxed = replace(run.form, integer=np.zeros(run.form.width, bool), sos2=(), quadratics=())
    try:
        check = SolverRun(relaxed, Options(threads=run.options.threads), run.deadline)
        return _search(BACKENDS["clarabel"], check) is Status.UNBOUNDED
    except SolverError:
        return False
