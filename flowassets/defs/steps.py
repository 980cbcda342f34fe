"""What every partitioned asset does: find its case, hand its stage to the pipeline, report the result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from flowassets.defs import graph, internals, metadata, mirror, partitions
from flowassets.defs.metadata import Standing
from flowassets.defs.resources import Project
from flowassets.pipeline import catalog, execution, progress, remote, status
from flowassets.pipeline.case import PLAN_STAGES, Case
from flowassets.pipeline.task import Result, Task
from flowassets.pipeline.workers import Workers
from flowassets.results import Partition, Stage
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


def admit(project: Project, case: Case) -> catalog.Inspection:
    """Check a case's input and make it the one that counts."""
    inspection = catalog.examine(project.folder, case, solved_here=not project.dask)
    if inspection.errors:
        raise InputError(inspection.errors)
    for problem in inspection.problems if not project.case else ():
        logger.warning("%s", problem)
    catalog.adopt(project.folder, case, inspection)
    return inspection


def materialise(
    context: dg.AssetExecutionContext, project: Project, workers: Workers, stage: Stage
) -> Events:
    """Bring the step's partition up to date, and report its figures and checks."""
    (name, model), folder, run = partitions.names(context.partition_key), project.folder, context.run
    batch = run.tags.get(BATCH_TAG) or run.tags.get("dagster/backfill") or run.run_id

    def execute(partition: Partition, *, force: bool) -> Result:
        at_once = None if project.dask else workers.at_once
        task = Task(
            folder.path, case, partition, run.run_id, batch if force else None, project.outdated, at_once
        )
        try:
            return (
                remote.execute(project.dask, task) if project.dask else workers.call(execution.execute, task)
            )
        except ChildProcessError as error:
            return execution.fail(task, str(error))

    with attended(context):
        case = project.case_of(name)
        own, asked = case.partitions_of(stage, model), case.partitions()
        if not own or not all(partition in asked or case.has(folder, partition) for partition in own):
            lacking = f"ask for {stage}" if model in case.flow_models else f"list {model} in flow_models"
            _skip(context, stage, f"Scenario {name!r} does not {lacking}")
            return
        # So that any partition can be launched on its own.
        shown = mirror.Mirror(context.instance, folder)
        if not (catalog.is_adopted(folder, case) and case.is_current(folder, Stage.NETWORK)):
            shown.show_source(case, admit(project, case), is_used=True)
        for source in (source for source in own[0].lineage[:-1] if not case.has(folder, source)):
            # A plan that has failed is tried again by its own job, and not once more for each of its tests.
            record = folder.record(source) if stage not in PLAN_STAGES else None
            known = record.error if record and record.key == case.key(source) else None
            if error := known or execute(source, force=False).error:
                raise dg.Failure(f"The {source} failed: {error}", allow_retries=False)
            shown.show(Standing(folder, case, [status.of(folder, case, [source])[source]]))
        results = {partition: execute(partition, force=project.force) for partition in own}
    states = status.of(folder, case, own)
    standing = Standing(folder, case, [states[partition] for partition in own])
    failed = {partition: result for partition, result in results.items() if result.error is not None}
    is_done = standing.state.result and not failed
    work = metadata.of_work(results.values())
    for spec in (spec for spec in graph.specs(stage) if is_done and spec.key in context.selected_asset_keys):
        yield dg.MaterializeResult(
            asset_key=spec.key,
            metadata=standing.metadata(spec) | (work if spec.key == graph.stage_key(stage) else {}),
            data_version=dg.DataVersion(standing.version),
            tags=standing.tags(context.instance, spec),
        )
    rejections = [metadata.check_fields(stage, c) for r in failed.values() for c in r.summary.checks]
    for check in standing.checks() if is_done else rejections:
        if dg.AssetCheckKey(check["asset_key"], check["check_name"]) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(**check)
    if not is_done:
        errors = (": ".join(filter(None, [p.stress_test, result.error])) for p, result in failed.items())
        raise dg.Failure("\n".join(errors) or f"The {own[0]} was withdrawn meanwhile", allow_retries=False)


def _skip(context: dg.AssetExecutionContext, stage: Stage, reason: str) -> None:
    """The observations let the mirror find these partitions, and clear their skipped checks."""
    context.log.warning(f"Nothing to do: {reason}")
    for later in PLAN_STAGES[PLAN_STAGES.index(stage) :] if stage in PLAN_STAGES else [stage]:
        seen = {internals.DATA_VERSION_TAG: "unlisted"}
        context.log_event(
            dg.AssetObservation(graph.stage_key(later), reason, None, context.partition_key, seen)
        )
