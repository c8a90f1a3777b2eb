"""Files of bare arrays: npy, npz, Matrix Market and MATLAB. Sizes are checked from their headers."""

import codecs
import io
import math
import zipfile
from collections.abc import Mapping
from typing import IO, Any, NamedTuple

import numpy as np

from spca_models._base.errors import InputError, unknown
from spca_models._base.memory import check_memory
from spca_models._io.wording import listing, quote, quote_all

Shape = tuple[int, ...]

_BYTES_PER_VALUE = 24
_BYTES_PER_ENTRY = 48
_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", "int", "uint")


class NamedArray(NamedTuple):
    """An array, with the names of its columns and the labels of its rows where the file has them."""

    values: Any
    names: tuple[str, ...] | None = None
    labels: tuple[str, ...] | None = None


def read_npy(data: bytes, key: str | None, notes: list[str]) -> Any:
    return _read_member(io.BytesIO(data))


def read_npz(data: bytes, key: str | None, notes: list[str]) -> Any:
    archive = zipfile.ZipFile(io.BytesIO(data))
    headers = {name.removesuffix(".npy"): _npy_header(archive.open(name)) for name in archive.namelist()}
    if {"format", "shape", "data"} <= headers.keys():
        import scipy.sparse

        for shape, _ in headers.values():
            check_dense(shape)
        return scipy.sparse.load_npz(io.BytesIO(data))
    shapes = {name: shape for name, (shape, dtype) in headers.items() if dtype.kind not in "OSU"}
    name = choose(shapes or {name: shape for name, (shape, _) in headers.items()}, key, notes)
    return _read_member(archive.open(f"{name}.npy"))


def read_matrix_market(data: bytes, key: str | None, notes: list[str]) -> Any:
    import scipy.io

    data = data.removeprefix(codecs.BOM_UTF8).rstrip() + b"\n"
    rows, columns, entries, layout, _, _ = scipy.io.mminfo(io.BytesIO(data))
    if layout == "array":
        check_dense((rows, columns))
    else:
        check_sparse((rows, columns), 2 * entries)
    return scipy.io.mmread(io.BytesIO(data))


def read_matlab(data: bytes, key: str | None, notes: list[str]) -> Any:
    import scipy.io

    variables = [each for each in scipy.io.whosmat(io.BytesIO(data)) if each[2].startswith(_MATLAB_NUMBERS)]
    shapes = {name: shape for name, shape, _ in variables}
    name = choose(shapes, key, notes)
    if (name, shapes[name], "sparse") in variables:
        check_sparse(shapes[name], 0)
    else:
        check_dense(shapes[name])
    return scipy.io.loadmat(io.BytesIO(data), variable_names=[name])[name]


def check_sparse(shape: Shape, entries: int) -> None:
    what = f"A sparse {_shape_text(shape)} array"
    check_memory(_BYTES_PER_ENTRY * (entries + sum(shape)), what)


def check_dense(shape: Shape, itemsize: int = 8) -> None:
    check_memory(max(_BYTES_PER_VALUE, 2 * itemsize) * math.prod(shape), f"A {_shape_text(shape)} array")


def _shape_text(shape: Shape) -> str:
    return " × ".join(f"{length:,}" for length in shape)


def _npy_header(stream: IO[bytes]) -> tuple[Shape, np.dtype[Any]]:
    formats = np.lib.format
    major, _ = formats.read_magic(stream)
    shape, _, dtype = (formats.read_array_header_1_0 if major == 1 else formats.read_array_header_2_0)(stream)
    return shape, dtype


def _read_member(stream: IO[bytes]) -> Any:
    shape, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise InputError(
            "The array holds Python objects, which could run code when read. Save it with .astype(float)."
        )
    check_dense(shape, dtype.itemsize)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def choose(shapes: Mapping[str, Shape], key: str | None, notes: list[str]) -> str:
    """The variable asked for, or else the only one that is a table."""
    if not shapes:
        raise InputError("The file holds no array of numbers.")
    if key is None:
        tables = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
        tables = tables or list(shapes)
        if len(tables) > 1:
            choices = listing(
                (f"{quote(name)} ({_shape_text(shapes[name])})" for name in tables), len(tables)
            )
            raise InputError(f"The file holds several arrays: {choices}. Choose one with --sheet.")
        key = tables[0]
    elif key not in shapes:
        raise unknown("array of numbers", key, shapes)
    others = [name for name in shapes if name != key]
    rest = f"; --sheet picks from {quote_all(others)}" if others else ""
    notes.append(f"Read the variable {quote(key)}{rest}.")
    return key
