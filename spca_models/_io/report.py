"""Finding a labelled matrix inside a report, as papers, SPSS, SAS and Stata print one.

One rule finds it: a feature has a column and a row of the same name or number, and they cross on the diagonal.
Whatever else stands around or between them is left out.
"""

import re
from dataclasses import replace

import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.types import Array, Mask
from spca_models._io.crossings import NUMBERED, Panel, find_panel, key_of, numbers_in, row_of
from spca_models._io.grid import Cell, CellFrame, Grid
from spca_models._io.margins import STATISTIC, first_text
from spca_models._io.wording import count, listing, quote

_DIAGONAL_MARK = re.compile(r"[-–—−_.xX]*|\(0?[.,]\d+\)")  # In brackets, it is a scale's reliability.
_FEWEST_FEATURES, _MOST_OTHER_ROWS = 3, 10


def find_report(tables: list[Grid], notes: list[str]) -> CellFrame | None:
    """The matrix that the tables hold between them. None if they hold none, or a bare one with nothing to remove."""
    panels = []
    for table in tables:
        if (panel := find_panel(table)) is None:
            return None
        panels.append(panel)
    first, keys = panels[0], [key for panel in panels for key in panel.columns]
    if len(set(keys)) < len(keys) or not first.rows.keys() >= set(keys):
        return None
    keys += _last_without_column(first, keys)
    if len(keys) < _FEWEST_FEATURES:
        return None
    rows = [row_of(first, key) for key in keys]
    values, starred = _entries(panels, keys)
    marked = all(
        _DIAGONAL_MARK.fullmatch(first.grid.text(row_of(first, key), at)) for key, at in first.columns.items()
    )
    if marked or len(keys) > sum(len(panel.columns) for panel in panels):
        values[np.diag_indices(len(keys))] = 1 if marked else np.append(values.diagonal()[:-1], 1)
    others = np.setdiff1d(first.top + 1 + np.flatnonzero(_has_numbers(first)), rows)
    extras = _extra_columns(first, rows)
    numbered = keys[0] != first.grid.text(rows[0], first.label_column)
    unusual = starred or marked or numbered or len(others) or extras or len(keys) > len(first.columns)
    if not unusual or not _is_matrix(values, first, others.tolist(), extras, rows):
        return None
    if starred:
        notes.append(f"Ignored the marks of significance on {count(starred, 'number')}.")
    if marked:
        notes.append("The diagonal holds no correlations, and was taken as 1.")
    if len(others):
        names = dict.fromkeys(quote(first_text(first.grid, row)) for row in others)
        notes.append(f"Left out {count(len(others), 'row')} beside the matrix: {listing(names, len(names))}.")
    return _frame(first, keys, rows, values, extras)


def _last_without_column(panel: Panel, keys: list[str]) -> list[str]:
    """The last feature of a lower triangle, whose column would hold only the diagonal and is often not printed."""
    grid, columns = panel.grid, list(panel.columns.values())
    last = row_of(panel, keys[-1])
    following = next((key for key, rows in panel.rows.items() if rows[0] > last), None)
    if following is None or STATISTIC.fullmatch(following):
        return []
    is_triangle = (grid.kinds[row_of(panel, keys[0]), columns[1:]] == Cell.BLANK).all()
    row = panel.rows[following][0]
    return [following] if is_triangle and (abs(numbers_in(grid, row, columns)) <= 1).all() else []


def _entries(panels: list[Panel], keys: list[str]) -> tuple[Array, int]:
    """The matrix, with NaN where nothing is printed, and the number of starred entries."""
    values, start, starred = np.full((len(keys), len(keys)), np.nan), 0, 0
    for panel in panels:
        columns = list(panel.columns.values())
        for place, key in enumerate(keys):
            if key in panel.rows:
                numbers = numbers_in(panel.grid, row := row_of(panel, key), columns)
                values[place, start : start + len(columns)] = numbers
                starred += int((np.isfinite(numbers) & (panel.grid.kinds[row, columns] == Cell.WORD)).sum())
        start += len(columns)
    return values, starred


def _has_numbers(panel: Panel) -> Mask:
    """Which rows below the header have a number in the matrix's columns."""
    return np.asarray(
        (panel.grid.kinds[panel.top + 1 :, list(panel.columns.values())] == Cell.NUMBER).any(axis=1)
    )


