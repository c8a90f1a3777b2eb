"""The sparse SDPA format, with SCIP-SDP's list of integer variables. It only minimises, and has no constant."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from spca_solvers.bridges import sos2
from spca_solvers.errors import UnsupportedError
from spca_solvers.export.text import Labels, comment_lines, legend, number
from spca_solvers.standard_form import Indices, StandardForm, triangle


def lines(form: StandardForm, labels: Labels, comment: str) -> Iterator[str]:
    """The lines of the file, for a form that minimises without a constant.

    Rows and bounds make one diagonal block, with two entries for an equation. A second-order cone (t, y) is
    the arrow matrix with t on its diagonal and y in its first row.
    """
    if form.quadratics:
        raise UnsupportedError("An SDPA file cannot hold non-convex quadratic rows: write an LP or MPS file.")
    if form.sos2:
        form = sos2.with_binaries(form)
    blocks = list(_blocks(form))
    yield from comment_lines(comment, "*")
    yield from (f"* variable {column + 1}: {name}" for column, name in legend(form, labels))
    yield from (str(form.width), str(len(blocks)), " ".join(str(block[0]) for block in blocks))
    yield " ".join(map(number, form.cost))
    for block, (_, rows, columns, entries) in enumerate(blocks, start=1):
        terms = sparse.coo_array(entries)
        for at, variable, value in zip(terms.row, terms.col, terms.data, strict=True):
            if value:
                yield f"{variable} {block} {rows[at] + 1} {columns[at] + 1} {number(value)}"
    if form.integer.any():
        yield "*INTEGER"
        yield from (f"*{column + 1}" for column in np.flatnonzero(form.integer))


def _blocks(form: StandardForm) -> Iterator[tuple[int, Indices, Indices, sparse.csr_array]]:
    """Each block's size, its entries' rows and columns, and their values in A_0, A_1 and so on."""
    cones = form.cones
    conic = sparse.hstack([sparse.csr_array(-cones.constant[:, np.newaxis]), cones.matrix], format="csr")
    for rows, order in zip(cones.semidefinite_rows, cones.semidefinite, strict=True):
        row, column, factor = triangle(order)
        entries = conic[rows]
        entries.data = entries.data / np.repeat(factor, np.diff(entries.indptr))
        yield order, row, column, entries
    for rows, size in zip(cones.second_order_rows, cones.second_order, strict=True):
        every, first = np.arange(size), np.zeros(size, dtype=np.intp)
        picked = rows.start + np.append(first, every[1:])
        yield size, np.append(every, first[1:]), np.append(every, every[1:]), conic[picked]
    linear = form.rows_and_bounds()
    sides = np.append(linear.lower, -linear.upper)
    finite = np.isfinite(sides)
    both = sparse.vstack([linear.matrix, -linear.matrix], format="csr")[finite]
    diagonal = sparse.hstack([sparse.csr_array(sides[finite, np.newaxis]), both], format="csr")
    if finite.any() or not len(cones.constant):  # A file needs one block, if only an empty one.
        yield -max(int(finite.sum()), 1), np.arange(finite.sum()), np.arange(finite.sum()), diagonal
