"""Sparse arrays, which stay sparse when they hold samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spca_models._base.types import Indices
from spca_models._io.grid import default_name
from spca_models._io.missing_codes import code_numbers
from spca_models._io.options import ReadOptions
from spca_models._io.roles import chosen_columns
from spca_models._io.wording import quote


def needs_dense(values: Any, options: ReadOptions) -> bool:
    """Whether an array has values missing or may be a covariance matrix, both of which are handled dense."""
    codes = code_numbers(options.na_values)
    if not np.isfinite(values.data).all() or 0 in codes or np.isin(values.data, codes).any():
        return True
    if options.input != "auto" or values.shape[0] != values.shape[1]:
        return options.input == "matrix"
    import scipy.sparse

    upper, lower = scipy.sparse.triu(values, 1) != 0, scipy.sparse.tril(values, -1).T != 0
    return bool(upper.multiply(lower).sum() >= min(upper.sum(), lower.sum()) / 2)


def select_sparse(
    values: Any, names: Sequence[str] | None, options: ReadOptions, notes: list[str]
) -> tuple[Any, Indices, Any]:
    """The chosen columns of a sparse array, their positions, and the target."""
    everything = np.arange(values.shape[1])
    if not (options.columns or options.exclude or options.target is not None):
        return values, everything, None
    names = names or [default_name(column) for column in everything]
    columns, target = chosen_columns(names, options)
    if target is None:
        return values[:, columns], columns, None
    notes.append(f"The target is {quote(names[target])}, a column of numbers.")
    return values[:, columns], columns, values[:, [target]].toarray().ravel()
