"""Schemas, lineage, figures and checks in Dagster's terms."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import dagster as dg

from flowassets.pipeline.checks import RULES, Check
from flowassets.pipeline.task import Result
from flowassets.results import TABLES, Stage
from flowassets.results.schema import Table, comparisons
from flowassets.results.views import read_sql

SOURCE = "source_network"
ASSET_OF = {
    Stage.NETWORK: "clustered_network",
    Stage.SOLUTION: "solution",
    Stage.AC_FLOW: "ac_flow",
    Stage.STATISTICS: "statistics",
}


def stage_key(stage: Stage) -> dg.AssetKey:
    return dg.AssetKey(ASSET_OF[stage])


def table_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(["tables", name])


def column_schema(tables: Sequence[Table]) -> dict[str, dg.TableSchema]:
    """Columns of several tables carry their table's name."""
    columns = [
        dg.TableColumn(f"{table.name}.{c.name}" if len(tables) > 1 else c.name, c.sql_type, c.comment)
        for table in tables
        for c in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def table_specs(tables: Sequence[Table], sql_folder: str, group: str) -> list[dg.AssetSpec]:
    """An asset for each `.sql` file. A query can only read those of these tables that come before it."""
    specs = []
    for position, table in enumerate(tables):
        sql = read_sql(f"{sql_folder}/{table.name}")
        later = {table_key(other.name) for other in tables[position:]}
        spec = dg.AssetSpec(
            table_key(table.name),
            deps=sorted(assets_read_by(sql) - later),
            description=f"{table.description}\n\n```sql\n{sql}```",
            group_name=group,
            kinds={"duckdb"},
            metadata=column_schema([table]),
        )
        specs.append(spec)
    return specs


def assets_read_by(sql: str) -> set[dg.AssetKey]:
    """The assets that hold the tables a query names, directly or through the helpers of shared.sql."""
    helpers = dict(re.findall(r"CREATE (?:VIEW|TABLE) (\w+) AS([^;]*)", read_sql("shared")))
    names = set(re.findall(r"(?:FROM|JOIN|,|\()\s*'?(\w+)\b(?!\s*\()", re.sub(r"--.*", "", sql)))
    found = {key for name in names & helpers.keys() for key in assets_read_by(helpers[name])}
    found |= {table_key(view.name) for view in comparisons.VIEWS if view.name in names}
    for table in (TABLES[name] for name in names & TABLES.keys()):
        stage = table.stage or Stage.STATISTICS
        found.add(table_key(table.name) if stage is Stage.STATISTICS else stage_key(stage))
    return found


def of_assets(stage: Stage, result: Result) -> dict[dg.AssetKey, dict[str, Any]]:
    """The metadata of each asset of a stage, in the order of their lineage."""
    tables = result.summary.row_counts if stage is Stage.STATISTICS else {}
    parts = {table_key(table): {"dagster/row_count": rows} for table, rows in tables.items()}
    return parts | {stage_key(stage): of_result(result)}


def of_result(result: Result) -> dict[str, Any]:
    """Dagster plots every number here over time and over partitions."""
    counts = result.summary.row_counts
    figures = {name: value for name, value in result.summary.figures.items() if _is_plottable(value)}
    return figures | {
        "computed": result.computed,
        "new_solves": result.solves,
        "dagster/row_count": sum(counts.values()),
        "rows_by_table": dg.MetadataValue.json(counts),
    }


def check_specs(stage: Stage, partitions: dg.PartitionsDefinition) -> list[dg.AssetCheckSpec]:
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return [
            dg.AssetCheckSpec(
                name,
                asset=ASSET_OF[stage],
                description=rule.description,
                blocking=rule.blocking,
                partitions_def=partitions,
            )
            for name, rule in RULES.items()
            if rule.stage is stage
        ]


def check_fields(check: Check) -> dict[str, Any]:
    """What a check's result and its evaluation have in common."""
    rule = RULES[check.name]
    return {
        "asset_key": stage_key(rule.stage),
        "check_name": check.name,
        "passed": check.passed,
        "severity": dg.AssetCheckSeverity.ERROR if rule.blocking else dg.AssetCheckSeverity.WARN,
        "description": check.finding,
        "metadata": {"value": check.value} if _is_plottable(check.value) else {},
    }


def _is_plottable(value: object) -> bool:
    return value is not None and (not isinstance(value, float) or math.isfinite(value))
