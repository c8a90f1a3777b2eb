"""The choices a user can make about reading a file."""

import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from spca_models._base.checks import integer
from spca_models._base.errors import InputError, unknown

Input = Literal["auto", "samples", "matrix", "rectangular"]
Missing = Literal["error", "drop", "mean", "pairwise"]

WHITESPACE = " "
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": WHITESPACE}
_DELIMITER_SPELLINGS = DELIMITERS | {"\\t": "\t", "whitespace": WHITESPACE}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Each field is the flag of the same name, and None leaves it to detection.

    input: "rectangular" asks for the numbers as they stand, as neither samples nor a symmetric matrix.
    columns, exclude, target: names, or positions in the file counted from 1; the first two take "3-7" too.
    target: a column kept aside as the response, of numbers or class labels.
    keep_rows, skip_rows: labels, or the file's line numbers and ranges of them, before any transposing.
    na_values: codes for a missing value.
    table: which of several tables in one text or sheet, counted from 1.
    sheet: the sheet of a workbook, or the variable of an npz, MATLAB or HDF5 file.
    header, index: whether the file's first row and first column hold labels, before any transposing.
    as_it_stands: not a flag. The table will not be centred, even if it is read as samples.
    to_score: not a flag. The rows are to be scored, so one is enough, and a column may be empty. If the table has
        all of these features, its other columns are not read.
    """

    input: Input = "auto"
    transpose: bool = False
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    target: str | None = None
    missing: Missing = "error"
    sheet: str | None = None
    header: bool | None = None
    index: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    keep_rows: tuple[str, ...] = ()
    skip_rows: tuple[str, ...] = ()
    na_values: tuple[str, ...] = ()
    table: int | None = None
    as_it_stands: bool = False
    to_score: tuple[str, ...] | None = None

    @property
    def picks_rows(self) -> bool:
        return bool(self.keep_rows or self.skip_rows)

    @property
    def centred(self) -> bool:
        """Whether only the differences within each column of samples matter."""
        return self.input != "rectangular" and not self.as_it_stands and self.to_score is None

    def __post_init__(self) -> None:
        if self.input not in get_args(Input):
            raise unknown("kind of input", self.input, get_args(Input))
        if self.missing not in get_args(Missing):
            raise unknown("rule for missing values", self.missing, get_args(Missing))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _one_character(self.delimiter))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.table is not None:
            integer("--table", self.table, 1)
        if isinstance(self.na_values, Mapping):
            raise InputError("na_values must be a list of codes, which apply to every column.")
        for field in ("columns", "exclude", "keep_rows", "skip_rows", "na_values"):
            object.__setattr__(self, field, _texts(getattr(self, field)))
        for field in ("sheet", "target"):
            if (given := getattr(self, field)) is not None:
                object.__setattr__(self, field, str(given))


def _texts(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given if is_list else [given]))


def _one_character(delimiter: str) -> str:
    character = _DELIMITER_SPELLINGS.get(delimiter.lower(), delimiter)
    if len(character) != 1 or character in '"\r\n':
        raise InputError(f"--delimiter must be one character or {', '.join(DELIMITERS)}, not {delimiter!r}.")
    return character


def _check_encoding(encoding: str) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except LookupError:
        raise unknown("encoding", encoding, ["utf-8", "utf-16", "cp1252", "cp1250", "cp1251"]) from None


def matcher(pattern: str) -> Callable[[str], bool]:
    """A test for texts that equal `pattern`, or start like it if it ends with *."""
    if len(pattern) > 1 and pattern.endswith("*"):
        return lambda text: text.startswith(pattern[:-1])
    return lambda text: text == pattern
