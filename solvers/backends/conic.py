"""What the continuous conic solvers share: their input, their dual, and how their answer is taken."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solvers.callbacks import Array
from solvers.run import POINT_TOLERANCE, Run
from solvers.solution import Status
from solvers.standard_form import StandardForm


@dataclass(frozen=True, eq=False)
class Dual:
    """Multipliers for minimising form.sign · objective.

    `rows` is positive where an upper side binds and negative where a lower side does; `cones` lies in the
    cones. The reduced cost, sign·cost + rows.matrixᵀ·rows − cones.matrixᵀ·cones, falls on the bounds.
    """

    rows: Array
    cones: Array


@dataclass(frozen=True, eq=False)
class Answer:
    """Where a conic solver ended. `bound` is its dual objective in the model's sense, if it converged."""

    status: Status
    x: Array | None
    dual: Dual | None
    bound: float | None


class ConicData:
    """A form as: minimise cost·x with rhs − matrix·x in {0}^zero × ℝ₊^nonnegative × the form's cones."""

    def __init__(self, form: StandardForm) -> None:
        self._form, rows = form, form.rows
        linear = sparse.vstack([rows.matrix, sparse.eye_array(form.width)], format="csr")
        lower, upper = np.append(rows.lower, form.lower), np.append(rows.upper, form.upper)
        equal = lower == upper
        below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
        each = sparse.eye_array(len(lower), format="csr")
        vacuous = sparse.csr_array((1, len(lower)))  # 0 ≤ 1, since SCS wants at least one row.
        self._sides = sparse.vstack([each[equal], each[below], -each[above], vacuous], format="csr")
        self.zero = int(equal.sum())
        self.nonnegative = self._sides.shape[0] - self.zero
        self.cost = form.sign * form.cost
        self.matrix = sparse.vstack([self._sides @ linear, -form.cones.matrix], format="csr")
        self.rhs = np.concatenate([upper[equal], upper[below], -lower[above], [1.0], form.cones.constant])

    def answer(self, status: Status, x: Array, multipliers: Array) -> Answer:
        """Translate the solver's last iterate. If infeasible, the dual is the certificate of that."""
        form, linear = self._form, self.zero + self.nonnegative
        has_point = status not in (Status.INFEASIBLE, Status.UNBOUNDED) and np.isfinite(x).all()
        dual, bound = None, None
        if status is not Status.UNBOUNDED and np.isfinite(multipliers).all():
            dual = Dual((self._sides.T @ multipliers[:linear])[: len(form.rows)], multipliers[linear:])
        if status is Status.OPTIMAL:
            # The dual is feasible only to the solver's tolerance. Charge its residual at the point found.
            residual = np.abs(self.cost + self.matrix.T @ multipliers) @ np.abs(x)
            bound = form.offset - form.sign * float(self.rhs @ multipliers + residual)
        return Answer(status, x if has_point else None, dual, bound)


def conclude(form: StandardForm, run: Run, answer: Answer) -> Status:
    """Hand an answer to the run. A solver that stopped early gives its last point and no bound."""
    if answer.x is not None:
        if answer.status is Status.OPTIMAL or form.satisfied_by(answer.x, POINT_TOLERANCE):
            run.offer(answer.x)
        elif run.separator is None and run.best is None:
            run.record(answer.x)
    if answer.bound is not None:
        run.report(answer.bound)
    return answer.status
