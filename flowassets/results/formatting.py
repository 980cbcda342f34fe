"""Query results as text for people, spreadsheets and programs."""

import csv
import io
import json
import math
import re
from datetime import date, time
from decimal import Decimal
from typing import Any

import pyarrow as pa

# A spreadsheet runs text that starts like this, unless an apostrophe comes first.
FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def format_rows(rows: pa.Table, style: str) -> str:
    """Rows as an aligned `table`, as `csv` or as a `json` list of objects, with no final line break."""
    names = _distinct(rows.column_names)
    values = list(zip(*(column.to_pylist() for column in rows.columns), strict=True))
    return {"table": _table, "csv": _csv, "json": _json}[style](names, values)


def as_spreadsheet_text(text: str) -> str:
    return re.sub(FORMULA_START, r"'\1", text)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return format(value, ".0f" if 1e6 <= abs(value) < 1e15 else ".6g")
    return "NULL" if value is None else _printable(str(value))


def _table(names: list[str], rows: list[tuple[Any, ...]]) -> str:
    """For pipes and files, which may take millions of cells: rich is far too slow for those."""
    columns = []
    for position, name in enumerate(names):
        values = [row[position] for row in rows]
        cells = [_printable(name), *map(_cell, values)]
        width = max(map(len, cells))
        pad = str.rjust if any(isinstance(value, int | float | Decimal) for value in values) else str.ljust
        columns.append([pad(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _csv(names: list[str], rows: list[tuple[Any, ...]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [as_spreadsheet_text(value) if isinstance(value, str) else value for value in row]
        for row in (names, *rows)
    )
    return out.getvalue().removesuffix("\n")


def _json(names: list[str], rows: list[tuple[Any, ...]]) -> str:
    return json.dumps([_plain(dict(zip(names, row, strict=True))) for row in rows], indent=2)


def _plain(value: Any) -> Any:
    match value:
        case dict():
            return {key: _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case float():
            return value if math.isfinite(value) else None
        case Decimal():
            return int(value) if value == int(value) else float(value)
        case date() | time():
            return value.isoformat()
        case None | int() | str():
            return value
    return str(value)


def _distinct(names: list[str]) -> list[str]:
    distinct: list[str] = []
    for name in names:
        while name in distinct:
            name += "_"
        distinct.append(name)
    return distinct
