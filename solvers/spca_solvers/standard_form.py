"""The sparse conic form that backends load and exports write."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from spca_solvers.callbacks import Array, Cut
from spca_solvers.errors import SolverError

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

CONSTANT = -1
"""Stands in for the column of an entry that has none."""


class Inequality(NamedTuple):
    """The row coefficients·x[columns] ≤ upper."""

    columns: Indices
    coefficients: Array
    upper: float


@dataclass(frozen=True, eq=False)
class LinearRows:
    """The rows lower ≤ matrix·x ≤ upper. Each is an equation or has one finite side; a name may be empty."""

    matrix: sparse.csr_array
    lower: Array
    upper: Array
    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.lower)

    def __iter__(self) -> Iterator[tuple[Indices, Array, float, float]]:
        """Yield each row's columns, coefficients, lower side and upper side."""
        sides = zip(sparse_rows(self.matrix), self.lower.tolist(), self.upper.tolist(), strict=True)
        for (columns, coefficients), lower, upper in sides:
            yield columns, coefficients, lower, upper

    def one_sided(self) -> tuple[NDArray[np.str_], Array]:
        """Each row's sense, which is "=", "<" or ">", and its right-hand side."""
        capped = np.isfinite(self.upper)
        senses = np.where(self.lower == self.upper, "=", np.where(capped, "<", ">"))
        return senses, np.where(capped, self.upper, self.lower)

    def by_side(self) -> tuple[Mask, Mask, Mask]:
        """Which rows are equations; and which of the others have an upper side, and a lower one."""
        equal = self.lower == self.upper
        return equal, np.isfinite(self.upper) & ~equal, np.isfinite(self.lower) & ~equal

    def select(self, keep: Mask) -> LinearRows:
        """The rows that `keep` marks."""
        names = tuple(self.names[row] for row in np.flatnonzero(keep))
        return LinearRows(self.matrix[keep], self.lower[keep], self.upper[keep], names)


