"""What every partitioned asset does: find its case, hand its stage to the pipeline, report the result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import dagster as dg

from flowassets.defs import internals, metadata, mirror, partitions
from flowassets.defs.resources import Project
from flowassets.pipeline import catalog, progress, status
from flowassets.pipeline.case import Case
from flowassets.pipeline.inspection import Inspection
from flowassets.pipeline.task import Task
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


def admit(project: Project, case: Case) -> Inspection:
    """Check a case's input and make it the one that counts."""
    inspection = catalog.examine(project.folder, case, solved_here=not project.dask)
    if inspection.errors:
        raise InputError(inspection.errors)
    for problem in inspection.problems:
        logger.warning("%s", problem)
    catalog.adopt(project.folder, case, inspection)
    return inspection


def materialise(context: dg.AssetExecutionContext, project: Project, stage: Stage) -> Events:
    """Bring the step's partition up to date, and report its figures and checks."""
    (name, model), folder = partitions.names(context.partition_key), project.folder
    with attended(context):
        case = project.case_of(name)
        if model and model not in case.flow_models and not case.is_current(folder, stage, model):
            _skip(context, stage, f"Scenario {name!r} does not list {model} in flow_models")
            return
        task = _task(context, project, case, case.partition(stage, model))
        _make_upstream(context, project, task)
        result = project.execute(task)
    state = status.of(folder, case, task.partition)
    error = result.error or (None if state.result else f"The {task.partition} was withdrawn meanwhile")
    for spec in metadata.specs(stage):
        if error is None and spec.key in context.selected_asset_keys:
            entries = metadata.of_result(case, task.partition, result.summary, spec.key)
            work = {"computed": result.computed, "new_solves": result.solves}
            yield dg.MaterializeResult(
                asset_key=spec.key,
                metadata=entries | (work if spec.key == metadata.stage_key(stage) else {}),
                data_version=dg.DataVersion(metadata.data_version(state)),
                tags=mirror.tags(context.instance, spec, state),
            )
    for check in metadata.check_fields(stage, result.summary.checks, None if error else state):
        if dg.AssetCheckKey(check["asset_key"], check["check_name"]) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(**check)
    if error is not None:
        raise dg.Failure(error, allow_retries=False)


def _skip(context: dg.AssetExecutionContext, stage: Stage, reason: str) -> None:
    """The observations let the mirror find these partitions, and clear their skipped checks."""
    context.log.warning(f"Nothing to do: {reason}")
    for later in Stage.STATISTICS.lineage[list(Stage).index(stage) :]:
        seen = {internals.DATA_VERSION_TAG: "unlisted"}
        context.log_event(
            dg.AssetObservation(metadata.stage_key(later), reason, None, context.partition_key, seen)
        )


def _task(context: dg.AssetExecutionContext, project: Project, case: Case, partition: Partition) -> Task:
    run = context.run
    batch = run.tags.get(BATCH_TAG) or run.tags.get("dagster/backfill") or run.run_id
    force = batch if project.force else None
    return Task(project.folder.path, case, partition, run.run_id, force, project.outdated, bool(project.dask))


def _make_upstream(context: dg.AssetExecutionContext, project: Project, task: Task) -> None:
    """So that any partition can be launched on its own."""
    case, folder = task.case, project.folder
    shown = mirror.Mirror(context.instance, folder)
    if not (catalog.is_adopted(folder, case) and case.is_current(folder, Stage.NETWORK)):
        shown.show_source(case, admit(project, case), is_used=True)
    chain = [p for p in case.partitions(also=[task.partition.flow_model]) if task.partition.depends_on(p)]
    for partition in (p for p in chain if not case.is_current(folder, p.stage, p.flow_model)):
        result = project.execute(replace(task, partition=partition, force=None))
        if result.error is not None:
            raise dg.Failure(f"The {partition} failed: {result.error}", allow_retries=False)
        shown.show(case, status.of(folder, case, partition))
