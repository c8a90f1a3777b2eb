"""Which supports a solve may choose from, and what still fits beside some features."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from spca_models._base.types import Array, Indices, Mask
from spca_models._core.supports.correlation import CorrelationLimit
from spca_models._core.supports.greedy import greedy_support
from spca_models._core.supports.linear import linear_bound
from spca_models._core.supports.rows import TOLERANCE, Rows
from spca_models._core.supports.structure import Classes, find_classes, find_groups

if TYPE_CHECKING:
    import cvxpy as cp
    from scipy import sparse


class Custom(Protocol):
    """A user's own cvxpy constraints on the variable z."""

    @property
    def z(self) -> cp.Variable: ...

    @property
    def constraints(self) -> list[cp.Constraint]: ...

    @property
    def linear(self) -> bool:
        """Whether the selection's rows say all that the constraints do."""

    def attach(self, run: Any) -> None:
        """Let the first run that asks set the limits of `allows`."""

    def allows(self, support: Indices) -> bool:
        """Whether the constraints can hold when z marks this support. If that stays unknown, it raises."""


@dataclass(frozen=True, eq=False)
class Selection:
    """The non-empty sets of at most k features whose indicator z has required ≤ z ≤ allowed and obeys the rows.

    A chosen feature may have a zero loading: "required" means it takes one of the k places.

    A packing row is one without negative weights, so it holds for every subset of a support too. A feature *fits*
    beside some others if together they keep to k, the packing rows and the limit on correlations. Only `allows`
    heeds every constraint. Quotas and all-or-none groups are rows too, and are recognised among them.

    How the constraints are stored is this class's own affair, and that of `_search.rules` and `_search.links`, which
    hand them to the compiled kernels. Everything else asks the methods below.
    """

    k: int
    required: Mask
    allowed: Mask
    rows: Rows
    correlation: CorrelationLimit | None = None
    custom: Custom | None = None
    # A restriction keeps the classes of the whole, so that its bounds are those that a certificate's checker uses.
    inherited_classes: Classes | None = None

    @classmethod
    def unconstrained(cls, size: int, k: int) -> Selection:
        """Any k of `size` features."""
        return cls(k, np.zeros(size, bool), np.ones(size, bool), Rows.none(size))

    def narrowed(
        self,
        *,
        required: Indices | None = None,
        forbidden: Indices | None = None,
        rows: Array | Rows | None = None,
        limits: Array | None = None,
    ) -> Selection:
        """This selection with more constraints. A feature that does not fit beside the required ones is forbidden.

        `rows` is either Rows, or a matrix that goes with `limits`.
        """
        must, may = self.required.copy(), self.allowed.copy()
        if required is not None:
            must[required] = True
        if forbidden is not None:
            may[forbidden] = False
        if limits is not None:
            rows = Rows.of(rows, limits)
        joined = self.rows.joined(rows) if isinstance(rows, Rows) else self.rows
        result = replace(self, required=must, allowed=may, rows=joined)
        return replace(result, allowed=may & (must | result.joinable))

    def restricted(self, features: Indices) -> Selection:
        """All but the custom constraints, on supports within `features`, renumbered. These must hold the required."""
        return Selection(
            self.k,
            self.required[features],
            self.allowed[features],
            self.rows.restricted(features),
            self.correlation and self.correlation.restricted(features),
            inherited_classes=self.classes._replace(labels=self.classes.labels[features]),
        )

    def packing_only(self) -> Selection:
        """The hereditary relaxation: without custom constraints, and without rows that have a negative weight."""
        return Selection(
            self.k, self.required, self.allowed, self.rows.only(self.rows.is_packing), self.correlation
        )

    def after(self, taken: Indices) -> Selection:
        """What `packing_only` leaves for the rest of a support, once these distinct features are in it.

        They have been paid for, so they weigh nothing and are not required. They stay allowed.
        """
        others = np.ones(self.size, bool)
        others[taken] = False
        # The room includes the tolerance, which must not be granted twice.
        rows = self.packing.with_entries(others[self.packing.feature])
        rows = replace(rows, limits=self.packing.room(taken) / (1 + TOLERANCE))
        allowed = self.allowed & ~self.conflicting(taken)
        return Selection(self.k - len(taken), self.required & others, allowed, rows, self.correlation)

    @property
    def size(self) -> int:
        """The number of features."""
        return len(self.allowed)

    @cached_property
    def constrained(self) -> bool:
        """Whether there is any constraint besides k."""
        others = len(self.rows) or self.correlation or self.custom
        return bool(others or self.required.any() or not self.allowed.all())

    @cached_property
    def packing(self) -> Rows:
        """The packing rows, with the tolerance added to their limits."""
        return self.rows.tolerant.only(self.rows.is_packing) if len(self.rows) else self.rows

    @cached_property
    def classes(self) -> Classes:
        """The quotas that a bound can use."""
        return self.inherited_classes or find_classes(self.rows)

    @cached_property
    def groups(self) -> Indices:
        """A label for each feature. A support has all features of a label, or none."""
        return find_groups(self.rows)

    @property
    def linked(self) -> bool:
        """Whether some row has a negative weight, so that a support may need a feature for the row's sake."""
        return len(self.packing) < len(self.rows)

    @cached_property
    def needed(self) -> Mask:
        """The features that a support may have to keep even if their loadings are zero."""
        needed = self.required.copy()
        needed[self.rows.feature[self.rows.weight < 0]] = True
        return needed

    @property
    def searchable(self) -> bool:
        """Whether the compiled searches know every constraint."""
        return self.custom is None or self.custom.linear

    @cached_property
    def hereditary(self) -> bool:
        """Whether dropping a feature that is not required keeps a support feasible."""
        return self.searchable and not self.linked

    @property
    def plainly_empty(self) -> bool:
        """Whether no support is feasible, for reasons that need no solver. Exact if `hereditary`."""
        if not self.constrained:
            return not self.size or self.k < 0
        required = np.flatnonzero(self.required)
        return bool(
            not self.allowed.any()
            or not self.allowed[required].all()
            or len(required) > self.k
            or (len(self.rows) and (self.packing.room(required) < 0).any())
            or self._has_conflict(required)
        )

    def allows(self, support: Indices) -> bool:
        """Whether these distinct features are a feasible support."""
        if not 1 <= len(support) <= self.k:
            return False
        return not self.constrained or bool(
            self.allowed[support].all()
            and self.required[support].sum() == self.required.sum()
            and (self.rows.tolerant.room(support) >= 0).all()
            and not self._has_conflict(support)
            and (self.custom is None or self.custom.allows(support))
        )

    def fitting(self, support: Indices) -> Mask:
        """The other allowed features that fit beside these, each on its own."""
        fits = self.allowed & (len(support) < self.k)
        if len(self.rows) or self.correlation:
            fits &= self._fit_beside(support)
        fits[support] = False
        return fits

    @cached_property
    def joinable(self) -> Mask:
        """The other allowed features that fit beside the required ones, whatever k is."""
        return self.allowed & ~self.required & self._fit_beside(np.flatnonzero(self.required))

    def swappable(self, support: Indices, outside: Indices) -> Mask:
        """Entry (i, j) says whether a feasible support stays so with the allowed outside[j] in place of support[i].

        Custom constraints are not heeded.
        """
        fits = np.repeat(~self.required[support, None], len(outside), axis=1)
        if len(self.rows):
            rows = self.rows.tolerant
            entering = rows.restricted(outside)
            for slot in range(len(support)):
                room = rows.room(np.delete(support, slot))
                before = room[entering.row]
                change = 1.0 * (entering.weight > before) - (before < 0)
                fits[slot] &= (room < 0).sum() + np.bincount(entering.feature, change, len(outside)) == 0
        if self.correlation:
            conflicts = self.correlation.conflicts(support, outside)
            fits &= conflicts.sum(axis=0) == conflicts
        return fits

    def pack(self, merits: Array) -> Indices:
        """The required features, then those of highest merit that still fit; sorted.

        It tries to meet the other rows too, but only `allows` can tell whether it did.
        """
        if not self.constrained:
            return np.sort(np.argsort(-merits, kind="stable")[: self.k])
        support = greedy_support(self, merits)
        return support if len(support) or not self.linked else self.packing_only().pack(merits)

    def linear_bound(
        self, gains: Array, included: Indices | None = None, free: Indices | None = None
    ) -> float:
        """An upper bound on the sum of `gains`, of shape (p,), over a feasible support; −inf if it shows there is none.

        With `included` and `free`, the supports are those that hold all of the first and otherwise only the second.
        The bound is exact for k with quotas that do not overlap. A gain of NaN gives +inf.
        """
        return linear_bound(self, gains, included, free)

    def variable(self, *, conflicts: bool = True) -> tuple[cp.Variable, list[cp.Constraint]]:
        """The cvxpy indicator z, with every constraint on it but integrality.

        The limit on correlations takes a row for each conflict. A model that must stay small passes
        `conflicts=False`, and is then a relaxation unless it adds those of `conflicts_among` as it meets them.
        """
        import cvxpy as cp

        z = self.custom.z if self.custom else cp.Variable(self.size, name="z")
        constraints = [z >= self.required.astype(float), z <= self.allowed.astype(float), cp.sum(z) <= self.k]
        if not self.hereditary:
            constraints.append(cp.sum(z) >= 1)
        if len(self.rows):
            rows, limits = self.scaled
            constraints.append(rows @ z <= limits)
        if conflicts and len(pairs := self.conflicts_among(np.flatnonzero(self.allowed))):
            constraints.append(pairs.matrix() @ z <= 1)
        if self.custom and not self.custom.linear:
            constraints += self.custom.constraints
        return z, constraints

    def conflicts_among(self, features: Indices) -> Rows:
        """A row z_i + z_j ≤ 1 for each two of these features that correlate too much."""
        return self.correlation.pairs(features) if self.correlation else Rows.none(self.size)

    @cached_property
    def scaled(self) -> tuple[sparse.csr_array, Array]:
        """The rows and limits for a solver: sparse, on the allowed features, and with no number above 1.

        A row is divided by its limit or its largest weight, whichever is larger.
        """
        rows = self.rows.with_entries(self.allowed[self.rows.feature])
        scales = np.abs(rows.limits)
        np.maximum.at(scales, rows.row, np.abs(rows.weight))
        scales[scales == 0] = 1.0
        return replace(rows, weight=rows.weight / scales[rows.row]).matrix(), rows.limits / scales

    def inequalities(self, among: Indices | None = None) -> tuple[sparse.csr_array, Array]:
        """M and b, unscaled, such that every feasible z has Mz ≤ b.

        They say z ≤ 1 and z ≥ required, and hold the rows and the conflicts `among` some features.
        """
        from scipy import sparse

        identity, required = sparse.eye_array(self.size, format="csr"), np.flatnonzero(self.required)
        rows = self.rows.tolerant if among is None else self.rows.tolerant.joined(self.conflicts_among(among))
        matrix = sparse.vstack([identity, -identity[required], rows.matrix()], format="csr")
        return matrix, np.concatenate([np.ones(self.size), -np.ones(len(required)), rows.limits])

    def source(self) -> Iterator[Any]:
        """The arrays that define all but the custom constraints. Stored checkpoints hold their hash, in this order."""
        yield from (self.required, self.allowed)
        yield from self.rows.dense_rows()
        yield self.rows.limits
        if self.correlation:
            yield np.append(self.correlation.limit, np.nan)  # No limit of a row is NaN.

    def _fit_beside(self, taken: Indices) -> Mask:
        room = self.packing.room(taken)
        return self.packing.within(room) & (room >= 0).all() & ~self.conflicting(taken)

    def conflicting(self, taken: Indices) -> Mask:
        """The features that conflict with any of these."""
        if self.correlation is None or not len(taken):
            return np.zeros(self.size, bool)
        return np.asarray(self.correlation.conflicts(taken).any(axis=0))

    def _has_conflict(self, features: Indices) -> bool:
        return bool(
            self.correlation and len(features) and self.correlation.conflicts(features, features).any()
        )
