"""Bringing badly scaled columns, rows and cones near 1, where the absolute tolerances of solvers make sense.

Every factor is a power of two, so nothing is rounded. Sizes are handled as base-2 logarithms, with −inf for zero.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spca_solvers.callbacks import Array
from spca_solvers.postsolve import Trail
from spca_solvers.ranges import implied_ranges
from spca_solvers.standard_form import CONSTANT, Indices, Inequality, Mask, StandardForm

# A size within this many doublings of 1 is left alone.
_WELL_SCALED = 10
# Beside a coefficient this large, a feasibility tolerance of 1e-7 hides one of size 1.
_UNRESOLVED = 2.0**23
_MOST_DOUBLINGS = 900
_MOST_ROUNDS = 8


class _Terms(NamedTuple):
    """The coefficients of all constraints. A constraint is a row or a whole cone.

    Attributes:
        owners: The constraint of each row, and then of each row of the cones.
        constraint: The constraint of each coefficient, beside its `column` and `size`.
        constants: The size of each constraint's largest constant.
    """

    owners: Indices
    constraint: Indices
    column: Indices
    size: Array
    constants: Array


def equilibrate(form: StandardForm, trail: Trail | None = None) -> StandardForm:
    """The same problem in better units. The variables and the objective keep track of theirs."""
    terms = _terms(form)
    units = _column_units(form, terms)
    sizes, continuous = terms.size + units[terms.column], ~form.integer[terms.column]
    factors = _factors(terms.constraint, sizes, continuous, terms.constants, first_cone=len(form.rows))
    used = np.flatnonzero(form.cost)
    objective = _single_factor(_size(form.cost[used]) + units[used], np.ones(len(used), dtype=bool), 0.0)
    if not (units.any() or factors.any() or objective != 1):
        return form
    return _rescaled(form, np.exp2(units), np.exp2(factors)[terms.owners], objective, trail or Trail())


def balanced(row: Inequality, form: StandardForm) -> Inequality:
    """A cut for an equilibrated form, scaled as its rows are."""
    factor = _single_factor(_size(row.coefficients), ~form.integer[row.columns], row.upper)
    return Inequality(row.columns, row.coefficients * factor, row.upper * factor)


def is_resolvable(form: StandardForm) -> bool:
    """Whether a solver can tell apart the terms of each row and cone of an equilibrated form."""
    return all(np.abs(each.matrix.data).max(initial=0.0) < _UNRESOLVED for each in (form.rows, form.cones))


def _size(values: Array) -> Array:
    """An infinite side or bound has no size, like zero."""
    with np.errstate(divide="ignore"):
        return np.where(np.isfinite(values), np.log2(np.abs(values)), -np.inf)


def _largest(groups: Indices, sizes: Array, count: int) -> Array:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, sizes)
    return largest


def _smallest(groups: Indices, sizes: Array, count: int) -> Array:
    """The least size in each group, zeros aside; +inf if there is none."""
    return -_largest(groups, np.where(np.isfinite(sizes), -sizes, -np.inf), count)


def _doublings(sizes: Array) -> Array:
    """Whole exponents, and 0 for the sizes that need no scaling."""
    needed = np.isfinite(sizes) & (np.abs(sizes) > _WELL_SCALED)
    return np.where(needed, np.round(sizes).clip(-_MOST_DOUBLINGS, _MOST_DOUBLINGS), 0.0)


def _terms(form: StandardForm) -> _Terms:
    rows, cones = form.rows, form.cones
    heights = [1] * len(rows) + [*cones.second_order, *cones.semidefinite_heights]
    owners = np.repeat(np.arange(len(heights)), np.array(heights, dtype=int))
    matrix = sparse.vstack([rows.matrix, cones.matrix], format="csr").tocoo()
    matrix.eliminate_zeros()
    constants = _largest(owners, _size(np.append(rows.one_sided()[1], cones.constant)), len(heights))
    return _Terms(owners, owners[matrix.row], matrix.col, _size(matrix.data), constants)


def _column_units(form: StandardForm, terms: _Terms) -> Array:
    """The size of each column's values. Each bound and constraint suggests one, and the nearest to 1 is taken."""
    pinned = form.integer.copy()
    for columns in (*form.sos2, *(np.append(row.matrix.row, row.matrix.col) for row in form.quadratics)):
        pinned[columns] = True
    columns = np.concatenate([terms.column, np.arange(form.width), np.arange(form.width)])
    bounds = _size(np.append(form.lower, form.upper))
    units = np.where(pinned, 0.0, -np.inf)
    for _ in range(_MOST_ROUNDS):
        suggested = np.append(_largest_other_term(terms, units) - terms.size, bounds)
        least, most = _smallest(columns, suggested, form.width), _largest(columns, suggested, form.width)
        nearest = _doublings(np.minimum(np.maximum(least, 0.0), most))
        before, units = units, np.where(pinned, 0.0, np.where(np.isfinite(most), nearest, -np.inf))
        if np.array_equal(before, units):
            break
    units[np.isinf(units)] = 0.0
    # Where the suggestions disagree, the constraints may still confine a column to tiny values.
    if (disputed := ~pinned & (least < units - _WELL_SCALED)).any():
        reach = _doublings(_size(np.abs(implied_ranges(form)).max(axis=0)))
        units = np.where(disputed & (reach < 0), reach, units)
    return units


