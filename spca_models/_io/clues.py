"""The clues that tell a header row and a column of row labels from the data."""

import re
from collections.abc import Callable

import numpy as np

from spca_models._base.types import Array, Indices, Mask
from spca_models._io.grid import Cell, Grid
from spca_models._io.numerals import is_number

DATE = re.compile(r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}([ T].*)?|\d{4}-\d\d|\d{1,2}:\d\d.*")

_ROWS_COMPARED = 50
_SHORTEST_COUNTER = 8
_UNNAMED = re.compile(r"(Unnamed: \d+|\.\.\.\d+|__index_level_\d+__)?")
_IDENTIFIER = re.compile(r"(?i:id|.*[ _.-]id|id[ _.-].*)|.*[a-z](Id|ID)")
_NUMBERING = re.compile(
    r"[Nn]o\.?|(?i:#|idx|index|level_0|row|rownames?|row\.names|nr\.?|obs|observation|sample|case|subject"
    r"|(row|sample|case|serial|record|s)[ _.]*(no\.?|number|#))"
)
_CORNER_LABEL = re.compile(
    r"((gene|probe|feature|sample)[ _.]?(id|name|symbol)?|id|id_ref|name)", re.IGNORECASE
)
_UNIT = re.compile(r"[(\[{].*[)\]}]|.*[%°µ].*|\w{1,4}/\w{1,3}|[kcmnµ]?[mgs]|m[lL]|ppm|units?|-")


def is_unnamed(name: str) -> bool:
    return bool(_UNNAMED.fullmatch(name))


def is_identifier(name: str, values: Array) -> bool:
    """Whether a column holds whole numbers under a name such as "id", or different ones under "sample"."""
    if _IDENTIFIER.fullmatch(name):
        return _all_whole(values[~np.isnan(values)])
    return bool(_NUMBERING.fullmatch(name)) and _distinct_whole(values[~np.isnan(values)])


def is_counter(values: Array) -> bool:
    """Whether a column just numbers its rows, from 0 or 1, and is too long to do so by chance."""
    return len(values) >= _SHORTEST_COUNTER and _counts_up(values)


def holds_labels(column: Grid) -> bool:
    """Whether the first column of a grid could name its rows: words, or different whole numbers."""
    values = column.numbers[:, 0]
    return bool(np.isnan(values).mean() > 0.5) or _distinct_whole(values[~np.isnan(values)])


def numeric_columns(grid: Grid) -> Mask:
    """The columns in which, from their first number on, numbers outnumber words."""
    numbers, words = grid.holds(Cell.NUMBER), grid.holds(Cell.WORD)
    after_first = np.logical_or.accumulate(numbers, axis=0)
    counts = numbers.sum(axis=0)
    return np.asarray((counts > (words & after_first).sum(axis=0)) & ((counts > 1) | ~words[-1:].any(axis=0)))


def text_columns(grid: Grid) -> Mask:
    """The columns of words. One in which a tenth of the cells or more are numbers has stray words instead."""
    numbers, words = grid.holds(Cell.NUMBER).sum(axis=0), grid.holds(Cell.WORD).sum(axis=0)
    text = words > 9 * numbers
    for column in np.flatnonzero(text).tolist():
        # Numbers with the other decimal mark are words here, but must not be left out as text.
        rows = np.flatnonzero(grid.kinds[:, column] == Cell.WORD)[:_ROWS_COMPARED]
        text[column] = sum(is_number(grid.text(row, column)) for row in rows) <= len(rows) / 2
    return np.asarray(text)


def is_text_row(grid: Grid, row: int, numeric: Mask) -> bool:
    """Whether a row has words where the table has numbers. Some of a header's names may be whole numbers."""
    kinds, values = grid.kinds[row, numeric], grid.numbers[row, numeric]
    words, numbers = int((kinds == Cell.WORD).sum()), values[kinds == Cell.NUMBER]
    return words > len(numbers) or (
        words == len(numbers) > 0 and _all_whole(numbers) and row < grid.height - 1
    )


