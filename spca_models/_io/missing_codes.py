"""The cells that the user calls missing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spca_models._base.offsets import EXACT
from spca_models._base.types import Array, Mask
from spca_models._io.grid import Cell, CellFrame, Grid
from spca_models._io.numerals import parse_number, remainder
from spca_models._io.options import matcher
from spca_models._io.wording import count, quote


def code_numbers(codes: Sequence[str]) -> list[float]:
    """The numbers among the codes; and as single precision stores them, where that is no ordinary value."""
    numbers = [number for code in codes if (number := _code_number(code)) is not None]
    with np.errstate(over="ignore"):
        rounded = [float(np.float32(number)) for number in numbers if number % 1 or abs(number) > 2**64]
    return numbers + [number for number in rounded if 0 < abs(number) < np.inf]


def _code_number(code: str) -> float | None:
    return float(code) if code.lower().lstrip("+-") in ("inf", "infinity") else parse_number(code, ".")


def with_missing_words(grid: Grid, codes: Sequence[str]) -> Grid:
    """The grid with the words among the codes marked as missing, so that they do not pass for names."""
    return _with_missing(grid, _coded_words(grid, codes)) if codes else grid


def with_missing_codes(frame: CellFrame, codes: Sequence[str], notes: list[str]) -> CellFrame:
    """The frame with every cell that holds one of the codes marked as missing."""
    for code in codes:
        marked = _coded_words(frame.cells, [code]) | _coded_numbers(frame.cells, code)
        marked[:, : frame.index] = False
        notes.append(f"Took {quote(code)} for a missing value in {count(int(marked.sum()), 'cell')}.")
        frame = replace(frame, cells=_with_missing(frame.cells, marked))
    return frame


def _coded_words(grid: Grid, codes: Sequence[str]) -> Mask:
    marked = np.zeros(grid.kinds.shape, dtype=bool)
    if grid.written is not None:
        words = grid.holds(Cell.WORD) | grid.holds(Cell.MISSING)
        for matches in map(matcher, codes):
            marked[words] |= np.array([matches(text or "") for text in grid.written[words]], dtype=bool)
    return marked


def _coded_numbers(grid: Grid, code: str) -> Mask:
    marked = np.isin(grid.numbers, numbers := code_numbers([code]))
    if grid.remainders is not None and numbers and EXACT <= abs(numbers[0]) < np.inf:
        lost = remainder(code, ".", numbers[0])
        marked &= lost is None or grid.remainders == lost
    return marked


def _with_missing(grid: Grid, marked: Mask) -> Grid:
    numbers: Array = np.where(marked, np.nan, grid.numbers)
    return replace(grid, numbers=numbers, kinds=np.where(marked, np.uint8(Cell.MISSING), grid.kinds))
