"""HDF5 files: plain ones, MATLAB 7.3, and AnnData's h5ad."""

import io
from typing import Any

from spca_models._base.errors import InputError
from spca_models._base.optional import require
from spca_models._io.arrays import NamedArray, Shape, check_dense, check_sparse, choose
from spca_models._io.wording import quote_all


def read_hdf5(data: bytes, key: str | None, notes: list[str]) -> Any:
    """An array of an HDF5 file. MATLAB 7.3 files are such files, with each array stored transposed."""
    h5py = require("h5py", "Reading AnnData, MATLAB 7.3 and HDF5 files", "data")
    is_matlab = data.startswith(b"MATLAB")
    with h5py.File(io.BytesIO(data), "r") as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)
        shapes = {name: shape for name in items if (shape := _shape(name, items[name], is_matlab))}
        if {"obs", "var"} <= items.keys() and not {"obs", "var"} & shapes.keys():
            return _read_anndata(items, shapes, key, notes)
        name = choose(shapes, key, notes)
        return _values(items[name], shapes[name], is_matlab)


def _read_anndata(
    items: dict[str, Any], shapes: dict[str, Shape], key: str | None, notes: list[str]
) -> NamedArray:
    """X, or the array asked for, by AnnData's on-disk format. Its own library would hold pandas below version 3."""
    tables = {
        name: shape for name, shape in shapes.items() if len(shape) == 2 and not name.startswith("uns/")
    }
    if key is None and "X" not in tables:
        others = quote_all(tables) or "none"
        raise InputError(
            f"This AnnData file has no X. Choose one of its other arrays with --sheet: {others}."
        )
    name = choose(tables | {name: shapes[name] for name in shapes.keys() & {key}}, key or "X", notes)
    group = name.partition("/")[0]
    columns = {"X": "var", "layers": "var", "raw": "raw/var", "obsp": "obs", "varp": "var"}.get(group)
    rows = {"varm": "var", "varp": "var", "uns": None}.get(group, "obs")
    values = _values(items[name], shapes[name], False)
    return NamedArray(
        values,
        _index(items.get(columns or ""), shapes[name][-1]),
        _index(items.get(rows or ""), shapes[name][0]),
    )


def _index(frame: Any, length: int) -> tuple[str, ...] | None:
    """The labels of one of AnnData's data frames. Before its version 0.7, they were record arrays."""
    if frame is None:
        return None
    index = frame[frame.attrs.get("_index", "index")]
    if not hasattr(index, "dtype"):  # Nullable strings, or categories.
        index = index["values"] if "values" in index else index["categories"][()][index["codes"][()]]
    if len(index) != length:
        return None
    return tuple(label.decode() if isinstance(label, bytes) else str(label) for label in index[()])


def _is_sparse(item: Any) -> bool:
    return "MATLAB_sparse" in item.attrs or (
        not hasattr(item, "dtype") and {"indptr", "indices"} <= item.keys()
    )


def _shape(name: str, item: Any, is_matlab: bool) -> Shape | None:
    """The shape of an array of numbers; None for text, groups and the parts of other variables."""
    if "MATLAB_sparse" in item.attrs:
        return int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
    if _is_sparse(item):
        shape = item.attrs.get("shape", item.attrs.get("h5sparse_shape", item.get("shape", ())))
        return tuple(map(int, shape))
    is_text = item.attrs.get("MATLAB_class") == b"char"
    if is_text or not hasattr(item, "dtype") or item.dtype.kind not in "biufc":
        return None
    if name.startswith("#") or _is_sparse(item.parent) or "MATLAB_empty" in item.attrs:
        return None
    return tuple(item.shape[::-1] if is_matlab else item.shape)


def _values(item: Any, shape: Shape, is_matlab: bool) -> Any:
    if not _is_sparse(item):
        check_dense(shape)
        return item[()].T if is_matlab else item[()]
    import scipy.sparse

    check_sparse(shape, item["data"].size if "data" in item else 0)
    if "data" not in item:
        return scipy.sparse.csc_array(shape)
    parts = tuple(
        item[part][()] for part in (("data", "ir", "jc") if "jc" in item else ("data", "indices", "indptr"))
    )
    layout = str(item.attrs.get("encoding-type", item.attrs.get("h5sparse_format", "")))
    by_rows = "csr" in layout or len(parts[2]) != shape[1] + 1
    return (scipy.sparse.csr_array if by_rows else scipy.sparse.csc_array)(parts, shape=shape)
