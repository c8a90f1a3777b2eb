"""Files that hold several tables, one below another."""

import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.types import Mask
from spca_models._io.grid import Cell, Grid
from spca_models._io.margins import find_comments, first_text
from spca_models._io.numerals import STARRED
from spca_models._io.wording import count, listing, quote


def split_tables(grid: Grid) -> list[slice]:
    """The rows of each table. A new one starts at a header that stands apart from the data, or is a repeat."""
    numbers, words = grid.holds(Cell.NUMBER), grid.holds(Cell.WORD)
    content, amounts = ~find_comments(grid, grid.filled()), numbers.sum(axis=1)
    data = np.flatnonzero(content & (amounts > 1))
    starts, seen = [0], set[tuple[str, ...]]()
    for row in np.flatnonzero(content & (amounts == 0) & (words.sum(axis=1) > 1)).tolist():
        below = int(np.searchsorted(data, row))
        if below == len(data) or words[row, numbers[data[below]]].mean() < 0.5:
            continue
        if any(map(STARRED.fullmatch, names := grid.row_text(row))):
            continue
        # Above the first table, a lone row of numbers is one of its titles.
        if below > (len(starts) == 1) and (start := int(data[below - 1]) + 1) > starts[-1]:
            apart = grid.rows[row] > grid.rows[start - 1] + 1
            if names in seen or (apart and (seen or _ends_in_a_table(numbers[:start]))):
                starts.append(start)
        seen.add(names)
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], grid.height], strict=True)]


def _ends_in_a_table(numbers: Mask) -> bool:
    """Whether rows without a header end in two of one pattern, as a table does and a list of settings seldom does."""
    return bool(np.array_equal(numbers[-1], numbers[-2]))


def choose_table(grid: Grid, tables: list[slice], number: int, notes: list[str]) -> slice:
    if not 1 <= number <= len(tables):
        raise InputError(f"There is no table {number}: the file holds {count(len(tables), 'table')}.")
    notes.append(f"Read table {number} of {len(tables)}, {_described(grid, tables[number - 1])}.")
    return tables[number - 1]


def several_tables(grid: Grid, tables: list[slice]) -> InputError:
    each = (f"{number}, {_described(grid, rows)}" for number, rows in enumerate(tables, 1))
    return InputError(
        f"The file holds {len(tables):,} tables: {listing(each, len(tables), '; ')}. Choose one with --table, "
        "such as --table 1. If they are parts of one table, leave the later headers out with --skip-rows."
    )


def _described(grid: Grid, rows: slice) -> str:
    filled = rows.start + np.flatnonzero((grid.kinds[rows] != Cell.BLANK).any(axis=1))
    return f"in rows {grid.rows[filled[0]]}-{grid.rows[filled[-1]]} from {quote(first_text(grid, filled[0]))}"
