"""Statistics of one plan, computed by the `.sql` files."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
from duckdb import DuckDBPyRelation

from flowassets.machine.hardware import cores
from flowassets.results import backfill, database
from flowassets.results.draft import Rows
from flowassets.results.folder import ResultsFolder
from flowassets.results.layout import Partition
from flowassets.results.readable import ReadableFiles
from flowassets.results.schema import TABLES, Stage, tables_of
from flowassets.results.schema.blocks import BLOCK_INDICATORS, BLOCKS
from flowassets.results.views import View, literal, read_sql, stage_views
from flowassets.study import Scenario

# Beyond this DuckDB spills to disk, so that statistics never compete with a solve for memory.
MEMORY_LIMIT = "1GB"
# Each thread needs its own share of that memory.
MOST_THREADS = 4


def statistic_tables(folder: ResultsFolder, partition: Partition, scenario: Scenario) -> Iterator[Rows]:
    """The rows of a statistics partition, from the stages before it.

    Each query sees the usual views, narrowed to one block of this plan, and the helpers of sql/shared.sql.
    """
    backfill.complete(folder, replace(partition, stage=Stage.SOLUTION), scenario)
    views, source = [], partition.upstream
    while source is not None:
        stored = stage_views(source.stage, source.directory, ReadableFiles(folder.path).find)
        views += [view for view in stored if "_by_iteration" not in view.table.name]
        source = source.upstream
    with database.connect(folder.path, views) as connection:
        labels = connection.sql("SELECT period, condition FROM blocks ORDER BY first_snapshot").fetchall()
    if not labels:
        yield from _of_one_block(folder, [_without_labels(view) for view in views], scenario)
        return
    summaries, written = [], set()
    for period, condition in labels:
        own = [_without_labels(view, period=period, condition=condition) for view in views]
        for name, rows in _of_one_block(folder, own, scenario):
            place = {"period": period, "condition": condition}
            place = {key: label for key, label in place.items() if key in TABLES[name].column_names}
            if name == BLOCK_INDICATORS.name:
                summaries.append(pa.table(rows))
            if name != "indicators" and (key := (name, *place.values())) not in written:
                written.add(key)
                yield name, {**rows, **place}
    with database.connect(folder.path, views) as connection:
        connection.register("each_block", pa.concat_tables(summaries))
        yield "indicators", _columns(connection.sql(read_sql("horizon_indicators")))


def _of_one_block(folder: ResultsFolder, views: list[View], scenario: Scenario) -> Iterator[Rows]:
    with database.connect(folder.path, views) as connection:
        connection.sql(f"SET memory_limit = '{MEMORY_LIMIT}'")
        connection.sql(f"SET threads = {min(len(cores()), MOST_THREADS)}")
        connection.sql(f"SET VARIABLE reactive_cost_eur_per_mvar = {scenario.ac.reactive_cost_eur_per_mvar}")
        connection.sql(read_sql("shared"))
        for table in tables_of(Stage.STATISTICS):
            connection.sql(f"CREATE TABLE {table.name} AS {read_sql(f'statistics/{table.name}')}")
            yield table.name, _columns(connection.table(table.name))


def _without_labels(view: View, **labels: int | str | None) -> View:
    """The view with the rows of one period and condition, as if they were an ordinary plan's."""
    own = view.table.block_labels
    if not own:
        return view
    wanted = [f"{name} = {literal(labels[name])}" for name in own if labels.get(name) is not None]
    columns = "*" if view.table is BLOCKS else f"* EXCLUDE ({', '.join(own)})"
    return View(view.table, f"SELECT {columns} FROM ({view.query}) WHERE {' AND '.join(wanted) or 'true'}")


def _columns(relation: DuckDBPyRelation) -> dict[str, pa.ChunkedArray]:
    rows = relation.to_arrow_table()
    return dict(zip(rows.column_names, rows.columns, strict=True))
