"""Tables of piecewise marginal costs, which PyPSA lays out differently in CSV files and in Excel."""

from dataclasses import replace
from typing import NoReturn

import pandas as pd

from flowassets.grid.reading.numbers import numbers
from flowassets.grid.reading.sheet import Sheet, squeezed
from flowassets.study import InputError, Problem
from flowassets.study.problems import first_few

SUFFIX = "-marginal_cost-pw"
HEADER = ("name", "breakpoint", "attribute")


def curve_table(sheet: Sheet, units: pd.Index) -> pd.DataFrame:
    """A row for each breakpoint, and a column for each unit and attribute."""
    first = [squeezed(word) for word in sheet.header[:2]]
    if first == ["breakpoint", "attribute"]:
        values = numbers(sheet, range(2, len(sheet.header)))
        rows = pd.MultiIndex.from_arrays([cells.to_list() for cells in sheet.columns[:2]])
        table = pd.DataFrame({sheet.header[at]: values[at] for at in values}, rows).unstack(sort=False)
    elif first[0] == "name" and sheet.columns[0].head(2).to_list() == ["attribute", "breakpoint"]:
        body = replace(sheet, columns=[cells[2:] for cells in sheet.columns], lines=sheet.lines[2:])
        values = numbers(body, range(1, len(sheet.header)))
        table = pd.DataFrame({(sheet.header[at], sheet.columns[at][0]): values[at] for at in values})
    else:
        _refuse(sheet, "is not in PyPSA's layout for piecewise costs", "Export the network from PyPSA again")
    if len(unknown := table.columns.unique(0).difference(units)):
        _refuse(sheet, f"names the unknown units {first_few(unknown)}", "Correct or remove their columns")
    return table.reset_index(drop=True)


def _refuse(sheet: Sheet, cause: str, remedy: str) -> NoReturn:
    raise InputError([Problem(sheet.source, "header", cause, remedy)])
