"""What surrounds a table: comments, titles, its header, and footers."""

import re
from itertools import takewhile

import numpy as np

from spca_models._base.types import Indices, Mask
from spca_models._io import clues
from spca_models._io.grid import Cell, Grid
from spca_models._io.numerals import is_number
from spca_models._io.options import ReadOptions

_COMMENT = re.compile(r"#|//|```")
_METADATA = re.compile(r"![A-Za-z]+_")  # As in GEO's "!Sample_title".
_TOTALS = r"(grand )?(totals?|sum|summe|gesamt|count|means?|average|avg|median)"
_SPREADS = (
    r"s\.?d|s\.?e\.?m?|(st\.?|std\.?|standard) ?(dev|deviation|error)|std|var|variance"
    r"|min|minimum|max|maximum|range|n|\d\d?%|q[13]|iqr|skew|skewness|kurtosis"
)
_TOTAL = re.compile(rf"{_TOTALS}[:.]?", re.IGNORECASE)
_SPREAD = re.compile(rf"({_SPREADS})[:.]?", re.IGNORECASE)
STATISTIC = re.compile(
    rf"({_TOTALS}|{_SPREADS}|m|p|p.value|sig\b.*|(cronbach.s )?(alpha|α)|ω|cr|ave)[:.]?", re.IGNORECASE
)
_MOST_ODD_ROWS = 3
_MOST_TITLES = 1000


def top_rows(rows: Indices) -> Indices:
    """Enough of the first rows to judge a table by."""
    return rows[: 2 * _MOST_TITLES]


def find_comments(grid: Grid, filled: Mask) -> Mask:
    """Rows that start with a comment mark, but not rows of data with a label such as "#1" or "# of rooms"."""
    comments, words = np.zeros(grid.height, dtype=bool), grid.holds(Cell.WORD)[:, 0]
    has_labels = words.sum() > grid.holds(Cell.NUMBER)[:, 0].sum()
    for row in np.flatnonzero(words).tolist():
        if _METADATA.match(text := grid.text(row, 0)):
            comments[row] = True
        elif mark := _COMMENT.match(text):
            is_data = np.count_nonzero(grid.kinds[row] == Cell.NUMBER) >= filled[row].sum() / 2
            comments[row] = not is_data or (not has_labels and is_number(text[mark.end() :]))
    return comments


def find_top(
    grid: Grid, content: Indices, comments: Mask, numeric: Mask, lengths: Indices | None, options: ReadOptions
) -> tuple[int | None, int]:
    """The header row, if any, and the first row of data."""
    leading = content[:_MOST_TITLES]
    numbers = grid.take_rows(leading).holds(Cell.NUMBER)[:, numeric].sum(axis=1)
    full = numbers > min(numeric.sum(), numbers.max()) / 2
    first_full = int(leading[full.argmax()])
    above = _text_rows(grid, first_full, comments, numeric)
    wide = [row for row in above if _spans_numeric_columns(grid, row, numeric)]
    plain = [row for row in wide if not comments[row]]
    # A comment is the header only if it sits right above the data and fits it, as NumPy writes it.
    candidates = plain or [
        row for row in wide if row == first_full - 1 and _same_extent(grid, row, first_full)
    ]
    if candidates and options.header is not False:
        width = grid.width if lengths is None else int(lengths[first_full:].max())
        header = max(candidates, key=lambda row: clues.header_score(grid, row, numeric, width))
        last = max(candidates)
        last += last + 1 in above and _fills_gaps(grid, last + 1, numeric)
        last += len(candidates) > 1 and _is_index_name(grid, last + 1)
        return header, header + 1 if options.transpose else last + 1
    start = _first_data_row(grid, leading[leading <= first_full], above)
    below = grid.take_rows(top_rows(content[content >= start]))
    if options.header is None and start < first_full:
        start, below = _skip_metadata(grid, content, numeric, start, first_full)
    if options.header or (options.header is None and clues.is_numeric_header(below, numeric)):
        return start, start + 1
    return None, start


def _fills_gaps(grid: Grid, row: int, numeric: Mask) -> bool:
    """Whether a row without numbers names columns that the row above leaves blank, as merged cells do."""
    upper, lower = grid.kinds[row - 1 : row + 1, numeric]
    return bool(((upper == Cell.BLANK) & (lower == Cell.WORD)).any() and (lower != Cell.NUMBER).all())


def _is_index_name(grid: Grid, row: int) -> bool:
    """Whether a row is one word at the margin: pandas' name for the index, under a header of several rows."""
    return bool(grid.kinds[row, 0] == Cell.WORD and (grid.kinds[row, 1:] == Cell.BLANK).all())


def _text_rows(grid: Grid, first_full: int, comments: Mask, numeric: Mask) -> list[int]:
    """The rows of text above the data. A row of words and numbers under a full header is data, not text."""
    rows: list[int] = []
    for row in range(first_full):
        doubtful = numeric.sum() == 1 or (grid.kinds[row] == Cell.NUMBER).any()
        if doubtful and rows and not comments[rows[-1]] and _fill_same_columns(grid, rows[-1], row):
            break
        if clues.is_text_row(grid, row, numeric):
            rows.append(row)
    return rows


