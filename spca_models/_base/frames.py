"""The one way in for other libraries' tables. They are recognised by their members, so none is imported."""

from typing import Any

import numpy as np

from spca_models._base.errors import InputError


def is_anndata(data: object) -> bool:
    return hasattr(type(data), "var_names") and hasattr(type(data), "X")


def column_names(data: Any) -> list[Any] | None:
    """A table's own names for its columns. None if it has none, or only numbers them from zero."""
    if isinstance(data, np.ndarray):
        names = data.dtype.names
    elif is_anndata(data):
        names = data.var_names
    elif _is_read_table(data):
        names = data.names
    else:  # An Arrow table's `columns` are its values.
        names = _without_index(data).column_names if _is_arrow(data) else getattr(data, "columns", None)
    return None if names is None or list(names) == list(range(len(names))) else list(names)


def unwrapped(data: Any) -> Any:
    """`data` as an array, a sparse matrix or a pandas frame, with NaN where it is masked or null.

    Each column keeps its type, so large integers stay exact. What is not recognised comes back as it is.
    """
    if type(data) is np.ndarray and not data.dtype.names:
        return data
    if is_anndata(data):
        if data.X is None:
            raise InputError("This AnnData object has no X. Pass one of its layers, as .to_df(layer).")
        return unwrapped(data.X[:] if data.isbacked else data.X)
    if isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        return _pandas_frame(data, [unwrapped(data[name]) for name in data.dtype.names])
    if _is_read_table(data):
        return data.to_frame() if isinstance(data.values, np.ndarray) else data.values
    if isinstance(data, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in data):
        return [unwrapped(row) for row in data]
    if isinstance(data, np.ma.MaskedArray):
        return np.where(data.mask, np.nan, data.data) if np.ma.is_masked(data) else data.data
    if _is_arrow(data):
        return _pandas_frame(data, _without_index(data).columns)
    if hasattr(type(data), "get_columns"):
        return _pandas_frame(data, data.get_columns())
    if hasattr(type(data), "collect_schema"):
        raise InputError("A lazy frame holds no values yet: pass its .collect().")
    return data


def _is_arrow(data: object) -> bool:
    return hasattr(type(data), "column_names") and hasattr(type(data), "columns")


def _without_index(table: Any) -> Any:
    """An Arrow table less the columns in which pandas stored its row labels."""
    stored = getattr(getattr(table, "schema", None), "pandas_metadata", None) or {}
    index = [name for name in stored.get("index_columns", ()) if name in table.column_names]
    return table.drop_columns(index) if index else table


def _is_read_table(data: object) -> bool:
    """Whether this is what `read_table` returns."""
    return hasattr(type(data), "pairwise_matrix")


def _pandas_frame(table: Any, columns: list[Any]) -> Any:
    import pandas as pd

    frame = pd.DataFrame(dict(enumerate(map(np.asarray, columns))))
    return frame.set_axis(column_names(table) or frame.columns, axis=1)
