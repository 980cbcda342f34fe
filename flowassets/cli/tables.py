"""Tables for people to read, laid out by rich. No cell is read as markup."""

import io
import sys
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa
from rich.cells import cell_len
from rich.console import Console
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from flowassets.results.formatting import format_rows, is_numeric, table_cell

# Of a longer result, a terminal shows this many rows.
MOST_ROWS = 100
_ANY_WIDTH = 1_000_000
_GAP = 2


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    is_number: bool


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]], is_number: Sequence[bool]) -> str:
    """A table as plain text, as wide as it needs."""
    table = Table(box=None, pad_edge=False)
    for heading, right in zip(header, is_number, strict=True):
        table.add_column(Text(heading), justify="right" if right else "left", no_wrap=True)
    table.add_row(*(Rule(characters="-") if heading else "" for heading in header))
    for row in rows:
        table.add_row(*map(Text, row))
    out = io.StringIO()
    Console(file=out, width=_ANY_WIDTH, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in out.getvalue().splitlines())


def print_rows(rows: pa.Table, style: str) -> None:
    """A query's result: whole, unless it is a table on a terminal."""
    on_terminal = style == "table" and sys.stdout.isatty()
    print(fitted(rows, Console().width) if on_terminal else format_rows(rows, style))


def fitted(rows: pa.Table, width: int) -> str:
    """The first rows, with grouped digits. Columns that do not fit the width go on in a table below."""
    groups: list[list[_Column]] = []
    room = 0
    for name, array in zip(rows.column_names, rows.slice(0, MOST_ROWS).columns, strict=True):
        values = array.to_pylist()
        column = _Column(table_cell(name), [table_cell(v, grouping=",") for v in values], is_numeric(values))
        needed = max(map(cell_len, [column.heading, *column.cells]))
        if needed > room or not groups:
            groups.append([])
            room = width
        groups[-1].append(column)
        room -= needed + _GAP
    parts = [
        aligned(
            [c.heading for c in group],
            zip(*(c.cells for c in group), strict=True),
            [c.is_number for c in group],
        )
        for group in groups
    ]
    if rows.num_rows > MOST_ROWS:
        parts.append(f"The first {MOST_ROWS} of {rows.num_rows:,} rows. A pipe or --format csv gets all.")
    return "\n\n".join(parts)
