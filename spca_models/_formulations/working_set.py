"""Relaxation (20) in full on a working set of features, and in outline on the others.

Outside the working set's block, |Σ_ij| ≤ level + s_ij with s_ij = (|Σ_ij| − level)₊. One variable takes all of
‖X‖₁ that lies there, at the price `level`. Each s_ij is split between the rows that are outside, and such a row
earns at most the norm of its shares times the norm of its entries. So this is a relaxation of (20) for every
working set, and it equals (20) when its solution puts nothing outside.
"""

import cvxpy as cp
import numpy as np

from solvers.model import Model
from spca_models._formulations.lifted import Lifted, rotated_cones
from spca_models._problems import Problem
from spca_models._run import Run
from spca_models._types import Array, Mask


def build(
    run: Run[Problem], X: Lifted, inside: Mask, level: float, shares: Array, row_inequality: bool
) -> Model:
    """The model for the block X on the features `inside`. `shares` has the norm of each row's shares."""
    k, members, others = run.problem.k, np.flatnonzero(inside), np.flatnonzero(~inside)
    z, selection = run.selection.variable()
    diagonal, norms = cp.Variable(len(others), bounds=[0, 1]), cp.Variable(len(others), bounds=[0, 0.5])
    rest = cp.Variable(bounds=[0, k])
    outline = run.problem._covariance.diagonal[others] @ diagonal + shares[others] @ norms + level * rest
    constraints = [
        *selection,
        *X.constraints,
        X.trace + cp.sum(diagonal) == 1,
        X.l1_norm + cp.sum(diagonal) + rest <= k,
        X.row_cones(z[members]),
        rotated_cones(norms, diagonal, z[others] - diagonal),
    ]
    if row_inequality:
        constraints.append(X.row_inequality(z[members], k))
    variables = {"z": z, "outside": diagonal, "rest": rest, **X.variables}
    return Model(cp.Maximize(X.variance + outline), constraints, variables)