@dataclass(frozen=True, eq=False)
class Cones:
    """The constraint matrix·x + constant ∈ K, for a product K of second-order cones and then PSD cones.

    A second-order cone of size n takes n rows (t, y), with ‖y‖ ≤ t. A PSD cone of order n takes n(n + 1)/2
    rows: the entries `np.triu_indices(n)`, with those off the diagonal multiplied by √2. So K is self-dual.
    """

    matrix: sparse.csr_array
    constant: Array
    second_order: tuple[int, ...] = ()
    semidefinite: tuple[int, ...] = ()

    @property
    def semidefinite_heights(self) -> list[int]:
        """How many rows each PSD cone takes."""
        return [n * (n + 1) // 2 for n in self.semidefinite]

    @property
    def second_order_rows(self) -> list[slice]:
        """The rows of each second-order cone."""
        return _slices(self.second_order, 0)

    @property
    def semidefinite_rows(self) -> list[slice]:
        """The rows of each PSD cone."""
        return _slices(self.semidefinite_heights, sum(self.second_order))

    @property
    def dense_entries(self) -> int:
        """The entries of the dense blocks that an interior-point method holds for the PSD cones."""
        return sum(height**2 for height in self.semidefinite_heights)

    def without(self, *, second_order: bool, semidefinite: bool) -> Cones:
        """Leave out whole families of cones."""
        split = sum(self.second_order)
        keep = slice(split if second_order else 0, split if semidefinite else None)
        sizes, orders = () if second_order else self.second_order, () if semidefinite else self.semidefinite
        return Cones(self.matrix[keep], self.constant[keep], sizes, orders)

    def violation(self, x: Array) -> float:
        """The most by which ‖y‖ exceeds t, or an eigenvalue falls below zero."""
        slack = self.matrix @ x + self.constant
        norms = [np.linalg.norm(slack[rows][1:]) - slack[rows][0] for rows in self.second_order_rows]
        spectra = [-np.linalg.eigvalsh(unpack(slack[rows]))[0] for rows in self.semidefinite_rows]
        return float(np.max([0.0, *norms, *spectra]))


@dataclass(frozen=True, eq=False)
class QuadraticRow:
    """The row xᵀ·matrix·x + linear·x ≤ rhs (or = rhs), with an upper triangular matrix."""

    matrix: sparse.coo_array
    linear: Array
    rhs: float
    equality: bool = False
    name: str = "quadratic"

    def violation(self, x: Array) -> float:
        """The amount by which the row fails, relative to its right-hand side."""
        products = self.matrix.data @ (x[self.matrix.row] * x[self.matrix.col])
        excess = float(products + self.linear @ x - self.rhs) / max(1.0, abs(self.rhs))
        return abs(excess) if self.equality else excess


@dataclass(frozen=True, eq=False)
class VariableColumns:
    """Where a named variable lives: each entry's column, or CONSTANT and its value in `constants`.

    Both arrays have the variable's shape. The mirrored entries of a symmetric variable share a column.
    An entry's value is its column's times `units`.
    """

    columns: Indices
    constants: Array
    units: Array | float = 1.0

    def read(self, x: Array) -> Array:
        """The variable's value at x."""
        return np.where(self.columns == CONSTANT, self.constants, x[self.columns] * self.units)


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Maximise or minimise cost·x + offset over bounds, rows, cones, SOS-II sets and quadratic rows.

    The model's objective is this one times `objective_unit`.
    """

    maximize: bool
    cost: Array
    offset: float
    lower: Array
    upper: Array
    integer: Mask
    rows: LinearRows
    cones: Cones
    variables: Mapping[str, VariableColumns]
    sos2: tuple[Indices, ...] = ()
    quadratics: tuple[QuadraticRow, ...] = ()
    objective_unit: float = 1.0

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.cost)

    @property
    def sign(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return -1.0 if self.maximize else 1.0

    def rows_and_bounds(self) -> LinearRows:
        """The rows, and then one for each column's bounds. Those may have two finite sides, or none."""
        identity = sparse.eye_array(self.width, format="csr")
        return self.with_rows(LinearRows(identity, self.lower, self.upper, ("",) * self.width)).rows

    def objective(self, x: Array) -> float:
        """The objective at x."""
        return float(self.cost @ x + self.offset)

    def rounded(self, x: Array) -> Array:
        """The point with its integer columns rounded."""
        return np.where(self.integer, np.round(x) + 0.0, x)

    def values(self, x: Array) -> dict[str, Array]:
        """The named variables at x, with integer entries rounded."""
        rounded = self.rounded(x)
        return {name: entries.read(rounded) for name, entries in self.variables.items()}

    def entries(self, name: str) -> VariableColumns:
        """Where the variable of this name lives."""
        if name not in self.variables:
            raise SolverError(f"The model has no variable {name!r}; it has {sorted(self.variables)}.")
        return self.variables[name]

    def flatten(self, name: str, array: Array) -> Array:
        """One number for each entry of a variable, in C order."""
        flat, size = np.asarray(array, dtype=float).ravel(), self.entries(name).columns.size
        if flat.size != size:
            raise SolverError(f"The variable {name!r} has {size} entries, but {flat.size} were given for it.")
        return flat

    def linear(self, terms: Mapping[str, Array]) -> tuple[Array, float]:
        """Write Σ_name ⟨terms[name], variable⟩ as a coefficient for each column, and a constant."""
        row, constant = np.zeros(self.width + 1), 0.0  # The spare last place collects CONSTANT entries.
        for name, coefficients in terms.items():
            flat, entries = self.flatten(name, coefficients), self.entries(name)
            if not np.isfinite(flat).all():
                raise SolverError(f"A coefficient of {name!r} is NaN or infinite.")
            np.add.at(row, entries.columns.ravel(), flat * np.ravel(entries.units))
            constant += float(flat @ entries.constants.ravel())
        return row[:-1], constant

    def inequality(self, cut: Cut) -> Inequality:
        """A cut in terms of columns."""
        row, constant = self.linear(cut.terms)
        if not np.isfinite(cut.upper - constant):
            raise SolverError(f"The right-hand side of the cut {cut.name!r} is NaN or infinite.")
        columns = np.flatnonzero(row)
        return Inequality(columns, row[columns], float(cut.upper) - constant)

    def point(self, values: Mapping[str, Array]) -> Array:
        """The columns that these values give, with NaN in all others."""
        x = np.full(self.width + 1, np.nan)
        for name, value in values.items():
            flat = self.flatten(name, value) / np.ravel(self.entries(name).units)
            known = np.isfinite(flat)
            x[self.entries(name).columns.ravel()[known]] = flat[known]
        return x[:-1]

    def satisfied_by(self, x: Array, tolerance: float) -> bool:
        """Whether x meets every constraint."""
        return (
            _within(x, self.lower, self.upper, tolerance)
            and bool((np.abs(x - np.round(x))[self.integer] <= tolerance).all())
            and _within(self.rows.matrix @ x, self.rows.lower, self.rows.upper, tolerance)
            and all(_neighbours(np.flatnonzero(np.abs(x[members]) > tolerance)) for members in self.sos2)
            and all(row.violation(x) <= tolerance for row in self.quadratics)
            and self.cones.violation(x) <= tolerance
        )

    def minimizing(self) -> StandardForm:
        """The form that minimises sign · objective. A last column, fixed at 1, carries any constant."""
        form = self.with_columns(np.ones(1), np.ones(1), integer=False) if self.offset else self
        cost = np.append(self.cost, self.offset)[: form.width]
        return replace(form, maximize=False, cost=self.sign * cost, offset=0.0)

    def with_rows(self, rows: LinearRows) -> StandardForm:
        """The same form with further rows."""
        old = self.rows
        matrix = sparse.vstack([old.matrix, rows.matrix], format="csr")
        lower, upper = np.append(old.lower, rows.lower), np.append(old.upper, rows.upper)
        return replace(self, rows=LinearRows(matrix, lower, upper, old.names + rows.names))

    def with_inequalities(self, rows: Sequence[Inequality], names: Sequence[str] = ()) -> StandardForm:
        """The same form with further inequalities."""
        if not rows:
            return self
        columns, coefficients, upper = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        data = (np.concatenate(coefficients), np.concatenate(columns), starts)
        matrix = sparse.csr_array(data, shape=(len(rows), self.width))
        lower = np.full(len(rows), -np.inf)
        return self.with_rows(LinearRows(matrix, lower, np.array(upper), tuple(names) or ("",) * len(rows)))

    def with_columns(self, lower: Array, upper: Array, *, integer: bool) -> StandardForm:
        """The same form with further columns at the end, so far unused."""
        zeros, width = np.zeros(len(lower)), self.width + len(lower)
        quadratics = tuple(
            replace(row, matrix=_resized(row.matrix, width, width), linear=np.append(row.linear, zeros))
            for row in self.quadratics
        )
        return replace(
            self,
            cost=np.append(self.cost, zeros),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, np.full(len(lower), integer)),
            rows=replace(self.rows, matrix=_resized(self.rows.matrix, len(self.rows), width)),
            cones=replace(self.cones, matrix=_resized(self.cones.matrix, len(self.cones.constant), width)),
            quadratics=quadratics,
        )


