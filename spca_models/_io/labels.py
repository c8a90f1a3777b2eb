"""Giving cells their column names and row labels."""

import re
from collections import Counter

import numpy as np

from spca_models._base.errors import InputError
from spca_models._io import clues
from spca_models._io.grid import Cell, CellFrame, Grid, default_name
from spca_models._io.wording import NO_ROWS, quote_all

_HEADER_MARK = re.compile(r"# (?!of )")


def with_labels(
    cells: Grid, header: tuple[str, ...] | None, index: bool | None, notes: list[str]
) -> CellFrame:
    """The frame of cells under a header, with its first column as row labels if it is so, or looks so."""
    if cells.height == 0 or cells.width == 0:
        raise InputError(NO_ROWS)
    if index is None:
        index = _has_index(cells, header)
    if header is not None:
        header = unique_names(header, index, notes)
    return CellFrame(
        cells, header, cells.column_text(0) if index else _labels_elsewhere(cells, header), index
    )


def _labels_elsewhere(cells: Grid, header: tuple[str, ...] | None) -> tuple[str, ...] | None:
    """The row labels of a matrix that keeps them in a column other than the first."""
    names = set(header or ())
    for column in np.flatnonzero(cells.kinds[0] == Cell.WORD).tolist():
        if cells.height < cells.width and names.issuperset(cells.column_text(column)):
            return cells.column_text(column)
    return None


def _has_index(cells: Grid, header: tuple[str, ...] | None) -> bool:
    first = cells.take_columns(slice(1))
    values = first.numbers[:, 0]
    if cells.width == 1 or clues.is_symmetric(cells.numbers):
        return False
    if header is not None:
        if clues.is_unnamed(header[0]) or clues.is_identifier(header[0], values):
            return True
        if cells.height == cells.width - 1 and first.column_text(0) == header[1:]:
            return True
    return bool(clues.text_columns(first)[0]) or clues.is_counter(values)


def unique_names(header: tuple[str, ...], index: bool, notes: list[str]) -> tuple[str, ...]:
    """Names on one line, with a number after each repeat. The name over the row labels is no feature's."""
    names = [" ".join(name.split()) for name in header]
    if mark := _HEADER_MARK.match(names[0]):
        names[0] = names[0][mark.end() :]
    names[index:] = [name or default_name(position) for position, name in enumerate(names[index:])]
    taken, seen, renamed = set(names), Counter[str](), []
    for position, name in list(enumerate(names))[index:]:
        seen[name] += 1
        if seen[name] > 1:
            while (unique := f"{name} ({seen[name]})") in taken:
                seen[name] += 1
            names[position] = unique
            renamed.append(unique)
    if renamed:
        notes.append(f"Numbered the repeated names: {quote_all(renamed)}.")
    return tuple(names)
