"""Where a report's header and row labels name the same features."""

import re
from dataclasses import dataclass

import numpy as np

from spca_models._base.types import Array
from spca_models._io.grid import Cell, Grid
from spca_models._io.numerals import STARRED, parse_number

NUMBERED = re.compile(r"[(\[]?(\d{1,4})(?:[.)\]:]+(?!\d)\s*|\s+|$)(.*)")
# Larger tables are not searched: they are saved by programs, and hold nothing but their numbers.
_WIDEST, _ROWS_PER_COLUMN, _SPARE_LINES = 1000, 8, 400
_HEADER_ROWS, _LABEL_COLUMNS = 30, 3


@dataclass(frozen=True)
class Panel:
    """Some columns of the matrix under one header; a wide matrix is printed in several such panels.

    header: the text over each column of the grid.
    columns, rows: where each key, a feature's name or number, is found. A key may label several rows.
    """

    grid: Grid
    top: int
    header: tuple[str, ...]
    label_column: int
    columns: dict[str, int]
    rows: dict[str, list[int]]


def key_of(text: str) -> str:
    """What a row and its column share: the number of "2. Age" or "(2)", and otherwise the name."""
    return numbered[1] if (numbered := NUMBERED.fullmatch(text)) else " ".join(text.split())


def find_panel(grid: Grid) -> Panel | None:
    """The header and the column of labels that have the most keys in common."""
    too_wide = grid.width > min(_WIDEST, grid.height + _HEADER_ROWS)
    if too_wide or grid.height > _SPARE_LINES + _ROWS_PER_COLUMN * grid.width:
        return None
    labels: list[dict[str, list[int]]] = [{} for _ in range(min(_LABEL_COLUMNS, grid.width))]
    for column, rows_of in enumerate(labels):
        for row in range(grid.height):
            if column == 0 or grid.kinds[row, column] == Cell.WORD:
                rows_of.setdefault(key_of(grid.text(row, column)), []).append(row)
    best = None
    for top in range(min(_HEADER_ROWS, grid.height)):
        if (np.nan_to_num(grid.numbers[top], posinf=0, neginf=0) % 1).any():
            continue
        header = grid.row_text(top)
        keys = list(map(key_of, header))
        for column, rows_of in enumerate(labels):
            below = {key for key in keys if key and rows_of.get(key, [0])[-1] > top}
            shift = int(column == 0 and keys[0] in below and not header[-1])  # R has no cell over the labels.
            found = [
                (key, at) for at, key in enumerate(keys, shift) if column < at < grid.width and key in below
            ]
            if len(dict(found)) == len(found) > (len(best.columns) if best else 1):
                rows = {
                    key: [row for row in at if row > top]
                    for key, at in rows_of.items()
                    if key and at[-1] > top
                }
                best = Panel(grid, top, ("",) * shift + header, column, dict(found), rows)
    return best


def row_of(panel: Panel, key: str) -> int:
    """The row that holds a feature's correlations, and not its p-values, counts or covariances."""
    rows, grid = panel.rows[key], panel.grid
    units = [row for row in rows if key in panel.columns and grid.numbers[row, panel.columns[key]] == 1]
    return (units or rows)[0]


def numbers_in(grid: Grid, row: int, columns: list[int]) -> Array:
    """Some cells of a row, without their stars. Any other word is infinite, which no matrix accepts."""
    values = grid.numbers[row, columns]
    for place in np.flatnonzero(grid.kinds[row, columns] == Cell.WORD).tolist():
        starred = STARRED.fullmatch(grid.text(row, columns[place]))
        number = parse_number(starred[1].replace(",", "."), ".") if starred else None
        values[place] = np.inf if number is None else number
    return values