def sparse_rows(matrix: sparse.csr_array) -> Iterator[tuple[Indices, Array]]:
    """Yield the columns and coefficients of each row."""
    for start, stop in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True):
        yield matrix.indices[start:stop], matrix.data[start:stop]


def triangle(order: int) -> tuple[Indices, Indices, Array]:
    """The row, column and factor of each entry of a PSD cone."""
    row, column = np.triu_indices(order)
    return row, column, np.where(row == column, 1.0, np.sqrt(2.0))


def unpack(packed: Array) -> Array:
    """The symmetric matrix that the rows of a PSD cone stand for."""
    order = int(np.sqrt(2 * len(packed)))
    row, column, factor = triangle(order)
    matrix = np.empty((order, order))
    matrix[row, column] = matrix[column, row] = packed / factor
    return matrix


def _slices(sizes: Sequence[int], start: int) -> list[slice]:
    ends = (start + np.cumsum(sizes, dtype=int)).tolist()
    return [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]


def _within(values: Array, lower: Array, upper: Array, tolerance: float) -> bool:
    margin = tolerance * np.maximum(1.0, np.abs(values))
    return bool((np.isfinite(values) & (lower - margin <= values) & (values <= upper + margin)).all())


def _neighbours(positions: Indices) -> bool:
    return len(positions) == 0 or bool(positions[-1] - positions[0] <= 1)


def _resized(matrix: sparse.sparray, height: int, width: int) -> sparse.sparray:
    copy = matrix.copy()
    copy.resize((height, width))
    return copy
