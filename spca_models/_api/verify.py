"""Replays a certificate in plain NumPy. It shares no code with the search.

The claim is that the slack S = bound·B − A is positive semidefinite on every k features, where A = Σ and B = I for
an ordinary problem. A node asks the same of a Schur complement of S, with m places left. Scale that to I − N. If
some block fails, its leading unit eigenvector x has |x| ≤ G(|x|), where G(w)_i is the sum of the m − 1 largest
|N_ij| w_j. Every rule below follows from that.

Rounding: each diagonal entry of S is first lowered by 2k²ε (|bound| B_ii + |A_ii|), with ε = 2⁻⁵², which covers
the backward error of k elimination steps; and sums are compared with 1 − 10⁻¹³ in place of 1.

Range: underflow is covered by a further 10⁻³⁰⁰ taken from each diagonal entry, and added to
the screen's squares. An entry of N beyond ±1 makes every block that holds it fail, so N is clipped, and
no rule meets an infinity or a NaN.

A certificate with `steps` uses the row bound too: see `checker.splits`.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spca_models._api.checker.nodes import Node, can_add_up, require, top
from spca_models._api.checker.steps import Steps
from spca_models._base.errors import CertificateError, InputError, TooLargeError, UnsupportedError
from spca_models._base.memory import check_memory
from spca_models._base.types import Array, Indices
from spca_models._core.base_problem import BaseProblem
from spca_models._core.certificate import Branch, Certificate, checked
from spca_models._core.constraints import Constraints, as_constraints, in_indices
from spca_models._core.families import NOT_CERTIFIABLE
from spca_models._core.supports.named import Finder, describe

if TYPE_CHECKING:
    from spca_models._api.checker.limits import Limits

_TINY = 1e-300
# A claim above this many units is checked at this value, which proves it too.
_HUGE = 1e100
_WORKING_BYTES = 56.0
_USAGE = "verify takes a problem and a certificate; solve with certificate=True to get one."


def verify(
    problem: BaseProblem,
    certificate: Certificate | Mapping[str, Any] | str | os.PathLike[str] | None,
    *,
    constraints: Constraints | Mapping[str, Any] | None = None,
) -> float:
    """Check a certificate, or its file, and return the upper bound that it proves for the problem.

    Args:
        problem: The problem that was solved: a Problem or a GeneralizedProblem, of one component.
        certificate: A Certificate, its `to_dict()`, or the path of its file or of a saved result that holds one.
        constraints: The side constraints that the bound is wanted for. A certificate that was made under constraints
            is accepted only if the same ones are given here. One that was made under none holds under any.

    Returns:
        The bound, in the problem's units. No choice of k features that meets `constraints` exceeds it.

    Raises:
        InputError: If there is no certificate, or its file cannot be read.
        UnsupportedError: If certificates do not cover this kind of problem.
        CertificateError: If it is damaged, belongs to other input or constraints, or any step of it does not hold.

    Examples:
        >>> import spca_models as sm
        >>> problem = sm.Problem([[1.0, 0.5, 0.0], [0.5, 1.0, 0.1], [0.0, 0.1, 1.0]], k=2)
        >>> round(sm.verify(problem, sm.solve(problem, certificate=True).certificate), 2)
        1.5
    """
    if not isinstance(problem, BaseProblem):
        raise InputError(_USAGE)
    claim = _read(certificate)
    if not problem.family.certifiable or problem.r != 1:
        raise UnsupportedError(NOT_CERTIFIABLE)
    if claim.fingerprint != problem.fingerprint() or claim.k != problem.most_features:
        raise CertificateError("The certificate was made for other input, or another k.")
    named = chain(claim.features, *((branch.feature, *branch.dropped) for branch in claim.branches))
    if max(named, default=0) >= problem.p:
        raise CertificateError("The certificate is damaged: it names a feature that the problem lacks.")
    fields = _agreed_constraints(problem, claim, constraints)
    if problem.is_zero and claim.bound >= 0 and (fields or not claim.branches):
        return claim.bound

    features = np.unique(np.array([*claim.features, *fields.get("required", ())], dtype=np.int64))
    try:
        with np.errstate(all="ignore"):
            _check(problem, min(claim.bound / problem.unit, _HUGE), features, fields, claim)
    except TooLargeError as error:
        raise CertificateError(str(error)) from None
    return claim.bound


def _read(source: object) -> Certificate:
    """A certificate whose fields all have their proper types."""
    if isinstance(source, Certificate):
        return checked(source)
    if isinstance(source, Mapping):
        return Certificate.from_dict(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(_USAGE)
    try:
        return Certificate.load(source)
    except (InputError, MemoryError) as error:
        if not (Path(source).is_file() and os.access(source, os.R_OK)):
            raise
        raise CertificateError(str(error) or "The certificate's file does not fit in memory.") from None


def _agreed_constraints(problem: BaseProblem, claim: Certificate, given: object) -> dict[str, Any]:
    """The certificate's constraints, which must be the caller's in any order."""
    wanted = in_indices(problem, None if given is None else as_constraints(given))
    try:
        fields = in_indices(problem, as_constraints(claim.constraints or {}))
    except InputError as error:
        raise CertificateError(f"The certificate is damaged: {str(error)[:200]}") from None

    def unordered(indexed: Mapping[str, Any]) -> dict[str, Any]:
        lists = ("at_most_one", "quotas", "all_or_none")
        return {key: set(map(repr, value)) if key in lists else value for key, value in indexed.items()}

    if fields and unordered(fields) != unordered(wanted):
        phrases = describe(fields, Finder(problem.names, problem.p))
        listed = "; ".join(phrases[:8]) + (f"; and {len(phrases) - 8:,} more" if len(phrases) > 8 else "")
        raise CertificateError(
            f"The certificate's bound holds only under its own constraints, and {'others' if wanted else 'none'} "
            f"were given. Its constraints are: {listed}."
        )
    return fields


def _check(
    problem: Any, bound: float, features: Indices, fields: Mapping[str, Any], claim: Certificate
) -> None:
    """Check that no other features matter, and then the tree below the node that includes the required ones."""
    limits, required, usable = None, features[:0], np.arange(problem.p)
    if fields:
        from spca_models._api.checker.limits import Limits

        matrix = problem.feature_covariance()
        limits = Limits(fields, claim.k, matrix.diagonal, matrix.block)
        required, others = np.unique(limits.required), np.setdiff1d(usable, limits.required)
        if (joinable := limits.joinable(required, others)) is None:
            return
        usable = np.union1d(required, others[joinable])
    if problem.family.pencil:
        used = problem.scaled_a.any(axis=0) | problem.scaled_b.any(axis=0)
        require(np.isin(usable[used[usable]], features).all(), "a feature is left out")
    else:
        _screen(problem.covariance.block, _room(problem, bound), claim.k, features, usable)

    close, free = partial(_close, problem, bound, limits), np.setdiff1d(features, required)
    if claim.steps:
        require(not problem.family.pencil and not claim.branches, "it has steps where branches belong")
        Steps(problem.covariance, claim.k, bound, limits, close).replay(required, free, claim.steps)
    else:
        close(required, free, claim.branches)


def _close(
    problem: BaseProblem,
    bound: float,
    limits: "Limits | None",
    included: Indices,
    free: Indices,
    branches: Iterable[Branch],
) -> None:
    """Check the Schur tree below a node."""
    if limits is None and len(included) == problem.most_features:
        included, free = included[:-1], included[-1:]
    features = np.union1d(included, free)
    check_memory(_WORKING_BYTES * len(features) ** 2, "Checking this certificate")
    slack = _slack(problem, bound, features)
    if limits is None:
        root = Node(slack, features, problem.most_features)
    else:
        from spca_models._api.checker.constrained import ConstrainedNode

        root = ConstrainedNode(slack, features, limits, features[:0])
    for feature in included:
        root = root.branch(feature)
    _replay(root, (branch._replace(depth=branch.depth - len(included)) for branch in branches))


def _margin(problem: BaseProblem) -> float:
    return float(2 * problem.most_features**2 * np.finfo(float).eps)


def _room(problem: Any, bound: float) -> Array:
    """The diagonal of an ordinary problem's slack."""
    diagonal = problem.covariance.diagonal
    return np.asarray(bound - diagonal - _margin(problem) * (abs(bound) + np.abs(diagonal)) - _TINY)