def _largest_other_term(terms: _Terms, units: Array) -> Array:
    """For each coefficient, the largest term in its constraint that is constant or of another column."""
    sizes, count = terms.size + units[terms.column], len(terms.constants)
    first = _largest(terms.constraint, sizes, count)[terms.constraint]
    leader = np.full(count, CONSTANT)
    leader[terms.constraint[sizes == first]] = terms.column[sizes == first]
    leads = terms.column == leader[terms.constraint]
    second = _largest(terms.constraint, np.where(leads, -np.inf, sizes), count)[terms.constraint]
    return np.maximum(np.where(leads, second, first), terms.constants[terms.constraint])


def _factors(groups: Indices, sizes: Array, continuous: Mask, constants: Array, first_cone: int) -> Array:
    """The exponent by which to multiply each constraint.

    A small one is raised until its largest number is 1. Lowering a large one loosens it, so that ends when its
    least continuous term is 1, or its least term if all are integer. A cone's constant counts as such a term.
    """
    count = len(constants)
    largest, least = _largest(groups, sizes, count), _smallest(groups[continuous], sizes[continuous], count)
    least = np.where(np.isfinite(least), least, _smallest(groups, sizes, count))
    is_term = np.isfinite(constants) & (np.arange(count) >= first_cone)
    least = np.where(is_term, np.minimum(least, constants), least)
    raised = np.maximum(-_doublings(np.maximum(largest, constants)), 0.0)
    # A row without columns holds only the rounding error of a substitution.
    return np.where(
        np.isinf(largest),
        0.0,
        np.where(largest > _WELL_SCALED, -np.floor(least).clip(0, _MOST_DOUBLINGS), raised),
    )


def _single_factor(sizes: Array, continuous: Mask, constant: float) -> float:
    groups = np.zeros(len(sizes), dtype=np.intp)
    return float(np.exp2(_factors(groups, sizes, continuous, _size(np.array([constant])), first_cone=1)[0]))


def _rescaled(
    form: StandardForm, units: Array, factors: Array, objective: float, trail: Trail
) -> StandardForm:
    def scaled(matrix: sparse.csr_array, by_row: Array) -> sparse.csr_array:
        matrix = matrix.copy()
        matrix.data = matrix.data * units[matrix.indices] * np.repeat(by_row, np.diff(matrix.indptr))
        return matrix

    rows, cones = form.rows, form.cones
    by_row, by_cone = np.split(factors, [len(rows)])
    trail.rescaled(units, by_row, by_cone, objective)
    return replace(
        form,
        cost=form.cost * units * objective,
        offset=form.offset * objective,
        objective_unit=form.objective_unit / objective,
        lower=form.lower / units,
        upper=form.upper / units,
        rows=replace(
            rows, matrix=scaled(rows.matrix, by_row), lower=rows.lower * by_row, upper=rows.upper * by_row
        ),
        cones=replace(cones, matrix=scaled(cones.matrix, by_cone), constant=cones.constant * by_cone),
        variables={
            name: replace(entries, units=entries.units * units[entries.columns])
            for name, entries in form.variables.items()
        },
        quadratics=tuple(replace(row, linear=row.linear * units) for row in form.quadratics),
    )
