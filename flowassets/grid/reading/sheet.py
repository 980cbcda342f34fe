"""A CSV file or a worksheet as a grid of text, with its header found and its clutter left out."""

import csv
import datetime as dt
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from unicodedata import normalize

import polars as pl

from flowassets.study import InputError, Problem
from flowassets.study.text import decode

Row = tuple[int, list[str]]
"""A line number and its cells."""

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_ROWS = 20
_BATCH_ROWS = 500
_INVISIBLE = " \t\r\n\xa0\u200b\u202f\ufeff"
# Outlines of regions are far longer than the csv module's own limit for a cell.
_MAX_CELL_CHARACTERS = 2**31 - 1


@dataclass(frozen=True)
class Sheet:
    source: str
    header: list[str]
    columns: list[pl.Series]
    lines: list[int]
    point_is_usual: bool
    """Whether the format itself writes decimal points, as comma-separated files and workbooks do."""

    def fault(self, row: int, column: int, cause: str, remedy: str) -> Problem:
        place = f"line {self.lines[row]}, column {self.header[column] or column + 1!r}"
        return Problem(self.source, place, f"{self.columns[column][int(row)]!r} {cause}", remedy)


def squeezed(word: str) -> str:
    """A header without its letter case, spaces and joints, which people vary."""
    return re.sub(r"[\s_-]+", "", word.casefold())


def read_csv(path: Path, expected: Collection[str], code_page: str | None = None) -> Sheet:
    """The table whose header holds some of the expected words."""
    source = str(path)
    text = normalize("NFC", decode(path.read_bytes(), source, code_page)).removesuffix("\x1a")
    words = set(map(squeezed, expected))
    csv.field_size_limit(_MAX_CELL_CHARACTERS)

    def fit(delimiter: str) -> tuple[bool, int, int, int]:
        start = islice(_csv_rows(text, delimiter), _HEADER_SEARCH_ROWS)
        return max((_header_score(row, words) for row in start), default=(False, 0, 0, 0))

    delimiter = max(_DELIMITERS, key=fit)
    rows = _without_open_quotes(source, _csv_rows(text, delimiter), delimiter)
    return _sheet(source, rows, words, point_is_usual=delimiter == ",")


def csv_rows(path: Path, first_cells: Collection[str]) -> list[Row]:
    """The rows of a file that needs no header, under the delimiter with which most start as expected."""
    text, expected = normalize("NFC", decode(path.read_bytes(), str(path))), set(first_cells)
    readings = (list(_csv_rows(text.removesuffix("\x1a"), delimiter)) for delimiter in _DELIMITERS)
    return max(readings, key=lambda rows: sum(cells[0] in expected for _, cells in rows))


def read_cells(source: str, rows: Iterable[Sequence[object]], expected: Collection[str]) -> Sheet:
    """The same for the rows of a worksheet."""
    numbered = ((line, [_cell_text(cell) for cell in row]) for line, row in enumerate(rows, start=1))
    filled = ((line, cells) for line, cells in numbered if any(cells))
    return _sheet(source, filled, set(map(squeezed, expected)), point_is_usual=True)


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in reader:
        cells = [cell.strip(_INVISIBLE) for cell in row]
        if any(cells):
            yield line, cells
        line = reader.line_num + 1


def _without_open_quotes(source: str, rows: Iterable[Row], delimiter: str) -> Iterator[Row]:
    """A quote that is never closed would swallow the rows below it."""
    for line, cells in rows:
        swallowed = "".join(cells).partition("\n")[2]
        if swallowed and swallowed.count(delimiter) >= len(cells) - 1:
            cause = "a quoted cell runs on into what look like further rows"
            raise InputError(
                [Problem(source, f"line {line}", cause, "Close the quote, or keep the cell to one line")]
            )
        yield line, cells


def _cell_text(cell: object) -> str:
    if isinstance(cell, dt.datetime):
        # Excel keeps times as fractions of a day, which filling down leaves a hair short.
        return (cell + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return "" if cell is None else normalize("NFC", str(cell)).strip(_INVISIBLE)


def _header_score(row: Row, words: set[str]) -> tuple[bool, int, int, int]:
    """More expected words win, then the earlier line. Components named 1 or 2 also occur as data."""
    line, cells = row
    known = words.intersection(map(squeezed, cells))
    return bool(known), sum(not word.isdigit() for word in known), -line, len(known)


def _sheet(source: str, rows: Iterator[Row], words: set[str], *, point_is_usual: bool) -> Sheet:
    start = list(islice(rows, _HEADER_SEARCH_ROWS))
    at = _header_row(source, start, words)
    header = start[at][1]
    body = _even_rows(source, chain(start[at + 1 :], rows), header)
    lines: list[int] = []
    schema = {str(position): pl.String for position in range(len(header))}
    batches = [pl.DataFrame(schema=schema)]
    while batch := list(islice(body, _BATCH_ROWS)):
        lines += [line for line, _ in batch]
        batches.append(pl.DataFrame([cells for _, cells in batch], schema=schema, orient="row"))
    used = [
        (name, cells)
        for name, cells in zip(header, pl.concat(batches), strict=True)
        if name or (cells != "").any()
    ]
    return Sheet(source, [name for name, _ in used], [cells for _, cells in used], lines, point_is_usual)


def _header_row(source: str, start: list[Row], words: set[str]) -> int:
    if not start:
        raise InputError([Problem(source, "header", "the table is empty", "Fill it in, or remove it")])
    at = max(range(len(start)), key=lambda row: _header_score(start[row], words))
    if words.isdisjoint(map(squeezed, start[at][1])):
        cause = f"no column has a name that belongs in this table (it starts {' '.join(start[0][1])[:60]!r})"
        raise InputError(
            [Problem(source, "header", cause, "Name the columns in the first row, as PyPSA does")]
        )
    longest_title = max(1, sum(map(bool, start[at][1])) // 2)
    for line, cells in start[:at]:
        as_wide = len(cells) == len(start[at][1])
        if as_wide and sum(map(bool, cells)) > longest_title and not cells[0].startswith("#"):
            cause = f"looks like data, but stands above the header in line {start[at][0]}"
            raise InputError([Problem(source, f"line {line}", cause, "Make the header the first row")])
    return at


def _even_rows(source: str, rows: Iterable[Row], header: list[str]) -> Iterator[Row]:
    """Rows as wide as the header. A short one may be a truncated file, a long one a stray delimiter."""
    width = len(header)
    named = max(position for position, name in enumerate(header) if name) + 1
    for line, cells in rows:
        if len(cells) < named or any(cells[named:]):
            cause = f"has {len(cells)} cells, and the header names {named}"
            remedy = "Give every row one cell for each column, and remove notes below or beside the table"
            raise InputError([Problem(source, f"line {line}", cause, remedy)])
        yield line, cells[:width] + [""] * (width - len(cells))
