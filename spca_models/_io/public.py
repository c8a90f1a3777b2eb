"""The command's reader, for use in Python."""

import os
from collections.abc import Iterable
from typing import Any

from spca_models._io.options import Input, Missing, ReadOptions
from spca_models._io.reader import read_file
from spca_models._io.table import Table

NamesOrPositions = str | int | Iterable[str | int]


def read_table(
    source: str | os.PathLike[str],
    *,
    kind: Input = "auto",
    transpose: bool = False,
    columns: NamesOrPositions = (),
    exclude: NamesOrPositions = (),
    keep_rows: NamesOrPositions = (),
    skip_rows: NamesOrPositions = (),
    table: int | None = None,
    sheet: str | int | None = None,
    target: str | int | None = None,
    na_values: str | float | Iterable[str | float] = (),
    missing: Missing = "error",
    header: bool | None = None,
    index: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read samples or a matrix from a file, as the `spca` command does.

    Errors and notes name the command's flags: `--na-values` is `na_values` here, and `--input` is `kind`.
    What is left as None is detected.

    Args:
        source: The file, in any format that the command reads, or "-" for standard input.
        kind: "samples", "matrix", "rectangular" for the numbers as they stand, or "auto".
        transpose: Whether the features are in rows.
        columns: The columns to keep: names, positions counted from 1, or ranges such as "3-7".
        exclude: The columns to leave out, in the same forms.
        keep_rows: The rows of data to keep: labels, the file's line numbers counted from 1, or ranges.
        skip_rows: The rows to leave out, in the same forms.
        table: Which of several tables to read, counted from 1.
        sheet: The sheet of a workbook, or the array of an npz, MATLAB, HDF5 or AnnData file.
        target: A column to keep aside as the response.
        na_values: The numbers and words that stand for a missing value. "<*" is any word that starts with "<".
        missing: "error", "drop" for their rows, "mean" to fill them, or "pairwise" to leave them as NaN.
        header: Whether the first row holds names.
        index: Whether the first column labels the rows.
        delimiter: One character, or "comma", "semicolon", "tab", "pipe" or "space".
        decimal: "." or ",".
        encoding: The text's encoding, such as "cp1252".

    Returns:
        The table, with `values` of shape (n, p), or (p, p) for a matrix, and `notes` on how it was read.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "lakes.csv")
        ...     _ = file.write_text("lake,depth,area\\nA,3.5,20\\nB,-99,31\\nC,6.1,12\\n")
        ...     table = read_table(file, na_values=[-99], missing="drop")
        >>> table.names, table.labels
        (('depth', 'area'), ('A', 'C'))
    """
    given: dict[str, Any] = {
        "columns": columns,
        "exclude": exclude,
        "keep_rows": keep_rows,
        "skip_rows": skip_rows,
        "na_values": na_values,
        "sheet": sheet,
        "target": target,
    }
    options = ReadOptions(
        input=kind,
        transpose=transpose,
        table=table,
        missing=missing,
        header=header,
        index=index,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        **given,
    )
    return read_file(source, options)
