"""The Conic Benchmark Format, version 3, which holds PSD cones beside integers.

The format has no names, so comments at the top say which column is which.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from spca_solvers.bridges import sos2
from spca_solvers.callbacks import Array
from spca_solvers.errors import UnsupportedError
from spca_solvers.export.text import Labels, comment_lines, legend, number
from spca_solvers.standard_form import Cones, StandardForm, triangle


def lines(form: StandardForm, labels: Labels, comment: str) -> Iterator[str]:
    """The lines of the file. Bounds are written as rows, and SOS-II sets with binaries."""
    if form.quadratics:
        raise UnsupportedError("A CBF file cannot hold non-convex quadratic rows: write an LP or MPS file.")
    if form.sos2:
        form = sos2.with_binaries(form)
    matrix, constant, domains = _scalar_constraints(form)
    entries = matrix.tocoo()
    varying, fixed = _matrix_entries(form.cones)

    yield from comment_lines(comment, "#")
    yield from (f"# column {column}: {name}" for column, name in legend(form, labels))
    yield from ("VER", "3", "", "OBJSENSE", "MAX" if form.maximize else "MIN", "")
    yield from ("VAR", f"{form.width} 1", f"F {form.width}", "")
    yield from _section("INT", [str(column) for column in np.flatnonzero(form.integer)])
    yield from _section("PSDCON", [str(order) for order in form.cones.semidefinite])
    if domains:
        yield from ("CON", f"{len(constant)} {len(domains)}", *domains, "")
    yield from _section("OBJACOORD", _vector(form.cost))
    if form.offset:
        yield from ("OBJBCOORD", number(form.offset), "")
    triples = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    yield from _section("ACOORD", [f"{row} {column} {number(value)}" for row, column, value in triples])
    yield from _section("BCOORD", _vector(constant))
    yield from _section("HCOORD", varying)
    yield from _section("DCOORD", fixed)


def _scalar_constraints(form: StandardForm) -> tuple[sparse.csr_array, Array, list[str]]:
    """Rows, bounds and second-order cones as matrix·x + constant, and the domain of each stretch of it."""
    rows = form.rows_and_bounds()
    linear, (equal, below, above) = rows.matrix, rows.by_side()
    norms = form.cones.without(second_order=False, semidefinite=True)
    matrix = sparse.vstack([linear[equal], linear[below], linear[above], norms.matrix], format="csr")
    matrix.eliminate_zeros()
    constant = np.concatenate([-rows.upper[equal], -rows.upper[below], -rows.lower[above], norms.constant])
    sizes = [("L=", equal.sum()), ("L-", below.sum()), ("L+", above.sum())]
    sizes += [("Q" if size > 1 else "L+", size) for size in norms.second_order]
    return matrix, constant, [f"{domain} {size}" for domain, size in sizes if size]


def _matrix_entries(cones: Cones) -> tuple[list[str], list[str]]:
    """The lower triangles of the H_j and of D, in each cone's Σ_j x_j H_j + D ⪰ 0."""
    varying, fixed = [], []
    for cone, (rows, order) in enumerate(zip(cones.semidefinite_rows, cones.semidefinite, strict=True)):
        right, down, factor = triangle(order)
        entries, constant = cones.matrix[rows].tocoo(), cones.constant[rows] / factor
        terms = zip(entries.row, entries.col, entries.data / factor[entries.row], strict=True)
        varying += [f"{cone} {column} {down[at]} {right[at]} {number(h)}" for at, column, h in terms if h]
        fixed += [f"{cone} {down[at]} {right[at]} {number(constant[at])}" for at in np.flatnonzero(constant)]
    return varying, fixed


def _vector(values: Array) -> list[str]:
    return [f"{index} {number(values[index])}" for index in np.flatnonzero(values)]


def _section(keyword: str, body: Sequence[str]) -> list[str]:
    return [keyword, str(len(body)), *body, ""] if body else []
