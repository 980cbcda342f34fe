"""The keys, lineage, columns and checks of the assets."""

import re
import warnings
from collections.abc import Sequence
from functools import cache

import dagster as dg

from flowassets.defs import partitions
from flowassets.pipeline.checks import RULES
from flowassets.results import TABLES, Stage, tables_of
from flowassets.results.schema import Table
from flowassets.results.stages import OPTIONAL_STAGES
from flowassets.results.views import read_sql

GROUP = "pipeline"
STUDY, SOURCE, REPORT = dg.AssetKey("study"), dg.AssetKey("source_network"), dg.AssetKey("report")
UP_TO_DATE = "up_to_date"

SOURCE_SPEC = dg.AssetSpec(
    SOURCE,
    deps=[STUDY],
    description="The scenario's input: its network, read and checked but not copied, and its settings.",
    group_name=GROUP,
    kinds={"pypsa"},
    skippable=True,
)


def stage_key(stage: Stage) -> dg.AssetKey:
    return dg.AssetKey("clustered_network" if stage is Stage.NETWORK else stage.value)


def table_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(["tables", name])


def partitioned_assets() -> list[dg.AssetKey]:
    return [STUDY, SOURCE, *(spec.key for stage in Stage for spec in specs(stage))]


def partition_of(parent: dg.AssetKey, key: str) -> str:
    """The partition of a parent that an asset's partition with this key is computed from."""
    is_by_scenario = parent in (STUDY, SOURCE, stage_key(Stage.NETWORK))
    return partitions.partition_key(partitions.names(key)[0]) if is_by_scenario else key


@cache
def specs(stage: Stage) -> list[dg.AssetSpec]:
    """A stage's own asset, then those of the tables that are published with it, each after its parents."""
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        upstream = stage_key(stage.upstream) if stage.upstream else SOURCE
        parent = dg.AssetDep(upstream, partition_mapping=partitions.mapping(stage))
    has_parts = stage is Stage.STATISTICS
    whole = dg.AssetSpec(
        stage_key(stage),
        deps=[parent],
        description=stage.spec.description,
        group_name=GROUP,
        kinds={"parquet"},
        metadata=_column_schema([TABLES["indicators"]] if has_parts else tables_of(stage)),
    )
    parts = [_shared_spec(), *table_specs(tables_of(stage), "statistics")] if has_parts else []
    return [spec.replace_attributes(skippable=True) for spec in (whole, *parts)]


def table_specs(tables: Sequence[Table], sql_folder: str, before: Sequence[Table] = ()) -> list[dg.AssetSpec]:
    """An asset for each `.sql` file. It rests on the earlier tables it names, or else on shared.sql."""
    found = []
    for position, table in enumerate(tables):
        sql = read_sql(f"{sql_folder}/{table.name}")
        words = set(re.findall(r"\w+", re.sub(r"--.*", "", sql)))
        read = [table_key(other.name) for other in (*before, *tables[:position]) if other.name in words]
        tested = {t.stage for t in TABLES.values() if t.name in words} & set(OPTIONAL_STAGES)
        spec = dg.AssetSpec(
            table_key(table.name),
            deps=[*(read or [table_key("shared")]), *sorted(map(str, tested))],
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
                partitions_def=partitions.of(stage),
            )
            for name, description, blocking in rules
        ]


def _column_schema(tables: Sequence[Table]) -> dict[str, dg.TableSchema]:
    """Columns of several tables carry their table's name."""
    columns = [
        dg.TableColumn(f"{table.name}.{c.name}" if len(tables) > 1 else c.name, c.sql_type, c.comment)
        for table in tables
        for c in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}
