"""Delimited text: CSV, TSV and columns separated by spaces."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.types import Indices
from spca_models._io.cells import BATCH, Record, build_grid
from spca_models._io.clues import is_triangle
from spca_models._io.encoding import find_encoding, open_text
from spca_models._io.grid import CellFrame
from spca_models._io.layout import arrange
from spca_models._io.numerals import STARRED, find_decimal, is_number, trim
from spca_models._io.options import DELIMITERS, WHITESPACE, ReadOptions
from spca_models._io.plain import PlainLines, read_plain_lines
from spca_models._io.wording import quote

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_STATA_RULE = re.compile(r"\s*-{3,}\+-{3,}\s*")
_DECIMAL_COMMA = re.compile(r"-?\d+(,\d+)?")
_SEPARATORS = "\t;,|"
_DELIMITER_NOTES = {character: f"{name}s" for name, character in DELIMITERS.items()}
# Stands for a run of two or more spaces, in aligned columns whose labels hold single spaces.
_WIDE_GAPS = "  "
_SAMPLE_LINES, _SAMPLE_WIDTH, _SAMPLE_CELLS = 100, 1000, 20_000


def read_delimited(data: bytes, options: ReadOptions, notes: list[str]) -> CellFrame:
    encoding = find_encoding(data, options.encoding, notes)
    hint = _EXCEL_HINT.fullmatch(open_text(data, encoding).readline())

    from_stata = not options.delimiter and _is_stata_table(islice(open_text(data, encoding), _SAMPLE_LINES))

    def lines() -> Iterator[str]:
        stream = open_text(data, encoding)
        if from_stata:
            return map(_without_rules, stream)
        return islice(stream, 1, None) if hint else stream

    delimiter = options.delimiter or (hint[1] if hint else "\t" if from_stata else _find_delimiter(lines()))
    if delimiter != "," and not from_stata:
        notes.append(f"Columns are separated by {_DELIMITER_NOTES.get(delimiter[0]) or quote(delimiter)}.")
    first_line = 2 if hint else 1
    sample = _first_rows(_records(lines(), delimiter, first_line))
    decimal = options.decimal or find_decimal(sample, delimiter, notes)
    split = _records_with_fast_path if decimal == "." and delimiter in _SEPARATORS else _records
    grid, lengths = build_grid(split(lines(), delimiter, first_line), decimal)
    grid = replace(grid, place=lambda line, column: f"line {line}, column {column}")
    frame = arrange(grid, options, notes, lengths)
    if delimiter in (WHITESPACE, _WIDE_GAPS) and not frame.in_report:
        used = frame.cells.columns if options.transpose else frame.cells.rows
        kept = np.isin(grid.rows, used)
        _check_equal_lengths(grid.rows[kept], lengths[kept])
    return frame


def _is_stata_table(lines: Iterable[str]) -> bool:
    """Whether the lines hold a rule such as "----+----", and at most one bar each."""
    sample = list(lines)
    return any(map(_STATA_RULE.fullmatch, sample)) and all(line.count("|") < 2 for line in sample)


def _without_rules(line: str) -> str:
    """A line of a table that Stata printed, "label | 1 2 3", as cells between tabs."""
    if _STATA_RULE.fullmatch(line):
        return "\n"
    label, bar, cells = line.partition("|")
    return "\t".join([label.strip(), *cells.split()]) + "\n" if bar else line


def _split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == _WIDE_GAPS:
        return (re.split(r"\s{2,}", line.strip()) for line in lines)
    if delimiter == WHITESPACE:
        lines = (_single_spaced(line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _single_spaced(line: str) -> str:
    """A line ready to split at spaces. A hard space joins the "#" of a "# a b c" header to its first name."""
    line = line.replace("\t", " ").strip()
    return "#\xa0" + line[1:].lstrip() if line.startswith("# ") else line


def _records(lines: Iterable[str], delimiter: str, line: int) -> Iterator[Record]:
    """Each row that is not an empty line, with the number of the line it starts on."""
    consumed: list[str] = []

    def remembered() -> Iterator[str]:
        for text in lines:
            consumed.append(text)
            yield text

    try:
        for cells in _split(remembered(), delimiter):
            if len(consumed) > 1:  # A stray quotation mark must not swallow the rows after it.
                list(_split(consumed, delimiter, strict=True))
            if len(cells) > 1 or (cells and (trim(cells[0]) or '"' in consumed[0])):
                yield line, cells
            line += len(consumed)
            consumed.clear()
    except csv.Error as error:
        cause = "a quotation mark that is never closed" if len(consumed) > 1 else "the wrong --delimiter"
        raise InputError(f"Line {line} cannot be split into cells ({error}); look for {cause}.") from error


def _records_with_fast_path(lines: Iterator[str], delimiter: str, line: int) -> Iterator[Record | PlainLines]:
    """As `_records`, but after each batch of cells it tries the fast path, which yields many lines at once."""
    held: deque[str] = deque()
    taken = 0

    def remaining() -> Iterator[str]:
        nonlocal taken
        while (text := held.popleft() if held else next(lines, None)) is not None:
            taken += 1
            yield text

    while True:
        count = 0
        for record in _records(remaining(), delimiter, line + taken):
            yield record
            if (count := count + len(record[1])) >= BATCH and not held:
                break
        else:
            return
        model = record[1]
        while run := list(islice(lines, 1 + BATCH // len(model))):
            if (plain := read_plain_lines(run, line + taken, delimiter, model)) is None:
                held.extend(run)
                break
            taken += len(run)
            yield plain


def _first_rows(records: Iterable[Record]) -> list[list[str]]:
    rows, cells = [], 0
    for _, row in records:
        rows.append(list(row[: _SAMPLE_CELLS // 10]))
        if (cells := cells + len(rows[-1])) > _SAMPLE_CELLS:
            break
    return rows


def _find_delimiter(lines: Iterable[str]) -> str:
    """The delimiter that puts the most digits into valid numbers: ";" for "1,5;2,5", where "," leaves "5;2"."""
    useful = (
        line[:_SAMPLE_WIDTH] for line in lines if line.strip() and not line.startswith(("#", "%", "//"))
    )
    sample = list(islice(useful, _SAMPLE_LINES))
    if _is_one_column(sample):
        return ";"
    tables = {mark: _numeric_rows(sample, mark) for mark in _SEPARATORS + WHITESPACE}
    digits = {mark: _count_digits(table) for mark, table in tables.items()}
    best = max(_SEPARATORS, key=lambda mark: (digits[mark], mark == "," and not digits[mark]))
    # Spaces also occur inside labels, so they win only where the best of the others plainly fails.
    split_badly = sum(any(map(_is_several_numbers, row)) for row in tables[best]) > len(tables[best]) / 2
    split_rarely = len(tables[best]) < len(tables[WHITESPACE]) / 2
    fails = digits[WHITESPACE] > digits[best] and (split_badly or split_rarely)
    if fails and _mostly_split(sample, tables[WHITESPACE]):
        return _WIDE_GAPS if _has_spaced_labels(sample) else WHITESPACE
    return best


def _is_one_column(sample: list[str]) -> bool:
    """Whether a single name stands above numbers with decimal commas, which would pass for pairs."""
    name, *rows = map(str.strip, sample or [""])
    named = not is_number(name) and not set(name) & set(_SEPARATORS)
    return named and "," in "".join(rows) and all(map(_DECIMAL_COMMA.fullmatch, rows))


def _numeric_rows(sample: list[str], delimiter: str) -> list[list[str]]:
    """The lines that `delimiter` splits so that some cell is a number."""
    rows = (next(_split([line], delimiter), []) for line in sample if delimiter in line.replace("\t", "\t "))
    return [row for row in rows if len(row) > 1 and any(map(_is_value, row))]


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a mark of significance."""
    return is_number(cell) or bool(STARRED.fullmatch(cell))


