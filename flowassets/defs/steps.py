"""What every partitioned asset does: find its case, hand its stage to the pipeline, report the result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import dagster as dg

from flowassets.defs import metadata, partitions
from flowassets.defs.resources import Project
from flowassets.pipeline import catalog, progress
from flowassets.pipeline.case import Case
from flowassets.pipeline.task import Result, Summary, Task
from flowassets.results import Partition, Stage, tables_of
from flowassets.study import InputError

logger = logging.getLogger(__name__)

LOG_PROGRESS_SECONDS = 10
# Runs that share this tag force each solve once between them, as do the runs of one backfill.
BATCH_TAG = "flowassets/batch"

Events = Iterator[dg.MaterializeResult | dg.AssetCheckResult]


@contextmanager
def attended(context: dg.AssetExecutionContext) -> Iterator[None]:
    """Our messages go to the run's log, and bad input fails the step with its own words."""
    try:
        with progress.relayed(
            lambda level, text: context.log.log(max(level, logging.INFO), text), LOG_PROGRESS_SECONDS
        ):
            yield
    except InputError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def admit(project: Project, case: Case) -> dict[str, Any]:
    """Check a case's input and make it the one that counts. Returns the source network's metadata."""
    inspection = catalog.examine(project.folder, case, solved_here=not project.dask)
    if inspection.errors:
        raise InputError(inspection.errors)
    for problem in inspection.problems:
        logger.warning("%s", problem)
    catalog.adopt(project.folder, case, inspection)
    size = {f"estimated_{name}": value for name, value in asdict(inspection).items() if name != "problems"}
    settings = dg.MetadataValue.json(case.scenario.model_dump(mode="json"))
    return {"network": case.source, "checksum": case.checksum, "settings": settings, **size}


def materialise(context: dg.AssetExecutionContext, project: Project, stage: Stage) -> Events:
    """Bring the step's partition up to date, and report its figures and checks."""
    name, flow_model = partitions.names(context.partition_key)
    is_first_step = not project.has_case(name)
    with attended(context):
        case = project.case_of(name)
    if flow_model and flow_model not in case.flow_models:
        yield from _left_empty(context, stage, f"Scenario {name!r} does not list {flow_model} in flow_models")
        return
    task = _task(context, project, case, case.partition(stage, flow_model))
    with attended(context):
        if is_first_step:
            _catch_up(context, project, task)
        result = project.execute(task)
    if result.error is None:
        version = dg.DataVersion(case.key(task.partition))
        yield from _materialisations(context, metadata.of_assets(stage, result), version)
    for check in result.summary.checks:
        if dg.AssetCheckKey(metadata.stage_key(stage), check.name) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(**metadata.check_fields(check))
    if result.error is not None:
        raise dg.Failure(result.error, allow_retries=False)


def _left_empty(context: dg.AssetExecutionContext, stage: Stage, reason: str) -> Events:
    """Dagster would count a partition that is skipped as a failure of its whole backfill."""
    context.log.warning(f"Nothing to do: {reason}")
    nothing = Summary(
        figures={"left_empty": reason}, row_counts={table.name: 0 for table in tables_of(stage)}
    )
    yield from _materialisations(context, metadata.of_assets(stage, Result(nothing)), dg.DataVersion("empty"))


def _task(context: dg.AssetExecutionContext, project: Project, case: Case, partition: Partition) -> Task:
    run = context.run
    batch = run.tags.get(BATCH_TAG) or run.tags.get("dagster/backfill") or run.run_id
    force = batch if project.force else None
    return Task(project.folder.path, case, partition, run.run_id, force, remote=bool(project.dask))


def _materialisations(
    context: dg.AssetExecutionContext, assets: dict[dg.AssetKey, dict[str, Any]], version: dg.DataVersion
) -> Events:
    for key, entries in assets.items():
        if key in context.selected_asset_keys:
            yield dg.MaterializeResult(asset_key=key, metadata=entries, data_version=version)


def _catch_up(context: dg.AssetExecutionContext, project: Project, task: Task) -> None:
    """Make whatever is missing or stale upstream, so that any partition can be launched on its own."""
    case, record = task.case, context.instance.report_runless_asset_event
    if not catalog.is_adopted(project.folder, case):
        key = partitions.partition_key(case.name)
        record(dg.AssetMaterialization(metadata.SOURCE, partition=key, metadata=admit(project, case)))
    for partition in _lacking_upstream(project, task):
        result = project.execute(replace(task, partition=partition, force=None))
        key = partitions.partition_key(case.name, partition.flow_model)
        if result.error is not None:
            raise dg.Failure(f"The {partition} failed: {result.error}", allow_retries=False)
        if result.computed:
            asset = metadata.stage_key(partition.stage)
            record(dg.AssetMaterialization(asset, partition=key, metadata=metadata.of_result(result)))
            for check in result.summary.checks:
                record(dg.AssetCheckEvaluation(**metadata.check_fields(check), partition=key))


def _lacking_upstream(project: Project, task: Task) -> list[Partition]:
    lacking, partition = list[Partition](), task.partition.upstream
    while partition and not project.folder.is_current(partition, task.case.key(partition)):
        lacking.insert(0, partition)
        partition = partition.upstream
    return lacking
