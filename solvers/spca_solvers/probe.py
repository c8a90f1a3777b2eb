"""Finding out whether a solver works on this machine."""

import importlib.metadata
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spca_solvers.errors import SizeLimitError, SolverError
from spca_solvers.options import Options
from spca_solvers.registry import BackendInfo, listed
from spca_solvers.run import SolverRun
from spca_solvers.solution import Status
from spca_solvers.standard_form import Cones, LinearRows, StandardForm

_PAST_TRIAL_LICENCES = 2001


@dataclass(frozen=True)
class Report:
    """The state of one backend on this machine. `note` says why it is not usable, or what limits it."""

    name: str
    installed: bool
    version: str | None
    usable: bool
    note: str
    capabilities: tuple[str, ...]


def describe() -> list[Report]:
    """Report on every backend, by giving each a tiny model to solve."""
    return [_report(info) for info in listed().values()]


def _report(info: BackendInfo) -> Report:
    try:
        usable, note = True, probe(info)
    except SolverError as error:
        usable, note = False, str(error)
    except Exception as error:  # A user's backend can raise anything, and must not hide the others.
        usable, note = False, repr(error)
    return Report(info.name, info.installed, _version(info), usable, note, info.capabilities)


def _version(info: BackendInfo) -> str | None:
    try:
        return importlib.metadata.version(info.package) if info.package and info.installed else None
    except importlib.metadata.PackageNotFoundError:
        return None


def probe(info: BackendInfo) -> str:
    """Solve a tiny model, or raise a SolverError. Returns a note on what limits the solver, if anything."""
    _solve_knapsack(info, 2)
    try:
        _solve_knapsack(info, _PAST_TRIAL_LICENCES)
    except SizeLimitError:
        return "size-limited licence: 2,000 variables and rows, or 200 variables with quadratics"
    return ""


def _solve_knapsack(info: BackendInfo, size: int) -> None:
    """Maximise the first of `size` fractions that sum to at most 1."""
    form = StandardForm(
        maximize=True,
        cost=np.eye(1, size)[0],
        offset=0.0,
        lower=np.zeros(size),
        upper=np.ones(size),
        integer=np.zeros(size, dtype=bool),
        rows=LinearRows(sparse.csr_array(np.ones((1, size))), np.array([-np.inf]), np.ones(1), ("",)),
        cones=Cones(sparse.csr_array((0, size)), np.zeros(0)),
        variables={},
    )
    status = info.load()(form, SolverRun(form, Options(threads=1), math.inf))
    if status is not Status.OPTIMAL:
        raise SolverError(f"{info.title} ended a trivial model with the status {status.value!r}.")
