"""Choosing the feature columns, and the target, among a frame's columns."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spca_models._base.errors import InputError, unknown
from spca_models._base.types import Indices, Mask
from spca_models._io.clues import DATE, is_identifier, is_unnamed, text_columns
from spca_models._io.grid import Cell, CellFrame
from spca_models._io.numerals import is_number
from spca_models._io.options import ReadOptions
from spca_models._io.wording import NO_COLUMN_LEFT, NO_NUMBERS, count, listing, quote

_POSITIONS = re.compile(r"(\d{1,12})(?:-(\d{1,12}))?")
_DATE_NAME = re.compile(r"(.*[ _.])?(date|datum|fecha|datetime|timestamp)|day|.*ed_(at|on)", re.IGNORECASE)
_TRUTH = {"true": 1.0, "false": 0.0}
_EARLIEST_SERIAL_DATE = 10_000


@dataclass(frozen=True, eq=False)
class ColumnRoles:
    """Columns of a frame: those to analyse, all that hold numbers, and the response."""

    features: Indices
    numeric: Indices
    target: int | None


def split_names(requests: Iterable[Any], names: Iterable[str]) -> list[Any]:
    """The names in lists such as "a,b", spelled as in `names`. A name that holds commas is kept whole."""
    known = {_normalised(name): name for name in names}
    longest = 1 + max((name.count(",") for name in known), default=0)
    found: list[Any] = []
    for request in requests:
        if not isinstance(request, str):
            found.append(request)
            continue
        pieces, start = request.split(","), 0
        while start < len(pieces):
            joins = (_normalised(",".join(pieces[start:end])) for end in range(start + longest, start, -1))
            name = next((join for join in joins if join in known), pieces[start].strip())
            found += [known.get(name, name)] if name else []
            start += 1 + name.count(",")
    return found


def _resolve(requests: Sequence[str], names: Sequence[str]) -> Indices:
    """The columns meant by names, by positions counted from 1, or by ranges such as "3-7"."""
    if not requests:
        return np.array([], dtype=np.int64)
    exact = {_normalised(name): column for column, name in enumerate(names)}
    columns: list[int] = []
    for request in split_names(requests, names) or requests:
        if _normalised(request) in exact:
            columns.append(exact[_normalised(request)])
        elif positions := _POSITIONS.fullmatch(request.strip()):
            first, last = int(positions[1]), int(positions[2] or positions[1])
            if not 1 <= first <= last <= len(names):
                raise InputError(f"There is no column {request}: positions run from 1 to {len(names):,}.")
            columns += range(first - 1, last)
        else:
            raise unknown("column", request, (quote(name)[1:-1] for name in names if name))
    return np.array(list(dict.fromkeys(columns)), dtype=np.int64)


def _named_columns(names: Sequence[str], options: ReadOptions) -> tuple[Indices, Indices, int | None]:
    """The columns that --columns, --exclude and --target name."""
    target = _resolve([] if options.target is None else [str(options.target)], names)
    if len(target) > 1:
        raise InputError(f"--target must name one column, not {options.target!r}.")
    return (
        _resolve(options.columns, names),
        _resolve(options.exclude, names),
        next(iter(target.tolist()), None),
    )


def chosen_columns(names: Sequence[str], options: ReadOptions) -> tuple[Indices, int | None]:
    """The features and the target of an array, in which every column is a feature unless the options say not."""
    asked, excluded, target = _named_columns(names, options)
    columns = asked if len(asked) else np.arange(len(names))
    columns = columns[~np.isin(columns, excluded) & (columns != target)]
    if len(columns) == 0:
        raise InputError(NO_COLUMN_LEFT)
    return columns, target


def assign_roles(frame: CellFrame, options: ReadOptions, notes: list[str]) -> ColumnRoles:
    """The features: the columns asked for, or else every column of numbers that is not an index or a date."""
    cells = frame.cells
    names = [frame.name(column) for column in range(cells.width)]
    if frame.index and not frame.names:
        names[0] = ""
    asked, excluded, target = _named_columns(names, options)
    text = text_columns(cells)
    text[0] |= frame.index
    text[list(frame.aside)] = True
    for column in asked[text[asked]].tolist():
        _count_truths(frame, column)
    wanted = np.ones(cells.width, dtype=bool)
    wanted[excluded] = False
    if target is not None:
        wanted[target] = False
    if frame.index and wanted[0] and 0 not in asked:
        _note_index(frame, notes)
        wanted[0] = False
    features = asked[wanted[asked]] if len(asked) else _default_features(frame, wanted, text, options, notes)
    if len(features) == 0:
        raise InputError(NO_COLUMN_LEFT if len(excluded) else NO_NUMBERS)
    if len(excluded):
        notes.append(f"Excluded {count(len(excluded), 'column')}: {frame.list_columns(excluded)}.")
    _check_numbers(frame, features, options.transpose)
    return ColumnRoles(features, np.flatnonzero(~text), target)


def _normalised(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _note_index(frame: CellFrame, notes: list[str]) -> None:
    name = f", {quote(frame.names[0])}," if frame.names and frame.names[0] else ""
    if frame.cells.holds(Cell.WORD)[:, 0].any():
        kind = "dates" if _holds_dates(frame, 0) else "text"
        notes.append(f"The first column{name} holds {kind} and labels the rows.")
    else:
        notes.append(f"The first column{name} is an index and was left out; if it is data, use --no-index.")


def _default_features(
    frame: CellFrame, wanted: Mask, text: Mask, options: ReadOptions, notes: list[str]
) -> Indices:
    groups: dict[str, list[int]] = defaultdict(list)
    for column in np.flatnonzero(wanted & text).tolist():
        groups[frame.aside.get(column) or _kind_of_text(frame, column)].append(column)
    # In a labelled matrix every column is a feature, whatever it is called.
    row_labels = set(frame.labels or ()) if frame.cells.height <= frame.cells.width else set()
    for column in np.flatnonzero(wanted & ~text).tolist() if frame.names else ():
        forced = column == 0 and options.index is False
        if not forced and frame.name(column) not in row_labels and (kind := _index_or_date(frame, column)):
            groups[kind].append(column)
    usable = wanted.copy()
    for kind, columns in groups.items():
        usable[columns] = False
        advice = "; --columns keeps those that it names" if kind in ("true/false", "nominal") else ""
        notes.append(
            f"Left out {count(len(columns), f'{kind} column')}: {frame.list_columns(np.array(columns))}{advice}."
        )
    return np.flatnonzero(usable)


def _kind_of_text(frame: CellFrame, column: int) -> str:
    return "date" if _holds_dates(frame, column) else "true/false" if _holds_truths(frame, column) else "text"


def _holds_truths(frame: CellFrame, column: int) -> bool:
    rows = np.flatnonzero(frame.cells.kinds[:, column] == Cell.WORD).tolist()
    return all(frame.cells.text(row, column).lower() in _TRUTH for row in rows)


def _count_truths(frame: CellFrame, column: int) -> None:
    """Turn a column of true and false into ones and zeros, in place."""
    if _holds_truths(frame, column):
        cells = frame.cells
        rows = np.flatnonzero(cells.kinds[:, column] == Cell.WORD).tolist()
        cells.numbers[rows, column] = [_TRUTH[cells.text(row, column).lower()] for row in rows]
        cells.kinds[rows, column] = Cell.NUMBER


def _holds_dates(frame: CellFrame, column: int) -> bool:
    first = int((frame.cells.kinds[:, column] == Cell.WORD).argmax())
    return bool(DATE.fullmatch(frame.cells.text(first, column)))


def _index_or_date(frame: CellFrame, column: int) -> str | None:
    """Whether a column of numbers is, by its name and values, an "index" or a "date"."""
    name, values = frame.name(column), frame.cells.numbers[:, column]
    if _DATE_NAME.fullmatch(name) and (values >= _EARLIEST_SERIAL_DATE).mean() > 0.5:
        return "date"
    if is_identifier("index" if is_unnamed(name) else name, values):
        return "index"
    return None


def _check_numbers(frame: CellFrame, features: Indices, transposed: bool) -> None:
    cells = frame.cells
    words = cells.holds(Cell.WORD)[:, features]
    if words.any():
        rows = np.flatnonzero(words.any(axis=1))[:5]
        strays = [(row, features[position]) for row in rows for position in np.flatnonzero(words[row])[:5]]
        found = (f"{quote(cells.text(*cell))} at {frame.where(*cell)}" for cell in strays)
        advice = (
            "If it marks a missing value, name it with --na-values. "
            "Otherwise correct it, or leave the column out with --exclude."
        )
        if features[0] == 0 and not words[:, 1:].any() and not transposed:
            advice += " If that column labels the rows, use --index."
        if words[rows[0]].all() and len(features) > 1:
            flag = "--exclude" if transposed else f"--skip-rows {cells.rows[rows[0]]}"
            advice = f"If that row is no sample, leave it out with {flag}."
        if is_number(cells.text(*strays[0])):
            advice = "Its decimal mark differs from the rest; --decimal names the right one."
        elif rows[-1] == 0 and not frame.names:
            advice = "If that row is the header, use --header."
        raise InputError(f"Not a number: {listing(found, int(words.sum()), '; ')}. {advice}")
    if (infinite := np.isinf(cells.numbers)[:, features]).any():
        raise InputError(f"A value is infinite at {frame.list_cells(infinite, features)}.")
