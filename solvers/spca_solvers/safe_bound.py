"""A bound that holds for any multipliers, however loosely the solver converged.

Move the multipliers y of the rows and s of the cones into their dual cones. Then every feasible x has

    cost·x ≥ r·x − y·sides − s·constant,    r = cost + rowsᵀy − conesᵀs,

and r·x is at least its minimum over the columns' ranges (Jansson, Chaykin and Keil, "Rigorous Error Bounds
for the Optimal Value in Semidefinite Programming"). Rounding error is charged too.

What a formulation must supply: a finite range for every column, stated or implied. Ranges are passed on
through rows, through |y_i| ≤ t in a second-order cone, through X_ii ≥ 0 and 2|X_ij| ≤ X_ii + X_jj in a PSD
cone, and through the objective. So tr X = 1 with X ⪰ 0 is enough for X, and the columns that cvxpy adds for
`abs` or `norm` are covered when their expression is capped or is in the objective. Constraints on a column
without a range are left out of the bound, and if the objective needs that column the bound is infinite.
Narrow ranges give tighter bounds.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from spca_solvers.callbacks import Array
from spca_solvers.ranges import EPSILON, implied_ranges
from spca_solvers.standard_form import Cones, Inequality, Mask, StandardForm, triangle, unpack

_UNDERFLOW = 1e-200
"""A margin far above the total error that underflow can cause in a bound."""


@dataclass(frozen=True, eq=False)
class Dual:
    """Multipliers for minimising form.sign · objective.

    `rows` is positive where an upper side binds and negative where a lower side does; `cones` lies in the
    cones. The reduced cost, sign·cost + rows.matrixᵀ·rows − cones.matrixᵀ·cones, falls on the bounds.
    """

    rows: Array
    cones: Array


def safe_bound(form: StandardForm, dual: Dual) -> float:
    """A bound on the form's objective, in its own sense, from multipliers of any quality."""
    if not (np.isfinite(dual.rows).all() and np.isfinite(dual.cones).all()):
        return -form.sign * math.inf
    minimised = replace(form, maximize=False, cost=form.sign * form.cost)
    with np.errstate(over="ignore", invalid="ignore"):
        floor = _lower_bound(minimised, _in_dual_cones(form, dual))
    if not math.isfinite(floor):
        return -form.sign * math.inf
    return form.offset + form.sign * (floor - EPSILON * (abs(floor) + abs(form.offset)))


def refutes(form: StandardForm, ray: Dual) -> bool:
    """Whether the multipliers prove that the form has no feasible point, or its ranges do."""
    if np.greater(*implied_ranges(form)).any():
        return True
    flat = replace(form, maximize=False, cost=np.zeros(form.width), offset=0.0)
    return safe_bound(flat, ray) > _UNDERFLOW


def _lower_bound(form: StandardForm, dual: Dual) -> float:
    """A lower bound on cost·x."""
    ranges, cutoff = implied_ranges(form), math.inf
    constant, terms = _lagrangian(form, dual, *ranges)
    if np.isinf(terms).any():
        # Points that cost more than the cutoff obey the bound anyway, and the others have narrower ranges.
        cutoff = constant + float(terms[np.isfinite(terms)].sum())
        costly = np.flatnonzero(form.cost)
        ranges = implied_ranges(form.with_inequalities([Inequality(costly, form.cost[costly], cutoff)]))
        if np.greater(*ranges).any():
            return cutoff
        constant, terms = _lagrangian(form, dual, *ranges)
    while (infinite := np.isinf(terms)).any():
        fewer = _without_constraints_on(infinite, form, dual)
        if np.array_equal(fewer.rows, dual.rows) and np.array_equal(fewer.cones, dual.cones):
            return -math.inf
        dual = fewer
        constant, terms = _lagrangian(form, dual, *ranges)
    return min(constant + float(terms.sum() - EPSILON * len(terms) * np.abs(terms).sum()), cutoff)


def _lagrangian(form: StandardForm, dual: Dual, lower: Array, upper: Array) -> tuple[float, Array]:
    """The Lagrangian's constant, and the least that each column's term can be within the ranges."""
    rows, cones = form.rows, form.cones
    sides = np.where(dual.rows > 0, rows.upper, np.where(dual.rows < 0, rows.lower, 0.0))
    parts = np.append(dual.rows * sides, dual.cones * cones.constant)
    constant = -float(parts.sum() + EPSILON * (np.count_nonzero(parts) + 1) * np.abs(parts).sum())

    reduced = form.cost + dual.rows @ rows.matrix - dual.cones @ cones.matrix
    size = np.abs(form.cost) + np.abs(dual.rows) @ abs(rows.matrix) + np.abs(dual.cones) @ abs(cones.matrix)
    counts = np.bincount(np.append(rows.matrix.indices, cones.matrix.indices), minlength=form.width)
    error = EPSILON * (counts + 2) * size
    slopes = (reduced - error, reduced + error)
    corners = [np.where(slope == 0, 0.0, slope * end) for slope in slopes for end in (lower, upper)]
    return constant, np.min(corners, axis=0)


def _in_dual_cones(form: StandardForm, dual: Dual) -> Dual:
    """The multipliers with the signs that their rows allow, and just inside their cones."""
    rows = np.where(np.isinf(np.where(dual.rows > 0, form.rows.upper, form.rows.lower)), 0.0, dual.rows)
    cones = dual.cones.copy()
    if form.cones.second_order:
        sizes = np.array(form.cones.second_order)
        heads = np.cumsum(sizes) - sizes
        tails = cones[: sizes.sum()].copy()
        tails[heads] = 0.0
        norms = np.hypot.reduceat(tails, heads) * (1 + EPSILON * (sizes + 2))  # Squares could underflow.
        cones[heads] = np.maximum(cones[heads], norms)
    for block in form.cones.semidefinite_rows:
        cones[block] = _semidefinite_part(cones[block])
    return Dual(rows, cones)


def _semidefinite_part(packed: Array) -> Array:
    values, vectors = np.linalg.eigh(unpack(packed))
    values = np.maximum(values, 0.0)
    matrix = (vectors * values) @ vectors.T + 4 * EPSILON * len(values) * values.sum() * np.eye(len(values))
    row, column, factor = triangle(len(values))
    return np.asarray(matrix[row, column] * factor)


def _without_constraints_on(columns: Mask, form: StandardForm, dual: Dual) -> Dual:
    """Zero for each row and each cone that holds one of the columns."""
    rows, entries = (abs(part.matrix) @ columns.astype(float) > 0 for part in (form.rows, form.cones))
    owners = _cone_of_each_row(form.cones)
    return Dual(np.where(rows, 0.0, dual.rows), np.where(np.isin(owners, owners[entries]), 0.0, dual.cones))


def _cone_of_each_row(cones: Cones) -> Array:
    """For each row of the cones, the number of its cone."""
    sizes = np.array([*cones.second_order, *cones.semidefinite_heights], dtype=int)
    return np.repeat(np.arange(len(sizes), dtype=float), sizes)
