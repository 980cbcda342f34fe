"""The chain of assets from the study to each plan's statistics, true cost, stress tests and projects."""

import warnings

import dagster as dg

from flowassets.defs import graph, partitions, steps, sync
from flowassets.defs.resources import POOL, Project
from flowassets.pipeline.workers import WorkerPool
from flowassets.results import Stage

BY_SCENARIO = partitions.of(Stage.NETWORK)

with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):

    @dg.observable_source_asset(
        partitions_def=BY_SCENARIO,
        group_name=graph.GROUP,
        description="The study and its networks. Observing them marks what an edit has made stale.",
    )
    def study(context: dg.OpExecutionContext, project: Project) -> dg.DataVersionsByPartition:
        cases, errors = sync.sync_study(context.instance, project)
        if errors:
            raise dg.Failure("\n".join(map(str, errors)), allow_retries=False)
        versions = {partitions.partition_key(case.name): case.fingerprint for case in cases}
        return dg.DataVersionsByPartition(versions)


@dg.asset_check(asset=graph.STUDY, name=sync.VALID.name)
def study_is_valid(context: dg.AssetCheckExecutionContext, project: Project) -> dg.AssetCheckResult:
    """The study and its networks can be read, and have no errors."""
    _, errors = sync.sync_study(context.instance, project)
    finding = sync.verdict(errors)
    return dg.AssetCheckResult(passed=not errors, description=finding, metadata={"finding": finding})


@dg.multi_asset(specs=[graph.SOURCE_SPEC], partitions_def=BY_SCENARIO, pool=POOL)
def source_network(context: dg.AssetExecutionContext, project: Project) -> steps.Events:
    yield from steps.materialise_source(context, project)


def _stage_asset(stage: Stage) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=graph.stage_key(stage).to_user_string(),
        specs=graph.specs(stage),
        check_specs=graph.check_specs(stage),
        partitions_def=partitions.of(stage),
        can_subset=True,
        pool=POOL,
    )
    def asset(
        context: dg.AssetExecutionContext, project: Project, workers: dg.ResourceParam[WorkerPool]
    ) -> steps.Events:
        yield from steps.materialise(context, project, workers, stage)

    return asset


STAGES = {stage: _stage_asset(stage) for stage in Stage}
