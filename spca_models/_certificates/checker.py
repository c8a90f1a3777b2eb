"""Replays a certificate in plain NumPy. It shares no code with the search.

The claim is that the slack S = bound·B − A is positive semidefinite on every k features, where A = Σ and B = I for
an ordinary problem. A node asks the same of a Schur complement of S, with m places left. Scale that to I − N. If
some block fails, its leading unit eigenvector x has |x| ≤ G(|x|), where G(w)_i is the sum of the m − 1 largest
|N_ij| w_j. Every rule below follows from that.

Rounding: each diagonal entry of S is first lowered by 2k²ε (|bound| B_ii + |A_ii|), with ε = 2⁻⁵², which covers
the backward error of k elimination steps; and sums are compared with 1 − 10⁻¹³ in place of 1.
"""

import os
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spca_models._certificates.format import Branch, Certificate
from spca_models._errors import CertificateError, InputError, UnsupportedError
from spca_models._memory import check_memory
from spca_models._problems import BaseProblem
from spca_models._types import Array, Indices, Mask

_ONE = 1 - 1e-13
_SWEEPS = 2000
_POSITIVE = 1e-30


def verify(
    problem: BaseProblem, certificate: Certificate | Mapping[str, Any] | str | os.PathLike[str] | None
) -> float:
    """Check a certificate, or its file, and return the upper bound that it proves for the problem.

    Raises:
        CertificateError: If it belongs to other input, or any step of it does not hold.
    """
    if isinstance(certificate, Mapping):
        certificate = Certificate.from_dict(certificate)
    elif isinstance(certificate, str | os.PathLike):
        certificate = Certificate.load(certificate)
    if not isinstance(certificate, Certificate) or not isinstance(problem, BaseProblem):
        raise InputError("verify takes a problem and a certificate; solve with certificate=True to get one.")
    if problem._kind not in ("single", "generalized") or getattr(problem, "r", 1) != 1:
        raise UnsupportedError("Certificates cover one component, of an ordinary or a generalized problem.")
    if certificate.fingerprint != problem._fingerprint():
        raise CertificateError("The certificate was made for other input, or another k.")

    features = np.unique(np.array(certificate.features, dtype=np.int64))
    if not np.isfinite(certificate.bound) or not np.isin(features, np.arange(problem.p)).all():
        raise CertificateError("The certificate is damaged.")
    check_memory(48.0 * len(features) ** 2, "Checking this certificate")
    branches = deque(certificate.branches)
    slack = _root_slack(problem, certificate.bound / problem._unit, features)
    _replay(slack, features, problem._budget, 0, branches)
    if branches:
        raise CertificateError("The certificate has branches that belong to no node.")
    return certificate.bound


def _root_slack(problem: Any, bound: float, features: Indices) -> Array:
    """The slack on `features`, once all others are shown not to matter."""
    k = problem._budget
    margin = 2 * k**2 * np.finfo(float).eps
    if problem._kind == "single":
        sigma = problem._covariance
        room = bound - sigma.diagonal - margin * (abs(bound) + np.abs(sigma.diagonal))
        _screen(sigma.block, room, k, features)
        slack: Array = -sigma.block(features)
        np.fill_diagonal(slack, room[features])
        return slack
    a, b = problem._a, problem._b
    _require(np.isin(np.flatnonzero(a.any(axis=0) | b.any(axis=0)), features).all(), "a feature is left out")
    slack = bound * b - a - np.diag(margin * (abs(bound) * b.diagonal() + np.abs(a.diagonal())))
    return np.asarray(slack[np.ix_(features, features)])