def header_score(grid: Grid, row: int, numeric: Mask, width: int) -> tuple[bool, bool, bool, int]:
    """A key to rank text rows by. The header fits `width`, has varied names, is not units, and comes last."""
    names = [name for name in grid.row_text(row) if name]
    units = sum(bool(_UNIT.fullmatch(name)) for name in names) >= len(names) / 2
    return len(names) <= width, len(set(names)) >= 0.75 * numeric.sum(), not units, row


def is_numeric_header(grid: Grid, numeric: Mask) -> bool:
    """Whether a first row of numbers labels the columns, as years, wavelengths and pandas' 0, 1, 2 do."""
    if grid.height < 2 or is_symmetric(grid.numbers[:, numeric]):
        return False
    if grid.kinds[0, 0] != Cell.NUMBER and (
        _labels_both_ways(grid) or _CORNER_LABEL.fullmatch(grid.text(0, 0))
    ):
        return True
    filled = numeric & (grid.kinds[0] == Cell.NUMBER)
    first, *others = grid.numbers[: _ROWS_COMPARED + 1][:, filled]
    if grid.kinds[0, 0] == Cell.BLANK and grid.holds(Cell.WORD)[1:, 0].all():
        return True
    if (
        grid.kinds[0, 0] != Cell.NUMBER
        and len(first) > 1
        and _counts_up(grid.numbers[1:, 0])
        and _counts_up(first)
    ):
        return True
    rows = [row[~np.isnan(row)] for row in others]
    return any(trait(first) and sum(map(like, rows)) <= len(rows) / 10 for trait, like in _HEADER_TRAITS)


def is_symmetric(values: Array) -> bool:
    """Whether a square block's first row is its first column, so that neither holds labels."""
    return values.shape[0] == values.shape[1] and np.allclose(values[0], values[:, 0], rtol=1e-6, atol=0)


def is_triangle(lengths: Indices) -> bool:
    """Whether each row is one longer than the row above, or each is one shorter."""
    return set(np.diff(lengths).tolist()) in ({1}, {-1})


def _labels_both_ways(grid: Grid) -> bool:
    """Whether the first row repeats the first column, as in a matrix labelled with numbers."""
    across, down = grid.numbers[0, 1:], grid.numbers[1:, 0]
    return np.array_equal(across, down) and len(np.unique(across)) == len(across)


def _all_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all())


def _distinct_whole(values: Array) -> bool:
    return _all_whole(values) and len(np.unique(values)) == len(values)


def _counts_up(values: Array) -> bool:
    return len(values) > 0 and values[0] in (0, 1) and bool((values[1:] == values[:-1] + 1).all())


def _monotone(values: Array) -> bool:
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def _are_years(values: Array) -> bool:
    return len(values) >= 2 and _distinct_whole(values) and bool(((values >= 1800) & (values <= 2200)).all())


def _evenly_spaced(values: Array) -> bool:
    if len(values) < (4 if _counts_up(values) else 5) or not (
        np.isfinite(values).all() and _monotone(values)
    ):
        return False
    return np.allclose(np.diff(values), values[1] - values[0], rtol=0.01, atol=0)


def _long_and_monotone(values: Array) -> bool:
    return len(values) >= 10 and _monotone(values)


def _whole_labels(values: Array) -> bool:
    shortest = 2 if _counts_up(values) else 3 if _monotone(values) else 6
    return len(values) >= shortest and _distinct_whole(values)


def _mostly_whole(values: Array) -> bool:
    return bool((values == np.round(values)).sum() >= len(values) / 2)


# Pairs of tests. A first row is a header if it passes the first of a pair, and few rows below it pass the second.
_HEADER_TRAITS: tuple[tuple[Callable[[Array], bool], Callable[[Array], bool]], ...] = (
    (_are_years, _are_years),
    (_evenly_spaced, _evenly_spaced),
    (_long_and_monotone, _long_and_monotone),
    (_whole_labels, _mostly_whole),
)
