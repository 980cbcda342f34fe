"""A case's tables as numbers under MATPOWER's column names, with the line of each row."""

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd
from matpowercaseframes.constants import COLUMNS
from matpowercaseframes.reader import parse_file

from flowassets.grid.reading.matpower.statements import Assignment
from flowassets.study import InputError, Problem

# The columns after these came with version 2 of the format, or hold results.
_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 5}
_NAMES = COLUMNS | {"gencost": ["MODEL", "STARTUP", "SHUTDOWN", "NCOST"]}
_MAY_BE_INFINITE = ["QMAX", "QMIN", "VMAX", "RATE_A", "ANGMIN", "ANGMAX"]
_UNUSED = re.compile(r"BUS_AREA|VM|VA|ZONE|PG|MBASE|RAMP_.*|APF|RATE_[BC]|[PQ][FT]|(LAM|MU)_.*")


@dataclass(frozen=True)
class CaseTable:
    source: str
    name: str
    values: pd.DataFrame
    """Indexed by the row's number, from 1. Columns without a name have their position."""
    lines: pd.Series

    def refuse(self, faulty: pd.Series, cause: str, remedy: str) -> None:
        """Raise an error for the first faulty row, if there is one. `cause` may name its {COLUMNS}."""
        if len(rows := faulty.index[faulty.to_numpy(bool)]):
            cause = cause.format(**self.values.loc[rows[0]].rename(str))
            more = f", and so in {len(rows) - 1:,} more row(s)" if len(rows) > 1 else ""
            _refuse(self.source, self.name, self.lines[rows[0]], cause + more, remedy)


def read_table(name: str, assignment: Assignment, source: str) -> CaseTable:
    rows = _cells(name, assignment, source)
    least, widths = _LEAST_COLUMNS[name], [len(row) for row in rows]
    # Costs of several kinds differ in length, and not every program pads them.
    usual = max(widths, default=least) if name == "gencost" else max(widths, key=widths.count, default=least)
    for line, width in zip(assignment.row_lines, widths, strict=True):
        if width < least or (width != usual and name != "gencost"):
            cause = f"the row has {width} values, where {max(usual, least)} are expected"
            _refuse(source, name, line, cause, "Give one for each column, with spaces or tabs between them")
    names = [*_NAMES[name], *range(len(_NAMES[name]), usual)]
    index = pd.RangeIndex(1, len(rows) + 1)
    values = pd.DataFrame(rows, index, names[:usual], float).reindex(columns=names, fill_value=0.0)
    table = CaseTable(source, name, values, pd.Series(assignment.row_lines, index))
    for column in (column for column in _NAMES[name] if not _UNUSED.fullmatch(column)):
        faulty = values[column].isna() if column in _MAY_BE_INFINITE else ~np.isfinite(values[column])
        table.refuse(faulty, f"{column} is {{{column}}}", "Give a finite number")
    return table


def read_number(name: str, assignment: Assignment, source: str) -> float:
    cells = _cells(name, assignment, source)
    if np.size(cells[:1]) != 1 or len(cells) != 1 or not 0 < cells[0][0] < np.inf:
        _refuse(source, name, assignment.line, "is not one positive number", "Give one, such as 100")
    return float(cells[0][0])


def _cells(name: str, assignment: Assignment, source: str) -> list[list[float]]:
    """matpowercaseframes needs one row a line, and would take a comma between two values as a decimal one."""
    for line, row in zip(assignment.row_lines, assignment.rows, strict=True):
        if re.search(r"\d,\d", row) and re.search(r"[^,\s]\s+[^,\s]", row):
            _refuse(source, name, line, "the row seems to have decimal commas", "Write decimal points")
    body = "\n".join(row.replace(",", " ").strip() or "," for row in assignment.rows)
    rows = parse_file("table", f"mpc.table = [\n{body}\n];")
    for line, row in zip(assignment.row_lines, rows, strict=True):
        if words := [cell for cell in row if isinstance(cell, str)]:
            _refuse(source, name, line, f"{words[0][:40]!r} is not a number", "Write its value as a number")
    return rows


def _refuse(source: str, name: str, line: int, cause: str, remedy: str) -> NoReturn:
    raise InputError([Problem(source, f"line {line}, mpc.{name}", cause, remedy)])
