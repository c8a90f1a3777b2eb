"""Finding the table among titles, comments, blank rows and footnotes."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from spca_models._errors import InputError
from spca_models._io import header as labels
from spca_models._io.grid import Cell, Frame, Grid, Indices, Mask, default_name
from spca_models._io.options import ReadOptions
from spca_models._io.wording import count, listing, quote

COMMENT = re.compile(r"\s*(#|//|%)")
NO_NUMBERS = "No column of numbers was found. If there is one, see --delimiter, --decimal and --transpose."

_HEADER_MARK = re.compile(r"# (?!of )")
_TOTAL = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|median|sd|st\.? ?dev|std)[:.]?", re.IGNORECASE
)
_MOST_TITLES = 1000


def arrange(grid: Grid, options: ReadOptions, notes: list[str], lengths: Indices | None = None) -> Frame:
    """The table in a grid of cells. `lengths` gives the number of fields on each line of a text file."""
    grid, has_header, short_header = _locate(grid, options, lengths, notes)
    index = True if short_header else options.index
    if options.transpose:
        index_given = has_header or options.header
        options = replace(options, transpose=False, header=index, index=index_given)
        grid, has_header, _ = _locate(grid.transposed(), options, None, notes)
        index = index_given
    if not has_header:
        notes.append("There is no header row; if the first row holds names, use --header.")
        return with_labels(grid, None, index, notes)
    if not labels.is_text_row(grid, 0, labels.numeric_columns(grid)) and options.header is None:
        notes.append("The first row of numbers was taken as the header; if it is data, use --no-header.")
    return with_labels(grid.take_rows(slice(1, None)), grid.row_text(0), index, notes)


def with_labels(cells: Grid, header: tuple[str, ...] | None, index: bool | None, notes: list[str]) -> Frame:
    """The frame of cells under a header, with its first column as row labels if it is so, or looks so."""
    if cells.height == 0 or cells.width == 0:
        raise InputError("There are no rows of data.")
    if index is None:
        index = _has_index(cells, header)
    if header is not None:
        header = _unique_names(header, index, notes)
    return Frame(cells, header, cells.column_text(0) if index else None, index)


def _locate(
    grid: Grid, options: ReadOptions, lengths: Indices | None, notes: list[str]
) -> tuple[Grid, bool, bool]:
    """The table with any header as its first row; whether it has one; and whether that was a field short."""
    filled = ~grid.holds(Cell.BLANK)
    comments = _comments(grid, filled)
    content = np.flatnonzero(filled.any(axis=1) & ~comments)
    numeric = labels.numeric_columns(grid.take_rows(_sample(content)))
    if not numeric.any():
        raise InputError(NO_NUMBERS if len(content) > 1 else "There are no rows of data.")
    header, start = _find_top(grid, content, comments, numeric, lengths, options)
    body = content[content >= start]
    body = body[: len(body) - _count_footers(grid, body, header, numeric, options)]
    if len(body) == 0:
        raise InputError("There are no rows of data below the header.")
    short = header is not None and _is_short_header(grid, header, body, filled, lengths, options)
    if lengths is not None:
        _check_widths(grid, header, body, filled, lengths, short)
    top = np.array([] if header is None else [header], dtype=np.intp)
    _note_skipped(grid, filled, np.concatenate([top, body]), notes)
    table = _shifted(grid, header) if short and header is not None else grid
    return _without_blanks(table, top, body), header is not None, short


def _sample(rows: Indices) -> Indices:
    return rows[: 2 * _MOST_TITLES]


def _comments(grid: Grid, filled: Mask) -> Mask:
    """Rows that start with a comment mark, unless they are rows of numbers with a label such as "#1"."""
    comments = np.zeros(grid.height, dtype=bool)
    for row in np.flatnonzero(grid.kinds[:, 0] == Cell.WORD).tolist():
        if COMMENT.match(text := grid.text(row, 0)):
            numbers = np.count_nonzero(grid.kinds[row] == Cell.NUMBER)
            is_label = len(text.split()) == 1 and numbers >= max(filled[row].sum(), grid.width) / 2
            comments[row] = not is_label
    return comments


def _find_top(
    grid: Grid, content: Indices, comments: Mask, numeric: Mask, lengths: Indices | None, options: ReadOptions
) -> tuple[int | None, int]:
    """The header row, if any, and the first row of data."""
    leading = content[:_MOST_TITLES]
    numbers = grid.take_rows(leading).holds(Cell.NUMBER)[:, numeric].sum(axis=1)
    full = numbers > min(numeric.sum(), numbers.max()) / 2
    first_full = int(leading[full.argmax()])
    above = [row for row in range(first_full) if labels.is_text_row(grid, row, numeric)]
    wide = [row for row in above if _spans(grid, row, numeric)]
    plain = [row for row in wide if not comments[row]]
    # A comment is the header only if it sits right above the data and fits it, as NumPy writes it.
    candidates = plain or [row for row in wide if row == first_full - 1 and _fits(grid, row, first_full)]
    if candidates and options.header is not False:
        width = grid.width if lengths is None else int(lengths[first_full:].max())
        header = max(candidates, key=lambda row: labels.header_score(grid, row, numeric, width))
        return header, header + 1 if options.transpose else max(candidates) + 1
    start = _first_data_row(grid, leading[leading <= first_full], above)
    below = grid.take_rows(_sample(content[content >= start]))
    if options.header is None and start < first_full:
        start, below = _skip_facts(grid, content, numeric, start, first_full)
    if options.header or (options.header is None and labels.is_numeric_header(below, numeric)):
        return start, start + 1
    return None, start


def _spans(grid: Grid, row: int, numeric: Mask) -> bool:
    """Whether a row has cells over most columns of numbers, allowing for a header that is one short."""
    filled = grid.kinds[row] != Cell.BLANK
    return bool(max(filled[numeric].sum(), filled[:-1][numeric[1:]].sum()) > numeric.sum() / 2)


def _fits(grid: Grid, row: int, other: int) -> bool:
    return bool(np.array_equal(*(_extent(grid.kinds[[each]] != Cell.BLANK) for each in (row, other))))


def _first_data_row(grid: Grid, rows: Indices, text_rows: list[int]) -> int:
    """The first row with a number, or a mark for a missing one, that follows every title."""
    after_titles = (row for row in rows.tolist() if row > max(text_rows, default=-1))
    data = (row for row in after_titles if np.isin(grid.kinds[row], (Cell.NUMBER, Cell.MISSING)).any())
    return next(data, int(rows[-1]))


def _skip_facts(grid: Grid, content: Indices, numeric: Mask, start: int, first_full: int) -> tuple[int, Grid]:
    """Pass over rows such as "Year,2024" if a header of numbers follows them."""
    below = grid.take_rows(_sample(content[content >= first_full]))
    triangular = np.isnan(below.numbers[0, numeric]).any()
    if not triangular and labels.is_numeric_header(below, numeric):
        return first_full, below
    return start, grid.take_rows(_sample(content[content >= start]))


def _count_footers(grid: Grid, body: Indices, header: int | None, numeric: Mask, options: ReadOptions) -> int:
    """How many rows at the end are notes or totals. A row named like a column belongs to a matrix."""
    names = set() if header is None else set(grid.row_text(header)[1:])
    for footers, row in enumerate(body[::-1].tolist()):
        kinds = grid.kinds[row]
        first = int((kinds != Cell.BLANK).argmax())
        text = grid.text(row, first)
        is_note = grid.width > 1 and (kinds[first + 1 :][numeric[first + 1 :]] != Cell.NUMBER).all()
        is_note = is_note and not (kinds == Cell.MISSING).any() and not _is_word_row(kinds[numeric], options)
        is_total = not options.transpose and _TOTAL.fullmatch(text)
        if kinds[first] != Cell.WORD or text in names or not (is_note or is_total):
            return footers
    return len(body)


def _is_word_row(kinds: np.typing.NDArray[np.uint8], options: ReadOptions) -> bool:
    """Whether a row will be a column of text once it is transposed."""
    return options.transpose and bool((kinds == Cell.WORD).all())


def _extent(filled: Mask) -> Indices:
    """For each row, the number of cells up to its last filled one."""
    return np.asarray(filled.shape[1] - filled[:, ::-1].argmax(axis=1))


def _is_short_header(
    grid: Grid, header: int, body: Indices, filled: Mask, lengths: Indices | None, options: ReadOptions
) -> bool:
    """Whether the header has no field for the row labels, as R writes it."""
    if lengths is None or not filled[header, 0] or options.index is False:
        return False
    extents, names = _extent(filled[body]), int(_extent(filled[[header]])[0])
    is_matrix = grid.text(header, 0) == grid.text(int(body[0]), 0) and len(body) == names
    if is_matrix and extents.max() <= names + 1 <= grid.width:
        return True
    if extents.max() != names + 1 or lengths[header] >= np.median(lengths[body]):
        return False
    if (extents > names).mean() <= 0.5:
        return False
    if options.index or labels.holds_labels(grid.take_rows(_sample(body))):
        return True
    raise InputError(
        f"Line {grid.rows[header]} has {count(names, 'name')}, and the rows have {names + 1} values. "
        "Use --index if the first column labels the rows, --no-index if it is data, "
        "or --no-header if that line is a title."
    )


def _check_widths(
    grid: Grid, header: int | None, body: Indices, filled: Mask, lengths: Indices, short: bool
) -> None:
    """A delimiter too many shifts a row's values into the wrong columns."""
    extents = _extent(filled[body])
    if header is not None and (names := _extent(filled[[header]])[0]) > lengths[body].max():
        raise InputError(
            f"Line {grid.rows[header]} has {count(names, 'name')}, and no row has more than "
            f"{count(lengths[body].max(), 'value')}. Quote names that hold the delimiter, or use --no-header."
        )
    usual = int(np.bincount(lengths[body]).argmax())
    expected = usual if header is None else max(lengths[header] + short, usual)
    if set(np.diff(lengths[body]).tolist()) not in ({1}, {-1}) and (extents > expected).any():
        row = int((extents > expected).argmax())
        raise InputError(
            f"Line {grid.rows[body[row]]} has {extents[row]} values where {expected} are expected. "
            "Look for a stray delimiter, or name the right one with --delimiter."
        )


