"""The fast path for long text files: runs of lines that NumPy's parser reads as the general one would."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from spca_models._base.offsets import EXACT
from spca_models._base.types import Array


class PlainLines(NamedTuple):
    """Consecutive lines of one length. The columns in `texts`, always the first among them, are yet to be parsed."""

    first_line: int
    values: Array
    texts: dict[int, list[str]]


def read_plain_lines(
    lines: list[str], first_line: int, delimiter: str, model: Sequence[str]
) -> PlainLines | None:
    """The lines, if none has quotation marks and each has a plain number wherever the row `model` has."""
    if len(model) < 2 or "\n" in lines or '"' in "".join(lines):
        return None
    numeric = [False, *map(_is_plain, model[1:])]
    runs = [(is_numeric, len(list(run))) for is_numeric, run in groupby(numeric)]
    layout = np.dtype([("", float if is_numeric else object, (width,)) for is_numeric, width in runs])
    try:
        records = np.loadtxt(lines, layout, comments=None, delimiter=delimiter, ndmin=1)
    except ValueError:
        return None
    values, start = np.zeros((len(records), len(model))), 0
    texts: dict[int, list[str]] = {}
    for field, (is_numeric, width) in zip(layout.names or (), runs, strict=True):
        if is_numeric:
            values[:, start : start + width] = records[field]
        else:
            texts.update(enumerate(records[field].T.tolist(), start))
        start += width
    plain = len(values) == len(lines) and (np.abs(values) < EXACT).all()
    return PlainLines(first_line, values, texts) if plain else None


def _is_plain(cell: str) -> bool:
    """Whether a cell is a number, and small enough that floats keep every integer of its size."""
    try:
        return abs(float(cell)) < EXACT
    except ValueError:
        return False
