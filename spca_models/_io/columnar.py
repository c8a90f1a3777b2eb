"""Tables whose columns have names and types: Parquet files and NumPy record arrays."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from spca_models._base.errors import InputError
from spca_models._base.memory import check_memory
from spca_models._base.offsets import EXACT, remainders_of
from spca_models._base.optional import require
from spca_models._base.types import Array
from spca_models._io.cells import BYTES_PER_CELL, build_grid
from spca_models._io.chosen_rows import wanted_rows
from spca_models._io.grid import CellFrame, Grid
from spca_models._io.labels import with_labels
from spca_models._io.missing_codes import with_missing_words
from spca_models._io.numerals import find_decimal
from spca_models._io.options import ReadOptions
from spca_models._io.source import decoding
from spca_models._io.wording import NO_ROWS

_SAMPLE_ROWS = 1000


def read_parquet(data: bytes, options: ReadOptions, notes: list[str]) -> CellFrame:
    import pandas as pd

    parquet = require("pyarrow.parquet", "Reading Parquet files", "parquet")
    with decoding("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        # By default, a column of integers with a missing value would be rounded to floats.
        nullable = {"int64": pd.Int64Dtype(), "uint64": pd.UInt64Dtype()}
        table = file.read().to_pandas(types_mapper=lambda kind: nullable.get(str(kind)))
    return from_data_frame(table, options, notes)


def check_size(rows: int, columns: int) -> None:
    check_memory(BYTES_PER_CELL * rows * columns, f"A table of {rows:,} rows and {columns:,} columns")


def from_data_frame(table: Any, options: ReadOptions, notes: list[str]) -> CellFrame:
    """The frame of a pandas DataFrame. Its columns of text may still hold numbers."""
    import pandas as pd

    if table.empty:
        raise InputError(NO_ROWS)
    index = options.index
    if not isinstance(table.index, pd.RangeIndex):
        table.index = table.index.to_flat_index().rename(table.index.name or "")
        table, index = table.reset_index(allow_duplicates=True), index is not False
    grid = with_missing_words(_grid(table, options, notes), options.na_values)
    if options.picks_rows:
        grid = grid.take_rows(wanted_rows(grid.rows, grid.column_text(0), options, notes))
    frame = with_labels(grid, tuple(map(str, table.columns)), index, notes)
    return transposed(frame, notes) if options.transpose else frame


def _grid(table: Any, options: ReadOptions, notes: list[str]) -> Grid:
    if any(dtype.kind == "c" for dtype in table.dtypes):
        raise InputError("The table holds complex numbers, and only real ones can be used.")
    numeric = np.array([dtype.kind in "iuf" for dtype in table.dtypes])
    numbers = np.full(table.shape, np.nan)
    numbers[:, numeric] = table.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    grid = Grid.of_numbers(numbers)
    for place in np.flatnonzero((np.abs(numbers) >= EXACT).any(axis=0)):
        column = table.iloc[:, place]
        if column.dtype.kind in "iu":
            integers = column.to_numpy(dtype=f"{column.dtype.kind}8", na_value=0)
            grid = _with_remainders(grid, place, remainders_of(integers))
    if numeric.all():
        return grid
    others = table.iloc[:, ~numeric].astype(object)
    rows = [[_as_text(cell) for cell in row] for row in others.where(others.notna(), "").to_numpy()]
    decimal = options.decimal or find_decimal(rows[:_SAMPLE_ROWS], None, notes)
    parsed, _ = build_grid(enumerate(rows), decimal)
    written = np.empty(table.shape, dtype=object)
    numbers[:, ~numeric], grid.kinds[:, ~numeric] = parsed.numbers, parsed.kinds
    written[:, ~numeric] = parsed.written
    return _with_remainders(replace(grid, written=written), ~numeric, parsed.remainders)


def _with_remainders(grid: Grid, columns: Any, lost: Array | None) -> Grid:
    if lost is None:
        return grid
    remainders = np.zeros(grid.numbers.shape) if grid.remainders is None else grid.remainders
    remainders[:, columns] = lost
    return replace(grid, remainders=remainders)


def _as_text(cell: object) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def transposed(frame: CellFrame, notes: list[str]) -> CellFrame:
    cells = frame.cells.take_columns(slice(frame.index, None)).transposed()
    labels = frame.names[frame.index :] if frame.names else None
    return replace(with_labels(cells, frame.labels, False, notes), labels=labels)
