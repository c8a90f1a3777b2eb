"""From a source to a table."""

import os
from dataclasses import replace

import numpy as np

from spca_models._base.errors import InputError, TooLargeError
from spca_models._base.memory import check_memory
from spca_models._base.offsets import without_large_offsets
from spca_models._base.types import Indices
from spca_models._io import arrays, packages
from spca_models._io.arrays import NamedArray
from spca_models._io.cells import BYTES_PER_CELL
from spca_models._io.chosen_rows import wanted_rows, without_file_columns
from spca_models._io.columnar import from_data_frame, read_parquet, transposed
from spca_models._io.delimited import read_delimited
from spca_models._io.grid import CellFrame, Grid, default_name
from spca_models._io.hdf5 import read_hdf5
from spca_models._io.labels import unique_names, with_labels
from spca_models._io.matrix import find_matrix
from spca_models._io.missing_codes import with_missing_codes
from spca_models._io.options import ReadOptions
from spca_models._io.roles import assign_roles
from spca_models._io.samples import gather_samples
from spca_models._io.source import decoding, read_source
from spca_models._io.sparse import needs_dense, select_sparse
from spca_models._io.table import Kind, Table
from spca_models._io.wording import dimensions
from spca_models._io.workbook import read_workbook

_TABLE_READERS = {
    "text": read_delimited,
    "xlsx": read_workbook,
    "Parquet": read_parquet,
    "ARFF": packages.read_arff,
    "Stata": packages.read_stata,
    "SPSS": packages.read_spss,
}
_ARRAY_READERS = {
    "npy": arrays.read_npy,
    "npz": arrays.read_npz,
    "Matrix Market": arrays.read_matrix_market,
    "MATLAB": arrays.read_matlab,
    "MATLAB 7.3": read_hdf5,
    "HDF5": read_hdf5,
}
_WITH_SHEETS = ("xlsx", "npz", "MATLAB", "MATLAB 7.3", "HDF5")


def read_file(source: str | os.PathLike[str], options: ReadOptions | None = None) -> Table:
    """Read a file, or standard input for "-". An InputError starts with the source's name."""
    name = "Standard input" if source == "-" else os.fspath(source)
    try:
        return _read(source, options or ReadOptions())
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error.__cause__
    except MemoryError:
        raise TooLargeError(f"{name}: The table does not fit in the memory that is free.") from None


def _read(source: str | os.PathLike[str], options: ReadOptions) -> Table:
    notes = ["Rows and columns were swapped."] if options.transpose else []
    data, format_name = read_source(source, notes)
    if options.sheet is not None and format_name not in _WITH_SHEETS:
        held = "holds one table"
        if format_name == "text":
            held = "has no sheets; --table picks one of several tables"
        raise InputError(f"--sheet does not apply: a {format_name} file {held}.")
    if options.table not in (None, 1) and format_name not in ("text", "xlsx"):
        raise InputError("--table is for text files and workbooks. --sheet picks one of several arrays.")
    if format_name in _TABLE_READERS:
        return _from_frame(_TABLE_READERS[format_name](data, options, notes), options, notes)
    with decoding(format_name):
        found = _ARRAY_READERS[format_name](data, options.sheet, notes)
        array = found if isinstance(found, NamedArray) else NamedArray(found)
        if hasattr(array.values, "check_format"):
            array.values.check_format(full_check=True)
    return _from_array(array, options, notes)


def _from_array(array: NamedArray, options: ReadOptions, notes: list[str]) -> Table:
    values = array.values
    if values.dtype.names and values.ndim == 1:
        import pandas as pd

        with decoding("record array"):
            records = pd.DataFrame(values)
        return _from_frame(from_data_frame(records, options, notes), options, notes)
    if values.dtype.kind not in "biuf":
        held = "complex numbers" if values.dtype.kind == "c" else f"values of type {values.dtype}"
        raise InputError(f"The array holds {held}, and only real numbers can be used.")
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(f"A table needs rows and columns, and this array has shape {values.shape}.")
    lines = np.arange(1, values.shape[0] + 1)
    if options.picks_rows:
        wanted = wanted_rows(lines, array.labels or (), options, notes)
        wanted[0] |= bool(options.header)
        lines = lines[wanted]
        values = values[wanted] if isinstance(values, np.ndarray) else values.tocsr()[wanted]
        array = NamedArray(
            values, array.names, array.labels and tuple(array.labels[line - 1] for line in lines)
        )
    if not isinstance(values, np.ndarray):
        if table := _from_sparse(array, options, notes):
            return table
        advice = "Sparse samples with no missing values stay sparse under --input samples."
        height, width = values.shape
        check_memory(BYTES_PER_CELL * height * width, f"A dense {height:,} × {width:,} array", advice)
        values = values.toarray()
    grid = replace(Grid.of_numbers(values), rows=lines)
    if array.names or array.labels:
        frame = replace(with_labels(grid, array.names, False, notes), labels=array.labels)
        return _from_frame(transposed(frame, notes) if options.transpose else frame, options, notes)
    header, index = options.header, options.index
    if options.transpose:
        grid, header, index = grid.transposed(), index, header
    names = grid.row_text(0) if header else None
    frame = with_labels(grid.take_rows(slice(bool(header), None)), names, bool(index), notes)
    return _from_frame(frame, options, notes)


