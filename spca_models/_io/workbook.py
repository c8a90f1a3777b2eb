"""Excel workbooks."""

import io
import warnings
from dataclasses import replace
from typing import Any

from spca_models._base.errors import InputError, unknown
from spca_models._base.memory import check_memory
from spca_models._base.optional import require
from spca_models._io.cells import BYTES_PER_CELL, build_grid
from spca_models._io.grid import CellFrame
from spca_models._io.layout import arrange
from spca_models._io.numerals import find_decimal, is_number
from spca_models._io.options import ReadOptions
from spca_models._io.source import decoding
from spca_models._io.wording import quote, quote_all

RowsByNumber = dict[int, tuple[object, ...]]

_SAMPLE_ROWS = 200


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> CellFrame:
    openpyxl = require("openpyxl", "Reading xlsx files", "excel")
    with decoding("xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns about styles that it does not keep.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheet = _choose_sheet(book.worksheets, options.sheet, notes)
        rows = _read_rows(sheet)
        if any(None in row for row in rows.values()):
            _check_formulas(openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title], rows)
    if not rows:
        raise InputError(f"The sheet {quote(sheet.title)} is empty.")
    texts = [
        [cell if isinstance(cell, str) else "" for cell in row] for row in list(rows.values())[:_SAMPLE_ROWS]
    ]
    decimal = options.decimal or find_decimal(texts, None, notes)
    records = ((number, [_as_text(cell, decimal) for cell in row]) for number, row in rows.items())
    grid, _ = build_grid(records, decimal)
    return arrange(replace(grid, place=_cell_reference), options, notes)


def _cell_reference(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"cell {get_column_letter(column)}{row}"


def _choose_sheet(sheets: list[Any], wanted: str | None, notes: list[str]) -> Any:
    """The sheet asked for, by name or position, or else the first visible one with a table of numbers."""
    titles = [sheet.title for sheet in sheets]
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        chosen = next(filter(_has_table, visible), visible[0])
    else:
        by_name = {str(position): sheet for position, sheet in enumerate(sheets, 1)}
        by_name |= {sheet.title.casefold(): sheet for sheet in sheets}
        if (chosen := by_name.get(str(wanted).casefold())) is None:
            raise unknown("sheet", wanted, titles)
    if others := [title for title in titles if title != chosen.title]:
        notes.append(f"Read the sheet {quote(chosen.title)}; --sheet picks from {quote_all(others)}.")
    return chosen


def _has_table(sheet: Any) -> bool:
    """Whether two rows near the top each hold several numbers, as a cover sheet's do not."""
    rows = sheet.iter_rows(max_row=_SAMPLE_ROWS, values_only=True)
    return sum(sum(is_number(str(cell)) for cell in row[:50]) > 1 for row in rows) > 1


def _read_rows(sheet: Any) -> RowsByNumber:
    rows, cells = {}, 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if row:
            rows[number] = tuple(row)
            cells += len(row)
        if number % 100 == 0:
            check_memory(2 * BYTES_PER_CELL * cells, f"A sheet of {cells:,} cells or more")
    return rows


def _check_formulas(sheet: Any, rows: RowsByNumber) -> None:
    """Refuse formulas without stored results, as scripts write them: they would be read as empty cells."""
    sheet.reset_dimensions()
    formulas = [cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    if formulas and all(rows[cell.row][cell.column - 1] is None for cell in formulas):
        raise InputError(
            f"The formula in cell {formulas[0].coordinate} has no stored result. "
            "Open the workbook in a spreadsheet program and save it again."
        )


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    return "" if cell is None else str(cell)
