"""Finding the table among titles, comments, blank rows and footnotes."""

from dataclasses import replace

import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.types import Indices, Mask
from spca_models._io import clues
from spca_models._io.chosen_rows import named_rows, wanted_rows
from spca_models._io.grid import Cell, CellFrame, Grid
from spca_models._io.labels import with_labels
from spca_models._io.margins import (
    count_footers,
    extent,
    find_comments,
    find_odd_rows,
    find_top,
    first_text,
    top_rows,
)
from spca_models._io.missing_codes import with_missing_words
from spca_models._io.options import ReadOptions
from spca_models._io.report import find_report
from spca_models._io.sections import choose_table, several_tables, split_tables
from spca_models._io.stacked import join_header
from spca_models._io.summaries import find_summaries
from spca_models._io.wording import NO_NUMBERS, NO_ROWS, count, listing, quote, quote_all


def arrange(grid: Grid, options: ReadOptions, notes: list[str], lengths: Indices | None = None) -> CellFrame:
    """The table in a grid of cells. `lengths` gives the number of fields on each line of a text file."""
    grid = with_missing_words(grid, options.na_values)
    wanted = np.ones(grid.height, dtype=bool)
    if options.picks_rows:
        labels = grid.column_text(0)
        wanted = wanted_rows(grid.rows, labels, options, notes)
        # Rows that are only not kept stay for now, since the header is among them.
        left = ~named_rows(options.skip_rows, grid.rows, labels)
        grid, wanted, lengths = grid.take_rows(left), wanted[left], None if lengths is None else lengths[left]
    tables = split_tables(grid)
    if options.table is not None:
        tables = [choose_table(grid, tables, options.table, notes)]
    elif options.keep_rows:
        tables = [rows for rows in tables if wanted[rows].any()]
    may_be_report = options.input in ("auto", "matrix") and False not in (options.header, options.index)
    if (
        may_be_report
        and options.target is None
        and not options.keep_rows
        and (report := find_report([grid.take_rows(rows) for rows in tables], notes))
    ):
        return report
    if len(tables) > 1:
        raise several_tables(grid, split_tables(grid))
    grid, lengths = grid.take_rows(tables[0]), None if lengths is None else lengths[tables[0]]
    return _arrange_table(grid, options, notes, lengths, wanted[tables[0]] if options.keep_rows else None)


def _arrange_table(
    grid: Grid, options: ReadOptions, notes: list[str], lengths: Indices | None, kept: Mask | None
) -> CellFrame:
    grid, has_header, short_header = _locate_table(grid, options, lengths, notes, kept)
    index = True if short_header else options.index
    if options.transpose:
        index_given = has_header or options.header
        if has_header:
            grid, index = _without_annotations(grid, index, notes)
        options = replace(options, transpose=False, header=index, index=index_given)
        grid, has_header, _ = _locate_table(grid.transposed(), options, None, notes, None, transposed=True)
        index = index_given
    if not has_header:
        notes.append("There is no header row; if the first row holds names, use --header.")
        return with_labels(grid, None, index, notes)
    if not clues.is_text_row(grid, 0, clues.numeric_columns(grid)) and options.header is None:
        notes.append("The first row of numbers was taken as the header; if it is data, use --no-header.")
    return with_labels(grid.take_rows(slice(1, None)), grid.row_text(0), index, notes)


def _without_annotations(grid: Grid, index: bool | None, notes: list[str]) -> tuple[Grid, bool | None]:
    """A table to be transposed, less the text columns among its numbers; and whether its first column is labels."""
    body = grid.take_rows(slice(1, None))
    text = clues.text_columns(body)
    annotations = text & np.logical_or.accumulate(~text)
    if index is None and not text[0] and clues.is_identifier(grid.text(0, 0), body.numbers[:, 0]):
        index = True
    if annotations.any():
        names = [grid.text(0, column) for column in np.flatnonzero(annotations).tolist()]
        notes.append(f"Left out {count(len(names), 'text column')}: {quote_all(names)}.")
    return grid.take_columns(~annotations), index


def _locate_table(
    grid: Grid,
    options: ReadOptions,
    lengths: Indices | None,
    notes: list[str],
    kept: Mask | None,
    transposed: bool = False,
) -> tuple[Grid, bool, bool]:
    """The table with any header as its first row; whether it has one; and whether that was a field short.

    kept: the rows of data, if the user named them.
    transposed: whether the grid is the transpose of the file, whose columns --keep-rows could not bring back.
    """
    filled = grid.filled()
    comments = find_comments(grid, filled)
    content = np.flatnonzero(filled.any(axis=1) & ~comments)
    numeric = clues.numeric_columns(grid.take_rows(top_rows(content)))
    if not numeric.any():
        raise InputError(NO_NUMBERS if len(content) > 1 else NO_ROWS)
    header, start = find_top(grid, content, comments, numeric, lengths, options)
    body = content[content >= start]
    if kept is not None:
        filled[body[~kept[body]]] = False
        body = body[kept[body]]
    else:
        body = body[: len(body) - count_footers(grid, body, header, numeric, options)]
        if header is not None and not transposed:
            odd = find_odd_rows(grid, header, body)
            body = _leave_out_rows(odd, "unlike the samples", grid, body, filled, notes)
            # The rows of a matrix, or of a table to be transposed, are features.
            if (
                len(body)
                and not options.transpose
                and grid.text(int(body[0]), 0) not in grid.row_text(header)
            ):
                body = _leave_out_rows(
                    find_summaries(grid, body), "of totals or statistics", grid, body, filled, notes
                )
    if len(body) == 0:
        raise InputError("There are no rows of data below the header.")
    short = header is not None and _is_short_header(grid, header, body, filled, lengths, options)
    if lengths is not None:
        _check_widths(grid, header, body, filled, lengths, short)
    top = np.array([] if header is None else [header], dtype=np.int64)
    joined = [] if header is None or short else join_header(grid, header, body, numeric, notes)
    _note_skipped(grid, filled, np.concatenate([top, body, joined]), int(body[0]), transposed, notes)
    table = _with_header_shifted(grid, header) if short and header is not None else grid
    table = _without_blanks(table, top, body)
    blank = int((grid.kinds[body[0] : body[-1]] == Cell.BLANK).all(axis=1).sum())
    if blank and table.height == len(top) + len(body):
        notes.append(f"Skipped {count(blank, 'row')} of empty cells.")
    return table, header is not None, short


