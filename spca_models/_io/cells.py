"""Turning rows of text into a grid of numbers and words."""

from array import array
from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import isnan, nan

import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.memory import check_memory
from spca_models._base.offsets import EXACT
from spca_models._base.types import Indices
from spca_models._io.grid import Cell, Grid
from spca_models._io.numerals import is_missing, parse_number, remainder, trim
from spca_models._io.plain import PlainLines

Record = tuple[int, Sequence[str]]

BATCH = 100_000
# A number, its kind and a pointer to its text, with room for the copies made in choosing rows and columns.
BYTES_PER_CELL = 48
_BYTES_PER_WORD = 80


def build_grid(records: Iterable[Record | PlainLines], decimal: str) -> tuple[Grid, Indices]:
    """The grid of (line number, cells) records, short rows padded with blanks, and each row's length."""
    builder = _Builder(decimal)
    for record in records:
        if isinstance(record, PlainLines):
            builder.add_plain_lines(record)
        else:
            builder.add_row(*record)
    return builder.finish()


class _Builder:
    """Keeps every value in one flat array, and text only for the cells that may be needed as text."""

    def __init__(self, decimal: str) -> None:
        self.decimal = decimal
        self.values = array("d")
        self.lines, self.lengths = array("q"), array("q")
        self.first_cells: list[str] = []
        self.positions, self.kinds = array("q"), array("B")
        self.texts: list[str] = []
        self.large_positions, self.remainders = array("q"), array("d")
        self.batch: list[str] = []
        self.classify = lru_cache(maxsize=10_000)(self._classify)

    def add_row(self, line: int, cells: Sequence[str]) -> None:
        self.lines.append(line)
        self.lengths.append(len(cells))
        self.first_cells.append(trim(cells[0]))
        self.batch += cells
        if len(self.batch) >= BATCH:
            self._flush()

    def add_plain_lines(self, plain: PlainLines) -> None:
        self._flush()
        start, (height, width) = len(self.values), plain.values.shape
        self._check_memory(start + height * width)
        self.lines.extend(range(plain.first_line, plain.first_line + height))
        self.lengths.extend([width] * height)
        self.first_cells += map(trim, plain.texts[0])
        for column, cells in plain.texts.items():
            plain.values[:, column] = self._parse(cells, start + column, width)
        self.values.frombytes(plain.values.tobytes())

    def _flush(self) -> None:
        self._check_memory(len(self.values) + len(self.batch))
        self.values += self._parse(self.batch, len(self.values), 1)
        self.batch = []

    def _parse(self, cells: list[str], start: int, step: int) -> "array[float]":
        """The values of cells that lie `step` apart in the flat array. Their text is kept where it is needed."""
        values = _plain_numbers(cells, self.decimal)
        # The first batch may hold a header of numbers, whose spelling must be kept.
        for position in range(len(cells)) if start == 0 else np.flatnonzero(np.isnan(values)).tolist():
            if isnan(values[position]):
                values[position], kind, text = self.classify(cells[position])
            else:
                kind, text = Cell.NUMBER, trim(cells[position])
            if start == 0 or kind != Cell.NUMBER:
                self.positions.append(start + position * step)
                self.kinds.append(kind)
                self.texts.append(text)
        for position in np.flatnonzero((np.abs(values) >= EXACT) & np.isfinite(values)).tolist():
            if (lost := remainder(cells[position], self.decimal, values[position])) is not None:
                self.large_positions.append(start + position * step)
                self.remainders.append(lost)
        return values

    def finish(self) -> tuple[Grid, Indices]:
        self._flush()
        if not self.lengths:
            raise InputError("The file is empty.")
        lengths = np.array(self.lengths, dtype=np.int64)
        shape = (len(lengths), int(lengths.max()))
        self._check_memory(shape[0] * shape[1])
        present = np.arange(shape[1]) < lengths[:, None]
        numbers = np.full(shape, nan)
        numbers[present] = self.values
        kinds = (~present).astype(np.uint8) * np.uint8(Cell.BLANK)
        written = np.empty(shape, dtype=object)
        starts = np.cumsum(lengths) - lengths
        rows = np.searchsorted(starts, self.positions, side="right") - 1
        columns = np.array(self.positions, dtype=np.int64) - starts[rows]
        kinds[rows, columns] = self.kinds
        written[rows, columns] = np.array(self.texts, dtype=object)
        written[:, 0] = np.array(self.first_cells, dtype=object)
        lines = np.array(self.lines, dtype=np.int64)
        remainders = None
        if self.remainders:
            remainders = np.zeros(shape)
            remainders.flat[np.flatnonzero(present)[self.large_positions]] = self.remainders
        grid = Grid(numbers, kinds, written, lines, np.arange(1, shape[1] + 1), remainders=remainders)
        return grid, lengths

    def _classify(self, cell: str) -> tuple[float, Cell, str]:
        text = trim(cell)
        if not text:
            return nan, Cell.BLANK, text
        if (value := parse_number(text, self.decimal)) is not None:
            return value, Cell.NUMBER, text
        return nan, Cell.MISSING if is_missing(text) else Cell.WORD, text

    def _check_memory(self, cells: int) -> None:
        needed = BYTES_PER_CELL * cells + _BYTES_PER_WORD * len(self.texts)
        check_memory(needed, f"A table of {cells:,} cells or more", "An npy file takes less memory to read.")


def _plain_numbers(cells: list[str], decimal: str) -> "array[float]":
    """The value of each cell that `float` reads rightly, and NaN for the rest."""
    if decimal == "," or "_" in "".join(cells):  # Python would read 2024_01 as a number.
        cells = _respelled(cells, decimal)
    values: list[float] = []
    remaining = map(float, cells)
    while len(values) < len(cells):
        try:
            values.extend(remaining)
        except ValueError:
            values.append(nan)
    return array("d", values)


def _respelled(cells: list[str], decimal: str) -> list[str]:
    """The cells with decimal points, and with the marks that `float` would misread made unreadable."""
    cells = [cell.replace("_", "?") for cell in cells]
    return [cell.replace(".", "?").replace(",", ".") for cell in cells] if decimal == "," else cells
