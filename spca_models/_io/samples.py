"""Samples: their target, and what becomes of their missing values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spca_models._base.errors import InputError
from spca_models._base.offsets import from_least
from spca_models._base.types import Array, Indices, Mask
from spca_models._io.grid import Cell, CellFrame
from spca_models._io.options import Missing, ReadOptions
from spca_models._io.roles import ColumnRoles
from spca_models._io.wording import count, listing, quote

# Fewer words mark a missing class than a missing number, since "None" and "-" are ordinary names for a class.
_NO_CLASS = {"", "NA", "N/A", "NaN", "nan", "NULL", "null", "#N/A", "?"}


@dataclass(frozen=True, eq=False)
class Samples:
    """The values and target that remain, and the frame's rows and columns that they came from."""

    values: Array
    target: NDArray[Any] | None
    rows: Indices
    columns: Indices
    present: Indices | None
    origins: Array | float


def gather_samples(frame: CellFrame, roles: ColumnRoles, options: ReadOptions, notes: list[str]) -> Samples:
    """If the columns will be centred, those of large integers are moved to start at zero, where floats hold them."""
    rule, scoring = options.missing, options.to_score is not None
    needed = scoring and options.columns == options.to_score
    columns = roles.features if needed else _without_empty(frame, roles.features, rule, notes)
    values = frame.cells.numbers.take(columns, axis=1)
    gaps = np.isnan(values)
    missing = count(int(gaps.sum()), "missing value")
    dropped = np.asarray(gaps.any(axis=1)) & (rule == "drop")
    target = None
    if roles.target is not None:
        target, unknown = _read_target(frame, roles.target, rule, notes)
        dropped |= unknown
    if rule == "error" and gaps.any():
        by_column = f" By column: {_by_column(frame, gaps, columns)}." if gaps.sum() > 1 else ""
        raise InputError(
            f"{missing}: {frame.list_cells(gaps, columns)}.{by_column} {_advice(frame, gaps, columns)}"
        )
    origins: Array | float = 0.0
    if options.centred and (remainders := frame.cells.remainders) is not None:
        given = values[~dropped]
        values[~dropped] = from_least(given, remainders[np.ix_(~dropped, columns)])
        origins = np.fmin.reduce(given - values[~dropped], axis=0, initial=np.inf)
        if target is not None and target.dtype.kind == "f":
            lost = remainders[~dropped, roles.target, None]
            target[~dropped] = from_least(target[~dropped, None], lost)[:, 0]
    if rule == "drop" and dropped.any():
        values, target = values[~dropped], None if target is None else target[~dropped]
        _note_dropped(frame, dropped, notes)
    elif rule == "mean" and gaps.any():
        values = np.where(gaps, np.nanmean(values, axis=0), values)
        notes.append(f"Filled {missing} with the mean of the column.")
    elif gaps.any() and not scoring:
        notes.append(f"Each pair of features uses the rows that have both: {missing}.")
    if gaps.sum() > 1:
        notes.append(f"Missing values by column: {_by_column(frame, gaps, columns)}.")
    present = (~gaps[~dropped]).sum(axis=0) if gaps[~dropped].any() else None
    return Samples(values, target, np.flatnonzero(~dropped), columns, present, origins)


def _by_column(frame: CellFrame, gaps: Mask, columns: Indices) -> str:
    """Such as "9 in 'depth', 2 in 'area'", with the emptiest column first."""
    counts = gaps.sum(axis=0)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return listing((f"{counts[at]:,} in {quote(frame.name(columns[at]))}" for at in order), len(order))


def _advice(frame: CellFrame, gaps: Mask, columns: Indices) -> str:
    """What to do about gaps. A rule is advised only where enough values are left for it."""
    if (sparse := gaps.mean(axis=0) > 0.5).any() and not sparse.all():
        names = frame.list_columns(columns[sparse])
        return f"Most values of {names} are missing: leave such columns out with --exclude."
    complete = int((~gaps.any(axis=1)).sum())
    share, otherwise = f"{complete:,} of {len(gaps):,} rows", "or leave columns out with --exclude"
    if complete < max(2, len(gaps) / 2):
        return f"Only {share} are complete. Choose --missing mean or pairwise, {otherwise}."
    return f"Choose --missing drop, mean or pairwise, {otherwise}. Dropping keeps {share}."


def _without_empty(frame: CellFrame, columns: Indices, rule: Missing, notes: list[str]) -> Indices:
    """Leave out blank columns; and those of nothing but NA too, once a rule for missing values is chosen."""
    absent = frame.cells.holds(Cell.BLANK) if rule == "error" else ~frame.cells.holds(Cell.NUMBER)
    empty = np.asarray(absent.all(axis=0))[columns]
    if empty.all():
        raise InputError("The chosen columns are empty.")
    if empty.any():
        notes.append(
            f"Left out {count(int(empty.sum()), 'empty column')}: {frame.list_columns(columns[empty])}."
        )
    return columns[~empty]


def _read_target(frame: CellFrame, column: int, rule: Missing, notes: list[str]) -> tuple[NDArray[Any], Mask]:
    """The response, as numbers or class labels, and the rows that lack it."""
    cells = frame.cells.take_columns(slice(column, column + 1))
    words, name = cells.holds(Cell.WORD)[:, 0], quote(frame.name(column))
    target: NDArray[Any] = cells.numbers[:, 0].copy()
    unknown = ~np.isfinite(target)
    if 0 < words.sum() <= (~unknown).sum() / 10 or (words.any() and (target[~unknown] % 1).any()):
        row = int(words.argmax())
        raise InputError(f"Not a number: {quote(cells.text(row, 0))} at {frame.where(row, column)}.")
    if words.any() or unknown.all():
        target = np.array(cells.column_text(0))
        unknown = np.isin(target, list(_NO_CLASS))
        notes.append(f"The target is {name}, with {count(len(np.unique(target[~unknown])), 'class label')}.")
    else:
        notes.append(f"The target is {name}, a column of numbers.")
    if unknown.any() and rule != "drop":
        cells_named = frame.list_cells(unknown[:, None], np.array([column]))
        raise InputError(f"The target has no usable value at {cells_named}. Use --missing drop.")
    return target, unknown


def _note_dropped(frame: CellFrame, dropped: Mask, notes: list[str]) -> None:
    number = int(dropped.sum())
    if len(dropped) - number < 2:
        raise InputError(
            f"Dropping the rows with missing values leaves {count(len(dropped) - number, 'row')}. "
            "Use --missing mean or pairwise, or leave the emptiest columns out with --exclude."
        )
    positions = listing(map(str, frame.cells.rows[dropped]), number)
    notes.append(f"Dropped {count(number, 'row')} with missing values, at {positions} in the file.")