def _leave_out_rows(
    rows: Indices, kind: str, grid: Grid, body: Indices, filled: Mask, notes: list[str]
) -> Indices:
    """The body without these rows, which are plainly no samples. They are named here, and cleared in `filled`."""
    if len(rows):
        filled[rows] = False
        names = listing((f"{quote(first_text(grid, row))} at {grid.rows[row]}" for row in rows), len(rows))
        notes.append(f"Left out {count(len(rows), 'row')} {kind}: {names}; --keep-rows overrides this.")
    return np.setdiff1d(body, rows, assume_unique=True)


def _is_short_header(
    grid: Grid, header: int, body: Indices, filled: Mask, lengths: Indices | None, options: ReadOptions
) -> bool:
    """Whether the header has no field for the row labels, as R writes it."""
    if lengths is None or not filled[header, 0] or options.index is False:
        return False
    extents, names = extent(filled[body]), int(extent(filled[[header]])[0])
    is_matrix = grid.text(header, 0) == grid.text(int(body[0]), 0) and len(body) == names
    if is_matrix and extents.max() <= names + 1 <= grid.width:
        return True
    if extents.max() != names + 1 or lengths[header] >= np.median(lengths[body]):
        return False
    if (extents > names).mean() <= 0.5:
        return False
    if options.index or clues.holds_labels(grid.take_rows(top_rows(body))):
        return True
    raise InputError(
        f"Line {grid.rows[header]} has {count(names, 'name')}, and the rows have {names + 1} values. "
        "Use --index if the first column labels the rows, --no-index if it is data, "
        "or --no-header if that line is a title."
    )


def _check_widths(
    grid: Grid, header: int | None, body: Indices, filled: Mask, lengths: Indices, short: bool
) -> None:
    """Refuse rows with a delimiter too many, which would shift their values into the wrong columns."""
    extents = extent(filled[body])
    if header is not None and (names := extent(filled[[header]])[0]) > lengths[body].max():
        raise InputError(
            f"Line {grid.rows[header]} has {count(names, 'name')}, and no row has more than "
            f"{count(lengths[body].max(), 'value')}. Quote names that hold the delimiter, or use --no-header."
        )
    usual = int(np.bincount(lengths[body]).argmax())
    expected = usual if header is None else max(lengths[header] + short, usual)
    if not clues.is_triangle(lengths[body]) and (extents > expected).any():
        row = int((extents > expected).argmax())
        raise InputError(
            f"Line {grid.rows[body[row]]} has {extents[row]} values where {expected} are expected. "
            "Look for a stray delimiter, or name the right one with --delimiter."
        )


def _with_header_shifted(grid: Grid, header: int) -> Grid:
    """The grid with its header moved one column to the right, in place."""
    assert grid.written is not None
    for layer, blank in ((grid.numbers, np.nan), (grid.kinds, Cell.BLANK), (grid.written, "")):
        layer[header] = np.roll(layer[header], 1)
        layer[header, 0] = blank
    return grid


def _note_skipped(
    grid: Grid, filled: Mask, kept: Indices, start: int, transposed: bool, notes: list[str]
) -> None:
    skipped = np.setdiff1d(np.flatnonzero(filled.any(axis=1)), kept, assume_unique=True)
    above = skipped < start
    kinds = (
        ("leading column", "closing column")
        if transposed
        else ("title or comment row", "comment or footer row")
    )
    for rows, kind in zip((skipped[above], skipped[~above]), kinds, strict=True):
        if len(rows):
            starts = (quote(first_text(grid, row)) for row in rows)
            notes.append(f"Skipped {count(len(rows), kind)}: {listing(starts, len(rows))}.")


def _without_blanks(grid: Grid, top: Indices, body: Indices) -> Grid:
    """Drop blank rows and columns, except those that constant features leave in a matrix."""
    filled = grid.filled()
    rows = np.concatenate([top, body])
    columns = filled[rows].any(axis=0)
    if len(top):
        square = np.arange(top[0] + 1, min(top[0] + 1 + columns.sum(), grid.height))
        empty = ~filled[square].any(axis=1)
        if np.array_equal(empty, ~filled[body][:, columns].any(axis=0)) and np.array_equal(
            square[~empty], body
        ):
            rows = np.concatenate([top, square])
    elif grid.height == grid.width and np.array_equal(filled.any(axis=1), columns):
        return grid if len(body) == columns.sum() else grid.take_rows(rows).take_columns(columns)
    contiguous = rows[-1] - rows[0] + 1 == len(rows)
    return grid.take_rows(slice(rows[0], rows[-1] + 1) if contiguous else rows).take_columns(columns)
