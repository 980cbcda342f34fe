"""`flowassets sql`."""

import sys
from pathlib import Path

import pyarrow as pa

from flowassets.cli import tables, upgrading
from flowassets.results import format_rows, query
from flowassets.results.manual import view_groups
from flowassets.results.views import all_views
from flowassets.study import InputError, Problem
from flowassets.study.problems import nearest

# For a terminal, which shows only the first rows, no more than these are fetched and counted.
MOST_COUNTED = 1_000_000


def show_rows(out: Path, sql: str, style: str, most_rows: int) -> None:
    """The result is printed whole, unless it is a table on a terminal."""
    folder = upgrading.opened(out)
    if style != "table" or not sys.stdout.isatty():
        print(format_rows(query(folder, sql), style))
        return
    limit = max(MOST_COUNTED, most_rows)
    rows = query(folder, sql, limit=limit + 1)
    if rows.num_columns:
        print(tables.fitted(_columns(rows.slice(0, most_rows)), tables.terminal_width()))
    if rows.num_rows > most_rows:
        count = f"over {limit:,}" if rows.num_rows > limit else f"{rows.num_rows:,}"
        print(f"\nThe first {most_rows:,} of {count} rows. --max-rows shows more; a pipe gets all.")
    elif rows.num_columns and not rows.num_rows:
        print("No rows.")


def list_views(style: str) -> None:
    views = [
        {"group": group, "view": table.name, "description": table.description}
        for group, members in view_groups().items()
        for table in members
    ]
    if style != "table":
        print(format_rows(pa.Table.from_pylist(views), style))
        return
    longest = max(len(view["view"]) for view in views)
    for group, members in view_groups().items():
        names = tables.PrintedColumn(group, [table.name.ljust(longest) for table in members])
        meanings = tables.PrintedColumn(
            "", [table.description.partition(". ")[0].rstrip(".") for table in members]
        )
        print(tables.aligned([names, meanings], tables.terminal_width()), end="\n\n")
    print("`flowassets sql --describe VIEW` lists a view's columns.")


def describe(name: str, style: str) -> None:
    known = {view.table.name: view.table for view in all_views()}
    if (table := known.get(name.lower())) is None:
        match = nearest(name, known)
        remedy = f"Write {match!r} if that is what you mean" if match else "`flowassets sql --list` has all"
        raise InputError([Problem("--describe", f"view {name!r}", "does not exist", remedy)])
    rows = pa.Table.from_pylist(
        [{"column": c.name, "type": c.sql_type, "description": c.comment} for c in table.columns]
    )
    if style != "table":
        print(format_rows(rows, style))
        return
    width = tables.terminal_width()
    print(tables.paragraph(f"{table.name}: {table.description}", width), end="\n\n")
    print(tables.aligned(_columns(rows), width))


def _columns(rows: pa.Table) -> list[tables.PrintedColumn]:
    return [
        tables.column_of(name, values.to_pylist())
        for name, values in zip(rows.column_names, rows.columns, strict=True)
    ]