def _screen(block: Callable[[Indices, Indices], Array], room: Array, k: int, features: Indices) -> None:
    """Rule out all but `features`, a strip of Σ at a time: room_i² x_i² ≤ (top k − 1 of Σ_ij²) (1 − x_i²)."""
    _require((room > 0).all(), "a single feature reaches the bound")
    left = np.arange(len(room))
    while not np.isin(left, features).all():
        squares = np.empty(len(left))
        for strip in np.array_split(np.arange(len(left)), 1 + len(left) ** 2 // 2**23):
            entries = block(left[strip], left) ** 2
            entries[np.arange(len(strip)), strip] = 0
            squares[strip] = _top(entries, k - 1)
        useful = _useful(squares / (room[left] ** 2 + squares), k)
        _require(not useful.all(), "a feature is left out")
        left = left[useful]


def _replay(slack: Array, labels: Indices, places: int, depth: int, branches: deque[Branch]) -> None:
    """Check one node and, through the branches that follow, everything below it."""
    _require((slack.diagonal() > 0).all(), "a support reaches the bound")
    scale = 1 / np.sqrt(slack.diagonal())
    node = _Node(np.eye(len(slack)) - slack * scale * scale[:, None], places)
    while branches and branches[0].depth == depth:
        branch = branches.popleft()
        node.drop(np.isin(labels, branch.dropped))
        (found,) = np.nonzero((labels == branch.feature) & node.live)
        _require(len(found) == 1 and places > 1, "a branch is on a feature that is not free")
        node.live[pivot := found[0]] = False
        column = slack[node.live, pivot]
        child = slack[np.ix_(node.live, node.live)] - np.outer(column, column / slack[pivot, pivot])
        _replay(child, labels[node.live], places - 1, depth + 1, branches)
    node.drop(node.live.copy())


class _Node:
    """The matrix N, the features that are still free, and caps on their |x_i|."""

    def __init__(self, matrix: Array, places: int) -> None:
        np.fill_diagonal(matrix, 0)
        self.matrix, self.places = matrix, places
        self.live, self.caps = np.ones(len(matrix), bool), np.ones(len(matrix))

    def drop(self, claimed: Mask) -> None:
        """Prove that no failing block holds any of the claimed features, and remove them."""
        left, weights = self.live.copy(), None
        for _ in range(_SWEEPS):
            if not (left & claimed).any():
                self.live &= ~claimed
                return
            block = self.matrix[np.ix_(left, left)]
            sizes, caps = np.abs(block), self.caps[left]
            squares = _top(block**2, self.places - 1)
            caps = np.minimum(caps, np.sqrt(squares / (1 + squares)))
            self.caps[left] = caps = np.minimum(caps, _top(sizes * caps, self.places - 1))

            # Weights w with G(w) < w, or a definite I − N, leave no failing block at all.
            weights = self.caps + _POSITIVE if weights is None else weights
            reach = _top(sizes * weights[left], self.places - 1)
            small = len(block) <= 2 * self.places + 24
            closed = (reach < _ONE * weights[left]).all() or (small and np.linalg.eigvalsh(block)[-1] < _ONE)
            weights[left] = (weights[left] + 3 * reach) / (weights[left] + 3 * reach).max() + _POSITIVE
            left[left] = False if closed else self._useful(sizes, caps)
        _require(False, "a node is not closed by its bounds")

    def _useful(self, sizes: Array, caps: Array) -> Mask:
        """Which features j can be in a failing block, where every other row spends one of its picks on j."""
        terms = sizes * caps
        forced = np.minimum(caps[:, None], _top(terms, self.places - 2)[:, None] + terms)
        np.fill_diagonal(forced, 0)
        return _useful(caps**2, self.places) & (caps**2 + _top(forced.T**2, self.places - 1) >= _ONE)


def _useful(shares: Array, places: int) -> Mask:
    """Which features can be among `places` whose x_i² sum to 1, if x_i² ≤ shares_i."""
    return np.asarray((shares + _top(shares, places - 1) >= _ONE) & (_top(shares, places) >= _ONE))


def _top(values: Array, count: int) -> Array:
    """The sum of the `count` largest entries along the last axis."""
    skip = max(values.shape[-1] - max(count, 0), 0)
    ordered = np.partition(values, skip - 1, axis=-1) if skip else values
    return np.asarray(ordered[..., skip:].sum(axis=-1))


def _require(holds: object, failure: str) -> None:
    if not holds:
        raise CertificateError(f"The certificate does not prove its bound: {failure}.")