def _slack(problem: Any, bound: float, features: Indices) -> Array:
    """The slack on `features`."""
    if not problem.family.pencil:
        slack: Array = -problem.covariance.block(features)
        np.fill_diagonal(slack, _room(problem, bound)[features])
        return slack
    a, b = problem.scaled_a, problem.scaled_b
    lowered = _margin(problem) * (abs(bound) * b.diagonal() + np.abs(a.diagonal())) + _TINY
    slack = bound * b - a - np.diag(lowered)
    require(np.isfinite(slack).all(), "the bound is out of range")
    return np.asarray(slack[np.ix_(features, features)])


def _screen(
    block: Callable[[Indices, Indices], Array], room: Array, k: int, features: Indices, left: Indices
) -> None:
    """Rule out all but `features`, a strip of Σ at a time: room_i² x_i² ≤ (top k − 1 of Σ_ij²) (1 − x_i²)."""
    require(np.isin(left[~(room[left] > 0)], features).all(), "a single feature reaches the bound")
    while not np.isin(left, features).all():
        squares = np.empty(len(left))
        for strip in np.array_split(np.arange(len(left)), 1 + len(left) ** 2 // 2**23):
            entries = block(left[strip], left) ** 2
            entries[np.arange(len(strip)), strip] = 0
            squares[strip] = top(entries, k - 1) + _TINY
        useful = can_add_up(squares / (np.fmax(room[left], 0.0) ** 2 + squares), k)
        require(not useful.all(), "a feature is left out")
        left = left[useful]


def _replay(root: Node, branches: Iterable[Branch]) -> None:
    """Check every node. The path holds those that are still open, from the root down."""
    path = [root]
    for depth, feature, dropped in branches:
        require(0 <= depth < len(path), "a branch belongs to no node")
        while len(path) > depth + 1:
            path.pop().close()
        node = path[-1]
        node.drop(np.isin(node.labels, dropped))
        held = sum(each.slack.nbytes + each.matrix.nbytes for each in path)
        check_memory(held + _WORKING_BYTES * int(node.live.sum()) ** 2, "Checking this certificate")
        path.append(node.branch(feature))
    while path:
        path.pop().close()
