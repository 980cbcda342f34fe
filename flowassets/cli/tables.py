"""Tables for people to read, laid out by rich. No cell is read as markup."""

import io
import math
import textwrap
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from flowassets.cli.terminal import printable

_GAP = 2
_DIGITS = 6


class PrintedColumn(NamedTuple):
    heading: str
    cells: list[str]
    is_number: bool = False

    @property
    def width(self) -> int:
        return max(cell_len(line) for line in [*self.heading.split("\n"), *self.cells])


def terminal_width() -> int:
    return Console().width


def paragraph(text: str, width: int, indent: str = "") -> str:
    return textwrap.fill(text, width, subsequent_indent=indent, break_on_hyphens=False)


def aligned(columns: Sequence[PrintedColumn], width: int) -> str:
    """One table as plain text. Where it is too wide, its last column is wrapped."""
    table = Table(box=None, pad_edge=False)
    for column in columns:
        is_wrapped = column is columns[-1]
        justify: Any = "right" if column.is_number else "left"
        table.add_column(Text(column.heading), justify=justify, no_wrap=not is_wrapped, overflow="fold")
    table.add_row(*(Rule(characters="-") if column.heading else "" for column in columns))
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, row))
    out = io.StringIO()
    Console(file=out, width=width, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in out.getvalue().splitlines())


def fitted(columns: Sequence[PrintedColumn], width: int) -> str:
    """Columns that do not fit the width go on in a table below, after the labels that tell rows apart."""
    labels = _labels(columns, width // 2)
    groups: list[list[PrintedColumn]] = []
    for column in columns:
        if not groups:
            groups.append([column])
        elif _width([*groups[-1], column]) <= width or groups[-1] == labels:
            groups[-1].append(column)
        else:
            groups.append([*(labels if len(groups[0]) > len(labels) else []), column])
    return "\n\n".join(aligned(group, width) for group in groups)


def column_of(heading: str, values: list[Any]) -> PrintedColumn:
    """Numbers get grouped digits and one number of decimals, so that they can be compared at a glance."""
    numbers = [float(v) for v in values if isinstance(v, int | float | Decimal) and not isinstance(v, bool)]
    fractions = [number for number in numbers if math.isfinite(number) and number != int(number)]
    largest = max((abs(number) for number in numbers if math.isfinite(number)), default=0)
    decimals = min(max(_DIGITS - len(str(int(largest))), 0), 4) if fractions else 0
    cells = [
        "NULL" if value is None else _number(value, decimals) if numbers else _text(value) for value in values
    ]
    return PrintedColumn(_text(heading), cells, bool(numbers))


def _number(value: float, decimals: int) -> str:
    if isinstance(value, int) and abs(value) < 10_000:  # Years and the numbers of snapshots read better so.
        return str(value)
    is_lost = 0 < abs(value) < 10 ** (1 - decimals) and value != round(value, decimals)
    return f"{float(value):.2g}" if is_lost or abs(value) >= 1e21 else f"{Decimal(value):z,.{decimals}f}"


def _text(value: object) -> str:
    return printable(str(value)).replace("\n", r"\n")


def _labels(columns: Sequence[PrintedColumn], room: int) -> list[PrintedColumn]:
    """The leading columns that differ between rows, until they name each row or fill the room."""
    labels: list[PrintedColumn] = []
    for column in columns[:-1]:
        names = list(zip(*(label.cells for label in labels), strict=True))
        if labels and len(set(names)) == len(names):
            break
        if len(set(column.cells)) > 1:
            if _width([*labels, column]) > room:
                break
            labels.append(column)
    return labels


def _width(columns: Sequence[PrintedColumn]) -> int:
    return sum(column.width + _GAP for column in columns) - _GAP
