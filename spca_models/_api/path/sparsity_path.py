"""What `solve_path` returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self, overload

import numpy as np

from spca_models._base.checks import integer
from spca_models._base.errors import InputError
from spca_models._base.formats import check_format
from spca_models._base.types import Array
from spca_models._core.report import storage
from spca_models._core.report.stored import Stored
from spca_models._core.result import Result

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "spca-path"
VERSION = 1

_RULE = (
    "the elbow: the k whose objective lies furthest above the straight line from the path's first point to its "
    "last, or the smallest k with the best objective if none lies above it"
)
_HELD_OUT_RULE = "held-out variance: the smallest k at which it is within two standard errors of the best"
# Objectives that differ by less than this share of the largest count as equal.
_TIE = 1e-9


class HeldOut(NamedTuple):
    """The variance on held-out rows at one k, and the standard error of its shortfall from that of the best k."""

    variance: float
    error: float


class SparsityPath(Sequence[Result], Stored):
    """One result for each k, in increasing order of k. Get one from `solve_path`.

    Indexing is by position, as in a list; `at` looks a result up by its k.

    Examples:
        >>> import spca_models as sm
        >>> problem = sm.Problem([[1.0, 0.5, 0.0], [0.5, 1.0, 0.1], [0.0, 0.1, 1.0]], k=2)
        >>> path = sm.solve_path(problem, ks=[1, 2])
        >>> len(path), path.at(2).support
        (2, array([0, 1]))
    """

    _held_out: Array | None = None

    def __init__(
        self,
        ks: Iterable[int],
        results: Iterable[Result],
        *,
        interrupted: bool = False,
        held_out: Sequence[HeldOut] | Array | None = None,
    ) -> None:
        self._ks, self._results = tuple(integer("k", k, 1) for k in ks), tuple(results)
        self._interrupted = interrupted
        if len(self._ks) != len(self._results) or list(self._ks) != sorted(set(self._ks)):
            raise InputError("A path needs increasing values of k, and one result for each.")
        if held_out is not None and len(held_out):
            self._held_out = np.array(held_out, dtype=float)
            if self._held_out.shape != (len(self._ks), 2):
                raise InputError("A path's held_out needs a variance and a standard error for each k.")

    @property
    def ks(self) -> tuple[int, ...]:
        """The values of k."""
        return self._ks

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or the callback stopped the path, which may then lack some of the requested points."""
        return self._interrupted

    @property
    def held_out_variance(self) -> Array | None:
        """The variance on held-out rows at each k, if the path was cross-validated."""
        return None if self._held_out is None else self._held_out[:, 0].copy()

    @property
    def rule(self) -> str:
        """How `suggested_k` is chosen, in words."""
        return _RULE if self._held_out is None else _HELD_OUT_RULE

    @property
    def suggested_k(self) -> int | None:
        """The k that `rule` picks; None if no point has an answer."""
        points = [
            (k, result.objective) for k, result in zip(self.ks, self, strict=True) if len(result.support)
        ]
        if not points:
            return None
        if self._held_out is not None:
            variances, errors = self._held_out.T
            answered = np.array([len(result.support) > 0 for result in self])
            best = variances[answered].max()
            return self.ks[int(np.argmax(answered & (variances + 2 * errors >= best * (1 - _TIE))))]
        ks, values = np.array(points).T
        tie = _TIE * np.abs(values).max()
        heights = values - np.interp(ks, ks[[0, -1]], values[[0, -1]])
        scores = heights if heights.max() > tie else values
        return int(ks[np.argmax(scores >= scores.max() - tie)])

    def at(self, k: int | None) -> Result:
        """The result for this k.

        Raises:
            InputError: If the path has no point there.
        """
        if k not in self._ks:
            raise InputError(f"The path has no point at k = {k!r}; it has {', '.join(map(str, self._ks))}.")
        return self._results[self._ks.index(k)]

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Result, ...]: ...

    def __getitem__(self, index: int | slice) -> Result | tuple[Result, ...]:
        return self._results[index]

    def __repr__(self) -> str:
        span = f", k={self.ks[0]}..{self.ks[-1]}" if self.ks else ""
        optimal = sum(result.status == "optimal" for result in self)
        return f"SparsityPath({len(self)} points{span}, {optimal} optimal, suggested_k={self.suggested_k})"

    def to_frame(self) -> pd.DataFrame:
        """A data frame with a row for each k. The variance ratio is that of all components together."""
        import pandas as pd

        shares = (result.explained_variance_ratio for result in self)
        columns = {
            **{
                name: [getattr(result, name) for result in self]
                for name in ("objective", "upper_bound", "gap")
            },
            "explained_variance_ratio": [np.nan if share is None else share.sum() for share in shares],
            **{
                name: [getattr(result, name) for result in self] for name in ("status", "seconds", "features")
            },
        }
        if self._held_out is not None:
            columns["held_out_variance"] = self._held_out[:, 0].tolist()
        return pd.DataFrame(columns, index=pd.Index(self.ks, name="k"))

    def to_dict(self) -> dict[str, Any]:
        """The path in values that strict JSON can hold, with the format's name and version."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "ks": list(self.ks),
            "suggested_k": self.suggested_k,
            "rule": self.rule,
            "interrupted": self.interrupted,
            "held_out": storage.plain(self._held_out),
            "results": [result.to_dict() for result in self],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The path that `to_dict` gave. Keys that it does not know are ignored."""
        check_format(data, "path", FORMAT, VERSION)
        for key in ("ks", "results"):
            if not isinstance(data.get(key), list | tuple):
                raise InputError(f"The path lacks its list of {key}.")
        results = map(Result.from_dict, data["results"])
        try:
            held_out = None if data.get("held_out") is None else storage.array(data["held_out"])
        except (TypeError, ValueError) as error:
            raise InputError(f"The path's held_out is damaged: {error}.") from None
        return cls(data["ks"], results, interrupted=data.get("interrupted") is True, held_out=held_out)
