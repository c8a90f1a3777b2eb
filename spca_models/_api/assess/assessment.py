"""What `assess` returns."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from spca_models._base.checks import integer
from spca_models._base.errors import InputError
from spca_models._base.formats import check_format
from spca_models._base.text import printable, shortened, table
from spca_models._base.types import Array, Indices
from spca_models._core.report import storage, wording
from spca_models._core.report.stored import Stored
from spca_models._core.result import Result

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "spca-assessment"
VERSION = 1

_LEVEL = 0.05
# Variances this close are a tie, which counts against the component.
_TIE = 1e-9
# A feature outside the component is listed if it is chosen this often, up to this many of them.
_RIVAL_FREQUENCY, _MOST_RIVALS = 0.1, 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Stored):
    """Whether a component is more than chance, and how stable it is. Get one from `assess`.

    Attributes:
        result: The component that the search found on the samples. `solve` proves how good it is.
        shuffled_variances: The variance that the same search reached on each shuffle.
        held_out_variance: The variance of each row's score on the component found without that row's fold. NaN if
            the folds were not all searched.
        selection_frequency: Shape (p,). The share of the resamples in which each feature was chosen.
        resamples: How many resamples were searched.
        folds: How many parts the rows were split into.
        seed: The seed of the shuffles, resamples and folds.
        status: "complete", "time_limit" or "interrupted".
        seconds: Wall time.

    Examples:
        >>> report = sm.assess(sm.datasets.samples("wine"), k=3, permutations=19, resamples=10)
        >>> report.result.support, report.selection_frequency.shape
        (array([ 5,  6, 11]), (13,))
    """

    result: Result
    shuffled_variances: Array
    held_out_variance: float
    selection_frequency: Array
    resamples: int
    folds: int
    seed: int
    status: str
    seconds: float

    @property
    def variance(self) -> float:
        """The component's variance on the samples that chose it."""
        return self.result.objective

    @property
    def p_value(self) -> float:
        """The chance of so much variance if the features were independent; NaN without a shuffle.

        It is (1 + the shuffles that did as well) / (1 + the shuffles).
        """
        if not len(shuffled := self.shuffled_variances):
            return math.nan
        return (1 + int((shuffled >= self.variance * (1 - _TIE)).sum())) / (1 + len(shuffled))

    @property
    def listed(self) -> Indices:
        """The component's features, and then the others that are often chosen; each most frequent first."""
        order = np.argsort(-self.selection_frequency, kind="stable")
        chosen = np.isin(order, self.result.support)
        rivals = order[~chosen & (self.selection_frequency[order] >= _RIVAL_FREQUENCY)]
        return np.concatenate([order[chosen], rivals[:_MOST_RIVALS]])

    @property
    def verdict(self) -> str:
        """One sentence on whether the component is more than chance."""
        if (shuffles := len(self.shuffled_variances)) + 1 < 1 / _LEVEL:
            return f"Too few shuffles ({shuffles}) to tell the component from chance."
        finding = "is stronger than chance" if self.p_value <= _LEVEL else "cannot be told from chance"
        return f"The component {finding} (p = {self.p_value:.3g}, from {shuffles:,} shuffles)."

    def __repr__(self) -> str:
        return (
            f"Assessment(p_value={self.p_value:.3g}, variance={self.variance:.6g}, "
            f"held_out_variance={self.held_out_variance:.6g})"
        )

    def __str__(self) -> str:
        warnings = (textwrap.fill(printable(f"Warning: {each}"), 100) for each in self.result.warnings)
        return "\n\n".join([self.verdict, *warnings, table(self._feature_rows()), table(self._facts(), 2)])

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(str(self))}</pre>'

    def _feature_rows(self) -> list[list[str]]:
        rows = [["Feature", "Loading", f"Chosen in {self.resamples:,} resamples"]]
        for j in self.listed:
            loading, frequency = self.result.loadings[j, 0], self.selection_frequency[j]
            name = shortened(printable(wording.feature_name(self.result, j)), 60)
            rows.append(
                [name, f"{loading:.4f}" if loading else ".", f"{frequency:.0%}" if self.resamples else "-"]
            )
        return rows

    def _facts(self) -> list[list[str]]:
        rows = [["Variance", f"{self.variance:.4g}"]]
        if not math.isnan(self.held_out_variance):
            rows.append(["On held-out rows", f"{self.held_out_variance:.4g}, over {self.folds} folds"])
        if len(shuffled := self.shuffled_variances):
            rows.append(
                ["On shuffled data", f"{np.median(shuffled):.4g} typically, and {shuffled.max():.4g} at most"]
            )
        stopped = {"time_limit": ", stopped at the time limit", "interrupted": ", interrupted"}.get(
            self.status, ""
        )
        return [*rows, ["Method", f"local_search, seed {self.seed}, {self.seconds:.2f} s{stopped}"]]

    def to_frame(self) -> pd.DataFrame:
        """A data frame with each feature's loading and selection frequency, the most often chosen first."""
        import pandas as pd

        names = [wording.feature_name(self.result, j) for j in range(len(self.selection_frequency))]
        columns = {"loading": self.result.loadings[:, 0], "selection_frequency": self.selection_frequency}
        frame = pd.DataFrame(columns, index=pd.Index(names, name="feature"))
        return frame.sort_values("selection_frequency", ascending=False, kind="stable")

    def to_dict(self) -> dict[str, Any]:
        """The assessment in values that strict JSON can hold, with the format's name and version."""
        numbers = (
            "p_value",
            "variance",
            "held_out_variance",
            "selection_frequency",
            "shuffled_variances",
            "seconds",
        )
        return {
            "format": FORMAT,
            "version": VERSION,
            **{name: storage.plain(getattr(self, name)) for name in numbers},
            **{name: getattr(self, name) for name in ("status", "resamples", "folds", "seed")},
            "result": self.result.to_dict(),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The assessment that `to_dict` gave. Keys that it does not know are ignored."""
        check_format(data, "assessment", FORMAT, VERSION)
        try:
            fields: dict[str, Any] = {
                **{key: storage.array(data[key]) for key in ("shuffled_variances", "selection_frequency")},
                **{key: storage.number(data[key]) for key in ("held_out_variance", "seconds")},
                **{key: integer(key, data[key], 0) for key in ("resamples", "folds", "seed")},
            }
            result, status = Result.from_dict(data["result"]), str(data["status"])
        except KeyError as error:
            raise InputError(f"The assessment lacks {error.args[0]}.") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"The assessment is damaged: {str(error).rstrip('.')}.") from None
        if (
            fields["selection_frequency"].shape != (len(result.loadings),)
            or fields["shuffled_variances"].ndim != 1
        ):
            raise InputError("The assessment is damaged: its lists have the wrong shapes.")
        return cls(result=result, status=status, **fields)