def _mostly_split(sample: list[str], rows: list[list[str]]) -> bool:
    """False for a single column of numbers under a title."""
    return len(rows) > sum(map(is_number, sample)) / 2


def _has_spaced_labels(sample: list[str]) -> bool:
    """Whether wide gaps split every row of numbers alike, and leave single spaces inside some labels."""
    rows = list(_split(sample, _WIDE_GAPS))
    widths = {len(row) for row in rows if any(map(is_number, row))}
    if len(widths) != 1 or any('"' in cell or _is_several_numbers(cell) for row in rows for cell in row):
        return False
    return any(len(row) >= max(2, max(widths) - 1) and any(" " in cell for cell in row) for row in rows)


def _count_digits(rows: list[list[str]]) -> int:
    return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if _is_value(cell))


def _is_several_numbers(cell: str) -> bool:
    parts = cell.split()
    return len(parts) > 1 and all(map(is_number, parts)) and not is_number(cell)


def _check_equal_lengths(lines: Indices, lengths: Indices) -> None:
    """Refuse short rows: spaces cannot mark an empty cell, so nothing tells which value is missing."""
    if is_triangle(lengths):
        return
    for line, length in zip(lines.tolist(), lengths.tolist(), strict=True):
        if length != lengths[0]:
            raise InputError(
                f"Line {line} has {length} values separated by spaces, and line {lines[0]} has {lengths[0]}. "
                "Write NA for a missing value and quote labels that hold spaces, or use --delimiter."
            )