def _from_sparse(array: NamedArray, options: ReadOptions, notes: list[str]) -> Table | None:
    """The table of a sparse array, or None if it has to be made dense."""
    import scipy.sparse

    values, names, labels = array
    arrays.check_sparse(values.shape, values.nnz)
    values = scipy.sparse.csr_array(
        values, dtype=values.dtype if values.dtype in (np.int64, np.uint64) else float
    )
    if options.header or options.index or needs_dense(values, options):
        return None
    if options.transpose:
        values, names, labels = values.T.tocsr(), labels, names
    names = names and unique_names(names, False, notes)
    first = values[:1].toarray()[0]
    if options.centred:
        values = without_large_offsets(values).tocsr()
    origins = (first - values[:1].toarray()[0]).astype(float)
    chosen, columns, target = select_sparse(values.astype(float, copy=False), names, options, notes)
    if names or not np.array_equal(columns, np.arange(values.shape[1])):
        names = tuple(names[column] if names else default_name(column) for column in columns)
    kind, headline = _describe_rows(chosen.shape, options)
    return Table(chosen, kind, names, labels, target, (headline, *notes), origins=origins[columns])


def _from_frame(frame: CellFrame, options: ReadOptions, notes: list[str]) -> Table:
    if options.transpose:
        frame, options = without_file_columns(frame, options, notes)
    frame = with_missing_codes(frame, options.na_values, notes)
    if options.to_score and not options.columns and set(options.to_score) <= set(frame.names or ()):
        options = replace(options, columns=options.to_score)
    roles = assign_roles(frame, options, notes)
    if options.input == "matrix" and roles.target is not None:
        raise InputError("--target needs samples, and cannot be used with --input matrix.")
    may_be_matrix = options.input in ("auto", "matrix") and roles.target is None
    if may_be_matrix and (matrix := find_matrix(frame, roles, options.input == "matrix", notes)):
        size, reason = len(matrix.rows), matrix.reason
        headline = f"Read {dimensions((size, size))} as a matrix: {reason}."
        labels = _labels(frame, matrix.rows)
        named_by_rows = not frame.names and labels and len(set(labels)) == size and not labels[0].isdigit()
        names = labels if named_by_rows else _names(frame, roles.features)
        return Table(matrix.values, "matrix", names, labels, None, (headline, *notes))
    if options.input == "rectangular" and options.missing == "pairwise":
        raise InputError("--missing pairwise needs samples. For a rectangular matrix, use drop or mean.")
    samples = gather_samples(frame, roles, options, notes)
    kind, headline = _describe_rows(samples.values.shape, options)
    names, labels = _names(frame, samples.columns), _labels(frame, samples.rows)
    dropped = frame.cells.height - len(samples.rows)
    kept = samples.rows if dropped else None
    return Table(
        samples.values,
        kind,
        names,
        labels,
        samples.target,
        (headline, *notes),
        kept,
        samples.present,
        dropped,
        None if options.transpose else frame.cells.rows[samples.rows],
        samples.origins,
    )


def _describe_rows(shape: tuple[int, ...], options: ReadOptions) -> tuple[Kind, str]:
    size = dimensions(shape)
    if options.input == "rectangular":
        return "rectangular", f"Read {size} as a rectangular matrix."
    if shape[0] < 2 and options.to_score is None:
        raise InputError("One row of samples has no variance. If each column is a sample, use --transpose.")
    return "samples", f"Read {size} as samples: each row is a sample, and each column a feature."


def _names(frame: CellFrame, columns: Indices) -> tuple[str, ...] | None:
    """The columns' names. Unnamed ones get names too if any is left out, so that each can be found again."""
    if frame.names is None and np.array_equal(columns, np.arange(frame.index, frame.cells.width)):
        return None
    return tuple(map(frame.name, columns.tolist()))


def _labels(frame: CellFrame, rows: Indices) -> tuple[str, ...] | None:
    return None if frame.labels is None else tuple(frame.labels[row] for row in rows.tolist())
