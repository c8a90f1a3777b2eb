"""The loadings, as bars or as a heat map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from spca_models._base.errors import InputError, unknown
from spca_models._base.types import Array, Indices
from spca_models._core.report import wording
from spca_models._core.result import Result
from spca_models.plots._canvas import (
    answer_of,
    axes,
    finish,
    name_rows,
    series_labels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_FEATURES = 60
_MOST_COLOURS = 8
_MOST_NUMBERED = 12


def loadings(result: Result | Any, ax: Axes | None = None) -> Axes:
    """A bar for each non-zero loading, coloured by component. Of over 60 features, the largest are shown.

    Over eight components are drawn as a `heatmap`.

    Args:
        result: A result that has an answer, or a fitted estimator.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes. `ax.figure.savefig` writes them to a file.

    Examples:
        >>> ax = sm.plots.loadings(sm.solve(sm.datasets.problem("wine", k=5)))
        >>> ax.figure.savefig("loadings.png")
    """
    result = answer_of(result)
    if result.loadings.shape[1] > _MOST_COLOURS:
        return heatmap(result, ax)
    values, labels, shown = result.loadings[result.support], wording.feature_labels(result), _shown(result)
    crowding = np.count_nonzero(values[shown], axis=1).max()
    ax = axes(ax, max(2.6, 1.7 + len(shown) * min(max(0.22, 0.09 * crowding), 0.4)))

    _draw_bars(ax, values[shown], series_labels(result))
    name_rows(ax, (labels[i] for i in shown))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel(f"Loading{_truncation_note(result)}")
    if values.shape[1] > 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return finish(ax, f"{_headline(result)}\n{wording.verdict(result)}", grid="x")


def heatmap(result: Result | Any, ax: Axes | None = None, *, values: str = "loadings") -> Axes:
    """A cell for each chosen feature and each component. Of over 60 features, the largest are shown.

    Args:
        result: A result that has an answer, or a fitted estimator.
        ax: The axes to draw on; by default those of a new figure.
        values: "loadings", of which the zeros are blank, or "correlations".

    Returns:
        The axes. `ax.figure.savefig` writes them to a file.

    Examples:
        >>> model = sm.OptimalSparsePCA(n_components=3, k=3).fit(sm.datasets.samples("wine"))
        >>> sm.plots.heatmap(model, values="correlations").figure.savefig("heatmap.png")
    """
    result = answer_of(result)
    if values not in ("loadings", "correlations"):
        raise unknown("kind of values", values, ["loadings", "correlations"])
    if (matrix := getattr(result, values)) is None:
        raise InputError("There is nothing to plot: the result has no correlations.")
    shown, labels = _shown(result), wording.feature_labels(result)
    cells = matrix[result.support[shown]]
    limit = 1.0 if values == "correlations" else np.abs(cells).max()
    ax = axes(ax, max(2.8, 1.9 + 0.22 * len(shown)))

    edges = (np.arange(size + 1) - 0.5 for size in cells.shape[::-1])
    masked = np.where(cells == 0, np.nan, cells) if values == "loadings" else cells
    mesh = ax.pcolormesh(
        *edges, masked, cmap="RdBu_r", vmin=-limit, vmax=limit, edgecolors="0.9", linewidth=0.5
    )
    ax.figure.colorbar(mesh, ax=ax, label=values.capitalize()[:-1], aspect=max(12, len(shown)))
    if cells.shape[1] <= _MOST_NUMBERED:
        for row, column in np.argwhere(np.isfinite(masked)).tolist():
            colour = "white" if abs(cells[row, column]) > 0.6 * limit else "black"
            ax.text(column, row, f"{cells[row, column]:.2f}", ha="center", va="center", color=colour, size=8)
    name_rows(ax, (labels[i] for i in shown))
    ax.set_xticks(range(cells.shape[1]), wording.component_names(result), rotation=90 * (cells.shape[1] > 10))
    ax.set_xlabel(f"Component{_truncation_note(result)}")
    finish(ax, f"{_headline(result)}\n{wording.verdict(result)}", grid="x").grid(False)
    return ax


def _shown(result: Result) -> Indices:
    """The positions in the support of the features to draw, in reading order."""
    order = wording.reading_order(result)
    largest = np.argsort(-np.abs(result.loadings[result.support]).max(axis=1), kind="stable")
    return order[np.isin(order, largest[:_MOST_FEATURES])]


def _truncation_note(result: Result) -> str:
    count = len(result.support)
    return f" (the largest {_MOST_FEATURES} of {count:,} features)" if count > _MOST_FEATURES else ""


def _draw_bars(ax: Axes, values: Array, labels: list[str]) -> None:
    """The components that use a feature share the height of its row."""
    used = values != 0
    heights = 0.8 / np.maximum(used.sum(axis=1), 1)
    centres = np.arange(len(values))[:, None] - 0.4 + (used.cumsum(axis=1) - 0.5) * heights[:, None]
    for column, label in enumerate(labels):
        rows = used[:, column]
        ax.barh(centres[rows, column], values[rows, column], heights[rows], label=label, color=f"C{column}")


def _headline(result: Result) -> str:
    features = f"{len(result.support):,} of {len(result.loadings):,} features"
    if result.explained_variance is not None and result.explained_variance_ratio is not None:
        return f"{features}, {wording.share_of_total(result, result.explained_variance)}"
    return f"{features}, {wording.objective_name(result).lower()} {wording.number(result.objective)}"
