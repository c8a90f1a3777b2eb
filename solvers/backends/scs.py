"""SCS: a first-order method for large continuous conic models."""

import math
from typing import Any

import numpy as np
import scs
from threadpoolctl import threadpool_limits

from solvers.backends.conic import ConicData, conclude
from solvers.errors import OptionError
from solvers.run import Run
from solvers.solution import Status
from solvers.standard_form import StandardForm

_STATUSES = {
    scs.SOLVED: Status.OPTIMAL,
    scs.INFEASIBLE: Status.INFEASIBLE,
    scs.UNBOUNDED: Status.UNBOUNDED,
    scs.SIGINT: Status.INTERRUPTED,
}


def solve(form: StandardForm, run: Run, *, lazy: bool = False) -> Status:
    """Solve a continuous form. SCS has no use for a seed."""
    data, start = ConicData(form), run.start_for(form)
    with threadpool_limits(run.options.threads):
        solver = _load(form, data, run)
        if run.stopped:
            return run.stopped
        result = solver.solve(warm_start=start is not None, x=None if start is None else np.nan_to_num(start))
    status = _STATUSES.get(result["info"]["status_val"]) or run.stopped or Status.LIMIT
    return conclude(form, run, data.answer(status, result["x"], result["y"]))


def _load(form: StandardForm, data: ConicData, run: Run) -> Any:
    options = run.options
    accuracy = min(max(options.gap / 10, 1e-9), 1e-4)
    settings: dict[str, object] = {"verbose": options.verbose, "eps_abs": accuracy, "eps_rel": accuracy}
    if math.isfinite(run.remaining):
        settings["time_limit_secs"] = max(run.remaining, 1e-6)  # Zero would mean no limit.
    cones = {"z": data.zero, "l": data.nonnegative}
    sizes = {"q": list(form.cones.second_order), "s": list(form.cones.semidefinite)}
    problem = {"A": data.matrix.tocsc(), "b": data.rhs, "c": data.cost}
    try:
        return scs.SCS(problem, cones | sizes, **{**settings, **options.native})
    except (TypeError, ValueError, OverflowError, ImportError) as error:
        if not options.native:
            raise
        raise OptionError(f"SCS rejects the options {dict(options.native)}: {error}") from None
