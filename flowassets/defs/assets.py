"""The chain of assets from a scenario's source network to its statistics."""

from collections.abc import Sequence

import dagster as dg

from flowassets.defs import metadata, partitions, steps
from flowassets.defs.partitions import BY_PLAN, BY_SCENARIO
from flowassets.defs.resources import POOL, Project
from flowassets.pipeline import keys
from flowassets.results import TABLES, Stage, tables_of


@dg.asset(partitions_def=BY_SCENARIO, group_name="networks", kinds={"pypsa"}, pool=POOL)
def source_network(context: dg.AssetExecutionContext, project: Project) -> dg.MaterializeResult:
    """The scenario's network as its file has it: read and checked, but not copied."""
    with steps.attended(context):
        case = project.case_of(partitions.names(context.partition_key)[0])
        entries = steps.admit(project, case)
    return dg.MaterializeResult(metadata=entries, data_version=dg.DataVersion(case.checksum))


def _stage_asset(
    stage: Stage,
    upstream: dg.AssetsDefinition,
    group: str,
    description: str,
    parts: Sequence[dg.AssetSpec] = (),
) -> dg.AssetsDefinition:
    """A stage's asset, with the `parts` that are published together with it."""
    name, partitions_def = metadata.ASSET_OF[stage], BY_SCENARIO if stage is Stage.NETWORK else BY_PLAN
    whole = dg.AssetSpec(
        name,
        deps=[upstream, *parts],
        description=description,
        group_name=group,
        kinds={"parquet"},
        metadata=metadata.column_schema([TABLES["indicators"]] if parts else tables_of(stage)),
    )

    @dg.multi_asset(
        name=name,
        specs=[*parts, whole],
        check_specs=metadata.check_specs(stage, partitions_def),
        partitions_def=partitions_def,
        code_version=keys.code_version(*keys.SOURCES[stage]),
        can_subset=True,
        pool=POOL,
    )
    def asset(context: dg.AssetExecutionContext, project: Project) -> steps.Events:
        yield from steps.materialise(context, project, stage)

    return asset


clustered_network = _stage_asset(
    Stage.NETWORK,
    source_network,
    "networks",
    "The network at the scenario's clusters and resolution, with its costs and CO2 cap.",
)
solution = _stage_asset(
    Stage.SOLUTION,
    clustered_network,
    "plans",
    "The cheapest plan under a flow model: capacities, dispatch, flows and prices of every solve.",
)
ac_flow = _stage_asset(
    Stage.AC_FLOW,
    solution,
    "plans",
    "AC power flow of the plan's dispatch on the grid as built, and its screening for outages.",
)
statistics = _stage_asset(
    Stage.STATISTICS,
    ac_flow,
    "statistics",
    "The plan's indicators and every other table that SQL derives from it.",
    parts=metadata.table_specs(tables_of(Stage.STATISTICS), "statistics", group="statistics"),
)
