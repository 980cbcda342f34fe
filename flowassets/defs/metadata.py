"""The graph of assets, and a stored result's figures and checks, in Dagster's terms."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import dagster as dg

from flowassets.defs.partitions import BY_PLAN, BY_SCENARIO
from flowassets.pipeline import keys
from flowassets.pipeline.case import Case
from flowassets.pipeline.checks import RULES, Check
from flowassets.pipeline.inspection import Inspection
from flowassets.pipeline.status import State, Status
from flowassets.pipeline.task import Summary
from flowassets.results import TABLES, Partition, Stage, methods, tables_of
from flowassets.results.schema import Table
from flowassets.results.views import read_sql

GROUP = "pipeline"
STUDY, SOURCE, REPORT = dg.AssetKey("study"), dg.AssetKey("source_network"), dg.AssetKey("report")
UP_TO_DATE = "up_to_date"
SIGNIFICANT_DIGITS = 4

_DESCRIPTIONS = {
    Stage.NETWORK: "The network at the scenario's clusters and resolution, with its costs and CO2 cap.",
    Stage.SOLUTION: "The cheapest plan under a flow model: capacities, dispatch, flows and prices.",
    Stage.AC_FLOW: "AC power flow of the plan's dispatch on the grid as built, and its outage screening.",
    Stage.STATISTICS: "The plan's indicators and every other table that SQL derives from it.",
}


def stage_key(stage: Stage) -> dg.AssetKey:
    return dg.AssetKey("clustered_network" if stage is Stage.NETWORK else stage.value)


def table_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(["tables", name])


def partitions_of(stage: Stage) -> dg.PartitionsDefinition:
    return BY_SCENARIO if stage is Stage.NETWORK else BY_PLAN


@cache
def specs(stage: Stage) -> list[dg.AssetSpec]:
    """A stage's own asset, then those of the tables that are published with it, each after its parents."""
    upstream = Partition(stage, "", None if stage is Stage.NETWORK else "any").upstream
    has_parts = stage is Stage.STATISTICS
    whole = dg.AssetSpec(
        stage_key(stage),
        deps=[stage_key(upstream.stage) if upstream else SOURCE],
        description=_DESCRIPTIONS[stage],
        group_name=GROUP,
        kinds={"parquet"},
        metadata=_column_schema([TABLES["indicators"]] if has_parts else tables_of(stage)),
    )
    parts = [_shared_spec(), *table_specs(tables_of(stage), "statistics")] if has_parts else []
    version = str(methods.version(stage))
    return [spec.replace_attributes(code_version=version, skippable=True) for spec in (whole, *parts)]


def table_specs(tables: Sequence[Table], sql_folder: str, before: Sequence[Table] = ()) -> list[dg.AssetSpec]:
    """An asset for each `.sql` file. It rests on the earlier tables it names, or else on shared.sql."""
    found = []
    for position, table in enumerate(tables):
        sql = read_sql(f"{sql_folder}/{table.name}")
        words = set(re.findall(r"\w+", re.sub(r"--.*", "", sql)))
        read = [table_key(other.name) for other in (*before, *tables[:position]) if other.name in words]
        spec = dg.AssetSpec(
            table_key(table.name),
            deps=read or [table_key("shared")],
            description=f"{table.description}\n\n```sql\n{sql}```",
            group_name="tables",
            kinds={"duckdb"},
            metadata=_column_schema([table]),
        )
        found.append(spec)
    return found


def _shared_spec() -> dg.AssetSpec:
    """The one link to the main graph, which a link for each table would push off the screen."""
    description = (
        f"A plan's views and helpers, as each statistic reads them.\n\n```sql\n{read_sql('shared')}```"
    )
    return dg.AssetSpec(
        table_key("shared"),
        deps=["statistics"],
        description=description,
        group_name="tables",
        kinds={"duckdb"},
    )


def check_specs(stage: Stage) -> list[dg.AssetCheckSpec]:
    rules = [(name, rule.description, rule.blocking) for name, rule in RULES.items() if rule.stage is stage]
    rules.append((UP_TO_DATE, "The stored result matches the study, its network and this release.", False))
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return [
            dg.AssetCheckSpec(
                name,
                asset=stage_key(stage),
                description=description,
                blocking=blocking,
                partitions_def=partitions_of(stage),
            )
            for name, description, blocking in rules
        ]


def check_fields(stage: Stage, checks: Sequence[Check], state: State | None) -> Iterator[dict[str, Any]]:
    """What a check's result in a run and its evaluation outside one have in common."""
    if state:
        finding = f"{state.status}: {state.cause}" if state.cause else str(state.status)
        checks = [*checks, Check(UP_TO_DATE, state.status is Status.CURRENT, math.nan, finding)]
    for check in checks:
        blocking = check.name in RULES and RULES[check.name].blocking
        yield {
            "asset_key": stage_key(stage),
            "check_name": check.name,
            "passed": check.passed,
            "severity": dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
            "description": check.finding,
            "metadata": for_reading({"finding": check.finding, "value": check.value}),
        }


def of_source(case: Case, inspection: Inspection) -> dict[str, Any]:
    size = {
        f"estimated_{name}": getattr(inspection, name) for name in ("variables", "constraints", "memory_gb")
    }
    words = {
        "network": case.source,
        "checksum": case.checksum,
        "adds": "; ".join(inspection.additions) or None,
    }
    return for_reading(words | size) | {
        "settings": dg.MetadataValue.json(case.scenario.model_dump(mode="json"))
    }


def of_result(case: Case, partition: Partition, summary: Summary, asset: dg.AssetKey) -> dict[str, Any]:
    """The metadata of one of a stage's assets. Dagster plots every number here over the partitions."""
    if asset != stage_key(partition.stage):
        return for_reading({"dagster/row_count": summary.row_counts.get(asset.path[-1])})
    settings = ", ".join(f"{name}: {value}" for name, value in for_reading(case.settings(partition)).items())
    return for_reading(summary.figures) | {
        "settings": settings or "the network's own",
        "dagster/row_count": sum(summary.row_counts.values()),
        "rows_by_table": dg.MetadataValue.json(summary.row_counts),
    }


def data_version(state: State) -> str:
    """Changes with whatever Dagster should show anew of a partition."""
    revision = state.result and state.result.revision
    return keys.digest(state.status, state.cause, revision, methods.CHANGES)


def for_reading(figures: dict[str, Any]) -> dict[str, Any]:
    """Without what cannot be plotted, and with no digit that nobody reads."""
    return {
        name: _rounded(value) if isinstance(value, float) else value
        for name, value in figures.items()
        if value is not None and (not isinstance(value, float) or math.isfinite(value))
    }


def _rounded(value: float) -> float:
    return (
        float(round(value))
        if abs(value) >= 10**SIGNIFICANT_DIGITS
        else float(f"{value:.{SIGNIFICANT_DIGITS}g}")
    )


def _column_schema(tables: Sequence[Table]) -> dict[str, dg.TableSchema]:
    """Columns of several tables carry their table's name."""
    columns = [
        dg.TableColumn(f"{table.name}.{c.name}" if len(tables) > 1 else c.name, c.sql_type, c.comment)
        for table in tables
        for c in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}