def _fill_same_columns(grid: Grid, row: int, other: int) -> bool:
    """Whether two rows fill the same columns, several of them, allowing for a header's blank corner."""
    first, second = grid.kinds[[row, other]] != Cell.BLANK
    same = np.array_equal(first[1:], second[1:])
    return bool(same and first[1:].any() and second.sum() > grid.width / 2)


def _spans_numeric_columns(grid: Grid, row: int, numeric: Mask) -> bool:
    """Whether a row has cells over most columns of numbers, allowing for a header that is one short."""
    filled = grid.kinds[row] != Cell.BLANK
    if len(filled) == 2 and filled[1]:  # One column beside an index that has no name.
        return True
    return bool(max(filled[numeric].sum(), filled[:-1][numeric[1:]].sum()) > numeric.sum() / 2)


def _same_extent(grid: Grid, row: int, other: int) -> bool:
    first, second = extent(grid.kinds[[row, other]] != Cell.BLANK)
    return bool(first == second)


def _first_data_row(grid: Grid, rows: Indices, text_rows: list[int]) -> int:
    """The first row with a number, or a mark for a missing one, that follows every title."""
    after_titles = (row for row in rows.tolist() if row > max(text_rows, default=-1))
    data = (row for row in after_titles if np.isin(grid.kinds[row], (Cell.NUMBER, Cell.MISSING)).any())
    return next(data, int(rows[-1]))


def _skip_metadata(
    grid: Grid, content: Indices, numeric: Mask, start: int, first_full: int
) -> tuple[int, Grid]:
    """Pass over rows such as "Year,2024" if a header of numbers follows them."""
    below = grid.take_rows(top_rows(content[content >= first_full]))
    triangular = np.isnan(below.numbers[0, numeric]).any()
    if not triangular and clues.is_numeric_header(below, numeric):
        return first_full, below
    return start, grid.take_rows(top_rows(content[content >= start]))


def count_footers(grid: Grid, body: Indices, header: int | None, numeric: Mask, options: ReadOptions) -> int:
    """How many rows at the end are notes or totals. In a matrix, a row named like a column is neither."""
    names = set() if header is None else set(grid.row_text(header))
    if len(body) == 0 or first_text(grid, int(body[0])) not in names:
        names = set()
    for footers, row in enumerate(body[::-1].tolist()):
        is_footer = _is_note(grid, row, numeric) or (not options.transpose and _is_total(grid, row))
        if not is_footer or first_text(grid, row) in names:
            return footers
    return len(body)


def find_odd_rows(grid: Grid, header: int, body: Indices) -> Indices:
    """The rows at either end of the data whose labels set them apart from all the others.

    Such a label is a word among dates, or alone in ending with a colon. A first row of dashes stands for units.
    """
    if len(body) < _MOST_ODD_ROWS:
        return body[:0]
    inner = top_rows(body[min(_MOST_ODD_ROWS, len(body) // 3) : -1])
    labels, names = [grid.text(row, 0) for row in inner], set(grid.row_text(header)[1:])
    dated = all(map(clues.DATE.fullmatch, labels))
    colons = any(label.endswith(":") for label in labels)

    def is_odd(row: int) -> bool:
        if (
            row == body[0]
            and np.isnan(grid.numbers[row]).all()
            and set(grid.row_text(row)) - {""} <= set("-–—")
        ):
            return True
        label = grid.text(row, 0)
        is_word = grid.kinds[row, 0] == Cell.WORD and not any(map(str.isdigit, label)) and label not in names
        return bool(is_word and (dated or (label.endswith(":") and not colons)))

    ends = (body[:_MOST_ODD_ROWS], body[: -_MOST_ODD_ROWS - 1 : -1])
    return np.unique(np.array([row for end in ends for row in takewhile(is_odd, end)], dtype=np.int64))


def first_text(grid: Grid, row: int) -> str:
    return grid.text(row, int((grid.kinds[row] != Cell.BLANK).argmax()))


def _is_note(grid: Grid, row: int, numeric: Mask) -> bool:
    """Whether a row is a remark, as opposed to a row of data with stray words, or with only its label."""
    kinds = grid.kinds[row]
    if not np.isin(kinds[numeric], (Cell.WORD, Cell.BLANK)).all() or not (kinds == Cell.WORD).any():
        return False
    if grid.rows[row] > grid.rows[row - 1] + 1 or (grid.kinds[row - 1] == Cell.BLANK).all():
        return True
    return not (kinds[numeric] == Cell.WORD).all() and (numeric[0] or " " in first_text(grid, row))


def _is_total(grid: Grid, row: int) -> bool:
    """Whether a row is labelled as a summary. "SD" must follow another, as it is also South Dakota."""
    while row > 0 and _SPREAD.fullmatch(first_text(grid, row)):
        row -= 1
    return bool(_TOTAL.fullmatch(first_text(grid, row)))


def extent(filled: Mask) -> Indices:
    """For each row, the number of cells up to its last filled one."""
    return np.asarray(filled.shape[1] - filled[:, ::-1].argmax(axis=1))