def _extra_columns(panel: Panel, rows: list[int]) -> list[int]:
    numeric = (panel.grid.kinds[rows] == Cell.NUMBER).any(axis=0)
    numeric[[panel.label_column, *panel.columns.values()]] = False
    return np.flatnonzero(numeric).tolist()


def _is_matrix(values: Array, panel: Panel, others: list[int], extras: list[int], rows: list[int]) -> bool:
    """Whether the values are a whole matrix, and nothing that would be left out could belong to it."""
    grid, columns = panel.grid, list(panel.columns.values())
    off = ~np.eye(len(values), dtype=bool)
    mirrored = np.where(np.isnan(values), values.T, values)
    if not np.isfinite(mirrored).all() or not (mirrored % 1).any():
        return False
    correlations = (mirrored.diagonal() == 1).all() and abs(mirrored).max() <= 1
    # A mismatch among named correlations is left for the check of symmetry, which says where it is.
    by_name = not any(key.isdecimal() for key in panel.columns)
    symmetric = np.allclose(mirrored, mirrored.T)
    if not (
        (symmetric or by_name) if correlations else (symmetric and by_name and abs(mirrored[off]).max() > 1)
    ):
        return False
    lines = [(grid.text(row, panel.label_column), grid.numbers[row, columns]) for row in others]
    outside = [(name, line) for name, line in lines if name and key_of(name) not in panel.columns]
    outside += [(panel.header[at], grid.numbers[rows, at]) for at in extras if at > panel.label_column]
    unknown = [line for name, line in outside if not STATISTIC.fullmatch(name)]
    if len(unknown) > _MOST_OTHER_ROWS or any(
        not correlations or not (abs(line) > 1).any() for line in unknown
    ):
        return False
    _check_only_one(panel)
    return True


def _check_only_one(panel: Panel) -> None:
    grid = panel.grid
    repeats = [
        [
            row
            for row in panel.rows[key]
            if grid.numbers[row, at] == 1 or grid.text(row, at) == grid.text(row_of(panel, key), at)
        ]
        for key, at in panel.columns.items()
    ]
    if min(map(len, repeats)) > 1:
        first, second = grid.rows[repeats[0][:2]]
        raise InputError(
            f"The report holds several matrices, which start at rows {first} and {second}. "
            f"Leave the others out with --skip-rows, such as --skip-rows {second}-"
        )


def _frame(panel: Panel, keys: list[str], rows: list[int], values: Array, extras: list[int]) -> CellFrame:
    """The features' rows, with every column in its place in the file so that --columns can count them."""
    grid, own = panel.grid, list(panel.columns.values())
    names = [_name(panel, row) for row in rows]
    if len(set(names)) < len(names):
        names = keys
    columns = sorted({*np.flatnonzero((grid.kinds[rows] != Cell.BLANK).any(axis=0)).tolist(), *own})
    added = len(keys) - len(own)
    places = [*np.searchsorted(columns, own).tolist(), *range(len(columns), len(columns) + added)]
    cells = grid.take_rows(np.array(rows)).take_columns(np.array(columns + own[-1:] * added))
    cells.numbers[:, places] = values
    cells.kinds[:, places] = np.where(np.isnan(values), Cell.BLANK, Cell.NUMBER)
    titles = [
        panel.header[column] or (f"column {grid.columns[column]}" if column else "") for column in columns
    ]
    header = dict(enumerate(titles)) | dict(zip(places, names, strict=True))
    aside = {place: "descriptive" for place, column in enumerate(columns) if column in extras}
    index = columns[0] == panel.label_column
    return CellFrame(
        replace(cells, remainders=None), tuple(header.values()), tuple(names), index, aside, in_report=True
    )


def _name(panel: Panel, row: int) -> str:
    """A feature's name without its number, which may stand in a column of its own."""
    label = " ".join(panel.grid.text(row, panel.label_column).split())
    if not (numbered := NUMBERED.fullmatch(label)) or (numbered[2] and label in panel.header):
        return label
    beside = panel.label_column + 1
    has_name = beside not in panel.columns.values() and panel.grid.kinds[row, beside] == Cell.WORD
    return numbered[2] or (panel.grid.text(row, beside) if has_name else label)
