"""Statistics of one plan, computed by the `.sql` files."""

from collections.abc import Iterator
from dataclasses import replace

from flowassets.machine.hardware import cores
from flowassets.results import backfill, database
from flowassets.results.draft import Rows
from flowassets.results.folder import ResultsFolder
from flowassets.results.layout import Partition
from flowassets.results.readable import ReadableFiles
from flowassets.results.schema import Stage, tables_of
from flowassets.results.views import read_sql, stage_views
from flowassets.study import Scenario

# Beyond this DuckDB spills to disk, so that statistics never compete with a solve for memory.
MEMORY_LIMIT = "1GB"
# Each thread needs its own share of that memory.
MOST_THREADS = 4


def statistic_tables(folder: ResultsFolder, partition: Partition, scenario: Scenario) -> Iterator[Rows]:
    """The rows of a statistics partition, from the stages before it.

    Each query sees the usual views, narrowed to this one plan, and the helpers of sql/shared.sql.
    """
    backfill.complete(folder, replace(partition, stage=Stage.SOLUTION), scenario)
    views, source = [], partition.upstream
    while source is not None:
        stored = stage_views(source.stage, source.directory, ReadableFiles(folder.path).find)
        views += [view for view in stored if "_by_iteration" not in view.table.name]
        source = source.upstream
    with database.connect(folder.path, views) as connection:
        connection.sql(f"SET memory_limit = '{MEMORY_LIMIT}'")
        connection.sql(f"SET threads = {min(len(cores()), MOST_THREADS)}")
        connection.sql(f"SET VARIABLE reactive_cost_eur_per_mvar = {scenario.ac.reactive_cost_eur_per_mvar}")
        connection.sql(read_sql("shared"))
        for table in tables_of(Stage.STATISTICS):
            connection.sql(f"CREATE TABLE {table.name} AS {read_sql(f'statistics/{table.name}')}")
            rows = connection.table(table.name).to_arrow_table()
            yield table.name, dict(zip(rows.column_names, rows.columns, strict=True))
