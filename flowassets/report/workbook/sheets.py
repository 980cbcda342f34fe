"""Rows as worksheets. Text stays text, whatever it starts with."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from flowassets.results.formatting import as_spreadsheet_text

MOST_ROWS = 1_048_576
_MOST_CHARACTERS = 32_767
_WIDEST = 70
_BOLD, _SHADE = Font(bold=True), PatternFill("solid", fgColor="DDE3EA")
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def add_table(book: Workbook, title: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """A sheet with one table, whose header stays in view and filters it."""
    sheet = book.create_sheet(title)
    add_header(sheet, header)
    formats = [number_format(row[at] for row in rows) for at in range(len(header))]
    for row in rows:
        add_row(sheet, row, formats)
    for at, heading in enumerate(header):
        longest = max((_width(row[at]) for row in rows), default=0)
        words = max(map(len, heading.split()), default=0) + 4
        sheet.column_dimensions[get_column_letter(at + 1)].width = min(max(longest + 2, words, 12), _WIDEST)
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions


def add_header(sheet: Worksheet, texts: Sequence[str]) -> None:
    for cell in add_row(sheet, texts):
        cell.font, cell.fill, cell.alignment = _BOLD, _SHADE, _WRAPPED


def add_row(sheet: Worksheet, values: Sequence[Any], formats: Sequence[str] = ()) -> list[Cell]:
    cells = [_cell(sheet, value) for value in values]
    for cell, own in zip(cells, formats, strict=False):
        if cell.data_type == "n":
            cell.number_format = own
    sheet.append(cells)
    return cells


def add_paragraph(sheet: Worksheet, label: str, text: str, columns: int, characters: int) -> None:
    """Text across some columns, beside its label. A merged row does not find its own height."""
    first, cell = add_row(sheet, [label, text])
    first.alignment = cell.alignment = _WRAPPED
    sheet.merge_cells(start_row=cell.row, end_row=cell.row, start_column=2, end_column=columns)
    sheet.row_dimensions[cell.row].height = 15 * max(
        math.ceil(len(text) / characters), math.ceil(len(label) / 36), 1
    )


def number_format(values: Iterable[Any]) -> str:
    """Cells keep every digit, and show those that the largest value calls for."""
    largest = max((abs(v) for v in values if isinstance(v, float) and math.isfinite(v)), default=None)
    if largest is None:
        return "0"
    return "#,##0" if largest >= 1000 else "0.0" if largest >= 100 else "0.00"


def _cell(sheet: Worksheet, value: Any) -> Cell:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    elif isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else "unlimited"
    if not isinstance(value, str):
        return Cell(sheet, value=value)
    text = ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", value)[:_MOST_CHARACTERS]
    cell = Cell(sheet, value=text)
    cell.data_type = "s"
    if as_spreadsheet_text(text) != text:
        cell.quotePrefix = True  # It then stays text when the cell is edited, too.
    return cell


def _width(value: Any) -> int:
    return len(f"{value:,.0f}") + 1 if isinstance(value, float) else len(str(value or ""))
