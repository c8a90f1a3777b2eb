"""What the continuous conic solvers share: their input, and how their answer is taken.

Their objective is never taken as a bound. `spca_solvers.safe_bound` makes one from their multipliers, and says what
a formulation must supply for it to be finite: a range for every column, stated or implied.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spca_solvers.callbacks import Array
from spca_solvers.errors import NumericalError
from spca_solvers.ranges import implied_ranges
from spca_solvers.run import POINT_TOLERANCE, SolverRun
from spca_solvers.safe_bound import Dual, refutes, safe_bound
from spca_solvers.solution import Status
from spca_solvers.standard_form import StandardForm


@dataclass(frozen=True, eq=False)
class ConicAnswer:
    """Where a conic solver ended. `failure` is its message, if it broke down."""

    status: Status
    x: Array | None
    dual: Dual | None
    failure: str | None = None


class ConicData:
    """A form as: minimise cost·x with rhs − matrix·x in {0}^zero × ℝ₊^nonnegative × the form's cones."""

    def __init__(self, form: StandardForm) -> None:
        self._form, linear = form, form.rows_and_bounds()
        lower, upper, (equal, below, above) = linear.lower, linear.upper, linear.by_side()
        each = sparse.eye_array(len(lower), format="csr")
        vacuous = sparse.csr_array((1, len(lower)))  # 0 ≤ 1, since SCS wants at least one row.
        self._sides = sparse.vstack([each[equal], each[below], -each[above], vacuous], format="csr")
        self.zero = int(equal.sum())
        self.nonnegative = self._sides.shape[0] - self.zero
        self.cost = form.sign * form.cost
        self.matrix = sparse.vstack([self._sides @ linear.matrix, -form.cones.matrix], format="csr")
        self.rhs = np.concatenate([upper[equal], upper[below], -lower[above], [1.0], form.cones.constant])

    def answer(self, status: Status, x: Array, multipliers: Array) -> ConicAnswer:
        """Translate the solver's last iterate. If infeasible, the dual is the certificate of that."""
        form, linear = self._form, self.zero + self.nonnegative
        has_point = status not in (Status.INFEASIBLE, Status.UNBOUNDED) and np.isfinite(x).all()
        dual = None
        if status is not Status.UNBOUNDED and np.isfinite(multipliers).all():
            dual = Dual((self._sides.T @ multipliers[:linear])[: len(form.rows)], multipliers[linear:])
        return ConicAnswer(status, x if has_point else None, dual)


def conclude(form: StandardForm, run: SolverRun, answer: ConicAnswer) -> Status:
    """Hand an answer to the run. A solver that stopped early gives its last point, and still a valid bound."""
    if answer.failure is not None:
        raise NumericalError(answer.failure)
    if answer.status is Status.UNBOUNDED and np.greater(*implied_ranges(form)).any():
        return Status.INFEASIBLE
    if answer.status is Status.UNBOUNDED and _plainly_bounded(form):
        raise NumericalError("The solver failed: it calls a bounded model unbounded.")
    if answer.status is Status.INFEASIBLE:
        return answer.status if _believed_infeasible(form, answer.dual) else Status.LIMIT
    if answer.x is not None:
        if answer.status is Status.OPTIMAL or form.satisfied_by(answer.x, POINT_TOLERANCE):
            run.offer(answer.x)
        elif run.separator is None and run.best is None:
            run.record(answer.x)
    if answer.dual is not None:
        run.report(safe_bound(form, answer.dual))
        if answer.status is Status.OPTIMAL:
            run.report_dual(answer.dual)
    return answer.status


def _plainly_bounded(form: StandardForm) -> bool:
    """Whether the columns' ranges alone bound the objective."""
    return math.isfinite(safe_bound(form, Dual(np.zeros(len(form.rows)), np.zeros(len(form.cones.constant)))))


def _believed_infeasible(form: StandardForm, ray: Dual | None) -> bool:
    """The certificate is checked if every column has a range. Otherwise the solver's word is taken."""
    return (ray is not None and refutes(form, ray)) or not np.isfinite(implied_ranges(form)).all()