def _shifted(grid: Grid, header: int) -> Grid:
    """The grid with its header moved one column to the right, in place."""
    assert grid.written is not None
    for layer, blank in ((grid.numbers, np.nan), (grid.kinds, Cell.BLANK), (grid.written, "")):
        layer[header] = np.roll(layer[header], 1)
        layer[header, 0] = blank
    return grid


def _note_skipped(grid: Grid, filled: Mask, kept: Indices, notes: list[str]) -> None:
    skipped = np.setdiff1d(np.flatnonzero(filled.any(axis=1)), kept, assume_unique=True)
    above = skipped < kept[min(1, len(kept) - 1)]
    for rows, kind in ((skipped[above], "title or comment row"), (skipped[~above], "comment or footer row")):
        if len(rows):
            starts = (quote(grid.text(row, int(filled[row].argmax()))) for row in rows)
            notes.append(f"Skipped {count(len(rows), kind)}: {listing(starts, len(rows))}.")


def _without_blanks(grid: Grid, top: Indices, body: Indices) -> Grid:
    """Drop blank rows and columns, except those that constant features leave in a matrix."""
    filled = ~grid.holds(Cell.BLANK)
    rows = np.concatenate([top, body])
    columns = filled[rows].any(axis=0)
    if len(top):
        square = np.arange(top[0] + 1, min(top[0] + 1 + columns.sum(), grid.height))
        hollow = ~filled[square].any(axis=1)
        if np.array_equal(hollow, ~filled[body][:, columns].any(axis=0)) and len(body) == (~hollow).sum():
            rows = np.concatenate([top, square])
    elif grid.height == grid.width and np.array_equal(filled.any(axis=1), columns):
        return grid if len(body) == columns.sum() else grid.take_rows(rows).take_columns(columns)
    contiguous = rows[-1] - rows[0] + 1 == len(rows)
    return grid.take_rows(slice(rows[0], rows[-1] + 1) if contiguous else rows).take_columns(columns)


def _has_index(cells: Grid, header: tuple[str, ...] | None) -> bool:
    first = cells.take_columns(slice(1))
    values = first.numbers[:, 0]
    if cells.width == 1 or labels.is_symmetric(cells.numbers):
        return False
    if header is not None:
        if labels.is_unnamed(header[0]) or labels.is_identifier(header[0], values):
            return True
        if cells.height == cells.width - 1 and first.column_text(0) == header[1:]:
            return True
    return bool(labels.text_columns(first)[0]) or labels.is_counter(values)


def _unique_names(header: tuple[str, ...], index: bool, notes: list[str]) -> tuple[str, ...]:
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
        notes.append(f"Numbered the repeated names: {listing(map(quote, renamed), len(renamed))}.")
    return tuple(names)
