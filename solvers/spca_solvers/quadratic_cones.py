"""Second-order cones as quadratic rows, which is how Gurobi and the LP and MPS formats take them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from spca_solvers.standard_form import LinearRows, QuadraticRow, StandardForm


def with_quadratic_cones(form: StandardForm) -> StandardForm:
    """Replace each cone by Σ y_i² − t² ≤ 0 and t ≥ 0, with a new column for each entry that needs one."""
    cones = form.cones
    if not cones.second_order:
        return form
    size = sum(cones.second_order)
    matrix, constant = cones.matrix[:size], cones.constant[:size]
    counts = np.diff(matrix.indptr)
    head = np.isin(np.arange(size), [rows.start for rows in cones.second_order_rows])
    # An entry of y that is a multiple of one column uses that column, and one that is zero is left out.
    lifted = head | (constant != 0) | (counts > 1)
    direct = ~lifted & (counts == 1)
    added = int(lifted.sum())
    columns, weights = np.zeros(size, dtype=int), np.zeros(size)
    columns[lifted], weights[lifted] = form.width + np.arange(added), np.where(head, -1.0, 1.0)[lifted]
    columns[direct], weights[direct] = matrix[direct].indices, matrix[direct].data ** 2

    form = replace(form, cones=cones.without(second_order=True, semidefinite=False))
    form = form.with_columns(np.where(head, 0.0, -np.inf)[lifted], np.full(added, np.inf), integer=False)
    links = sparse.hstack([-matrix[lifted], sparse.eye_array(added)], format="csr")
    form = form.with_rows(LinearRows(links, constant[lifted], constant[lifted], ("cone_entry",) * added))
    zeros, quadratics = np.zeros(form.width), list(form.quadratics)
    for rows in cones.second_order_rows:
        squares = sparse.coo_array((weights[rows], (columns[rows], columns[rows])), shape=(form.width,) * 2)
        squares.sum_duplicates()
        squares.eliminate_zeros()
        quadratics.append(QuadraticRow(squares, zeros, 0.0, name="cone"))
    return replace(form, quadratics=tuple(quadratics))
