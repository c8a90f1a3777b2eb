"""Headers of two rows: groups above their members, as merged cells and pandas' MultiIndex leave them."""

from itertools import accumulate

import numpy as np

from spca_models._base.types import Indices, Mask
from spca_models._io import clues
from spca_models._io.grid import Cell, Grid
from spca_models._io.margins import top_rows


def join_header(grid: Grid, header: int, body: Indices, numeric: Mask, notes: list[str]) -> list[int]:
    """Join a neighbouring row into the header, in place, if only both name each column. Returns that row."""
    numeric = numeric & (grid.kinds[top_rows(body)] == Cell.NUMBER).any(axis=0)
    if grid.written is None or _names_each(list(grid.row_text(header)), numeric):
        return []
    for other in (header + 1, header - 1):
        if not (0 <= other < body[0] and clues.is_text_row(grid, other, numeric)):
            continue
        upper, lower = map(grid.row_text, sorted((header, other)))
        groups = accumulate(upper, _name_or_previous)
        names = [
            f"{group} {name}".strip() if name else own
            for group, own, name in zip(groups, upper, lower, strict=True)
        ]
        if len(set(np.array(upper)[numeric]) - {""}) > 1 and _names_each(names, numeric):
            grid.written[header] = names
            grid.kinds[header] = [Cell.WORD if name else Cell.BLANK for name in names]
            notes.append("The header has two rows, which were joined.")
            return [other]
    return []


def _names_each(names: list[str], numeric: Mask) -> bool:
    """Whether the columns of numbers have different names. The first may be an index, which needs none."""
    needed = [name for column, name in enumerate(names) if numeric[column] and (name or column)]
    return all(needed) and len(set(needed)) == len(needed)


def _name_or_previous(before: str, name: str) -> str:
    """Repeat each merged cell's text, which files hold in the first of its columns only."""
    return name or before
