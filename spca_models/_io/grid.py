"""Cells as every format yields them, and the same with labels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spca_models._base.offsets import remainders_of
from spca_models._base.types import Array, Indices, Mask
from spca_models._io.wording import listing, quote


class Cell(IntEnum):
    """What a cell holds. MISSING is a marker such as NA, where BLANK is nothing at all."""

    NUMBER = 0
    BLANK = 1
    MISSING = 2
    WORD = 3


def default_name(position: int) -> str:
    """The name of a column that has none, from its position counted from zero."""
    return f"x{position}"


def row_and_column(row: int, column: int) -> str:
    return f"row {row}, column {column}"


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of cells that remember their place in the file.

    numbers: NaN wherever `kinds` is not NUMBER.
    written: each cell's text; None for most numbers, to save memory.
    rows, columns: positions in the file, counted from 1; `place` puts a pair of them into words.
    remainders: what each integer too large for floats lost in `numbers`; None if there is no such integer.
    """

    numbers: Array
    kinds: NDArray[np.uint8]
    written: NDArray[np.object_] | None
    rows: Indices
    columns: Indices
    place: Callable[[int, int], str] = row_and_column
    remainders: Array | None = None

    @classmethod
    def of_numbers(cls, values: NDArray[Any]) -> "Grid":
        numbers = values.astype(float, copy=False)
        kinds = np.isnan(numbers).astype(np.uint8) * np.uint8(Cell.MISSING)
        rows, columns = (np.arange(1, size + 1) for size in numbers.shape)
        return cls(numbers, kinds, None, rows, columns, remainders=remainders_of(values))

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.columns)

    def holds(self, kind: Cell) -> Mask:
        return np.asarray(self.kinds == np.uint8(kind))

    def filled(self) -> Mask:
        """The cells that are not blank."""
        return ~self.holds(Cell.BLANK)

    def text(self, row: int, column: int) -> str:
        if self.written is not None and self.written[row, column] is not None:
            return str(self.written[row, column])
        return "" if self.kinds[row, column] == Cell.BLANK else f"{self.numbers[row, column]:.15g}"

    def row_text(self, row: int) -> tuple[str, ...]:
        return tuple(self.text(row, column) for column in range(self.width))

    def column_text(self, column: int) -> tuple[str, ...]:
        return tuple(self.text(row, column) for row in range(self.height))

    def where(self, row: int, column: int) -> str:
        return self.place(int(self.rows[row]), int(self.columns[column]))

    def take_rows(self, chosen: Any) -> "Grid":
        """The rows given by a slice, a mask or indices."""
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.all():
            return self
        written = None if self.written is None else self.written[chosen]
        numbers, kinds, rows = self.numbers[chosen], self.kinds[chosen], self.rows[chosen]
        remainders = None if self.remainders is None else self.remainders[chosen]
        return replace(self, numbers=numbers, kinds=kinds, written=written, rows=rows, remainders=remainders)

    def take_columns(self, chosen: Any) -> "Grid":
        return replace(self.transposed().take_rows(chosen).transposed(), place=self.place)

    def transposed(self) -> "Grid":
        written = None if self.written is None else self.written.T
        remainders = None if self.remainders is None else self.remainders.T
        return Grid(
            self.numbers.T,
            self.kinds.T,
            written,
            self.columns,
            self.rows,
            lambda i, j: self.place(j, i),
            remainders,
        )


@dataclass(frozen=True, eq=False)
class CellFrame:
    """The cells below the header. Without a header, `names` is None; `labels` names the rows.

    index: whether the first column of `cells` is the one that holds the labels.
    aside: columns of numbers that are no features unless they are asked for, each with a word for its kind.
    in_report: whether this is a matrix that was picked out of a report, cell by cell.
    """

    cells: Grid
    names: tuple[str, ...] | None = None
    labels: tuple[str, ...] | None = None
    index: bool = False
    aside: Mapping[int, str] = field(default_factory=dict)
    in_report: bool = False

    def name(self, column: int) -> str:
        return self.names[column] if self.names else default_name(column - self.index)

    def where(self, row: int, column: int) -> str:
        place = self.cells.where(row, column)
        return f"{place} ({quote(self.names[column])})" if self.names else place

    def list_cells(self, marked: Mask, columns: Indices) -> str:
        """The places of the first marked cells, for a mask over `columns`."""
        places = (
            self.where(row, columns[position])
            for row in np.flatnonzero(marked.any(axis=1)).tolist()
            for position in np.flatnonzero(marked[row])
        )
        return listing(places, int(marked.sum()), "; ")

    def list_columns(self, columns: Indices) -> str:
        return listing((quote(self.name(column)) for column in columns), len(columns))
