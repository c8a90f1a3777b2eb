"""A Model for other software: as a file, as a solver's own object, or in cvxpy."""

import os
from typing import Any

import cvxpy as cp
import numpy as np

from spca_models._base.checks import warn
from spca_models._base.errors import InputError
from spca_models.modelling.backend import translated_errors
from spca_models.modelling.edits import Amended
from spca_models.modelling.expressions import as_constraint, substituted
from spca_models.modelling.ledger import Ledger
from spca_models.modelling.view import View
from spca_solvers.export import write
from spca_solvers.native import native_model


def write_file(
    amended: Amended, path: str | os.PathLike[str], title: str, *, minimize: bool, solved: bool
) -> None:
    """Write a posed model, with `title` at the top of its comment."""
    model = amended.posed.model
    notice = _without_callback("A file", len(model.cuts)) if model.separator else ""
    comment = "\n".join(filter(None, [title, amended.posed.comment, notice]))
    try:
        with translated_errors():
            write(model, path, objective_scale=amended.scale, comment=comment, minimize=minimize)
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None
    if notice:
        warn(notice + ("" if solved else " Solve before writing to include the cuts of a proof."))


def as_native(amended: Amended, solver: str) -> Any:
    """A posed model as an object of the solver's own interface."""
    model = amended.posed.model
    with translated_errors():
        native = native_model(model, solver, objective_scale=amended.scale)
    if model.separator:
        warn(_without_callback("A native model", len(model.cuts)))
    return native


def as_cvxpy(view: View, ledger: Ledger, solved: Amended | None) -> cp.Problem:
    """The problem, with the cuts of `solved`.

    cvxpy cannot make a variable binary afterwards, so each is set equal to a boolean one.
    """
    kinds = cuts_by_kind(view, solved, cones=False) if solved else {}
    cuts = [cut for each in kinds.values() for cut in each]
    if view.lazy or ledger.separators:
        warn(_without_callback("A cvxpy problem", len(cuts)))
    objective, constraints = ledger.maximised(view), [*ledger.constraints(view).values(), *cuts]
    rows = [substituted(each, {id(view.handle): view.objective}) for each in constraints]
    for name in view.binary:
        rows.append(view.variables[name] == cp.Variable(view.variables[name].shape, boolean=True))
    for name in view.sos2:
        variable = view.variables[name]
        weights = cp.reshape(variable, (-1, variable.shape[-1]), order="C")
        height, width = weights.shape
        # One binary for each pair of neighbours. The weights of a set are between 0 and 1.
        pairs, edge = cp.Variable((height, width - 1), boolean=True), np.zeros((height, 1))
        rows += [
            cp.sum(pairs, axis=1) == 1,
            cp.abs(weights) <= cp.hstack([pairs, edge]) + cp.hstack([edge, pairs]),
        ]
    return cp.Problem(cp.Maximize(substituted(objective.expr, {id(view.handle): view.objective})), rows)


def cuts_by_kind(view: View, amended: Amended, *, cones: bool = True) -> dict[str, list[cp.Constraint]]:
    """A solved model's cuts in the view's variables, with or without those that stood in for cones."""
    model, solution = amended.posed.model, amended.posed.solution
    variables = view.in_inner_units(amended.unit) | amended.own
    shown = {
        name
        for name, each in model.variables.items()
        if name in variables and variables[name].shape == each.shape
    }
    kinds: dict[str, list[cp.Constraint]] = {}
    for cut in (*model.cuts, *(solution.cone_cuts if solution and cones else ())):
        if shown.issuperset(cut.terms):
            kinds.setdefault(cut.name, []).append(as_constraint(cut, variables))
    return kinds


def _without_callback(holder: str, cuts: int) -> str:
    return (
        f"{holder} cannot hold a callback, so it has only the {cuts} cuts found so far, and its optimum is an "
        "upper bound."
    )
