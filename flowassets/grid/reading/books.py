"""A folder of CSV files or an Excel workbook as named sheets, each opened when it is asked for."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import openpyxl

from flowassets.grid.reading.sheet import Sheet, read_cells, read_csv
from flowassets.grid.reading.sources import csv_files, visible_files
from flowassets.study import InputError, Problem
from flowassets.study.text import choose_code_page, legacy_lines

_OTHER_TABLE_FORMATS = (".xlsx", ".xls", ".ods", ".tsv", ".txt", ".gz", ".parquet")


@dataclass(frozen=True)
class Page:
    title: str
    source: str
    open: Callable[[Collection[str]], Sheet] | None
    """Takes the words to expect in the header. None for a table in a format that is not read."""


@dataclass(frozen=True)
class Book:
    source: str
    pages: list[Page]
    naming: str
    """What a table is called here, with {} for its name."""


def csv_folder(folder: Path) -> Book:
    # One code page for all files, so that a name is the same in each.
    lines = b"".join(legacy_lines(path.read_bytes()) for path in csv_files(folder))
    code_page = choose_code_page(lines, str(folder))
    pages = []
    for path in visible_files(folder):
        if path.suffix.lower() == ".csv":
            pages.append(Page(path.stem, str(path), partial(read_csv, path, code_page=code_page)))
        elif path.suffix.lower() in _OTHER_TABLE_FORMATS:
            pages.append(Page(path.name.partition(".")[0], str(path), None))
    return Book(str(folder), pages, "{}.csv")


def workbook(path: Path) -> Book:
    content = path.read_bytes()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        values, formulas = (
            openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
    pages = []
    for sheet in values.worksheets:
        source = f"{path}, sheet {sheet.title!r}"
        rows = _computed_rows(source, sheet, formulas[sheet.title])
        pages.append(Page(sheet.title, source, partial(read_cells, source, rows)))
    return Book(str(path), pages, "sheet {!r}")


def _computed_rows(source: str, values: Any, formulas: Any) -> Iterator[Sequence[object]]:
    """A formula that no spreadsheet program has computed would otherwise read as an empty cell."""
    # Some programs record a wrong size for their sheets.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for cell, formula in zip(row, written, strict=True):
            if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
                remedy = "Open the workbook in a spreadsheet program and save it again"
                raise InputError(
                    [Problem(source, f"cell {formula.coordinate}", "is a formula with no value", remedy)]
                )
        yield [cell.value for cell in row]
