"""What every partitioned asset does: find its case, hand its stage to the pipeline, report the result."""

import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass

import dagster as dg

from flowassets.defs import input_errors, mirror, partitions, states
from flowassets.defs.resources import Project
from flowassets.defs.states import PartitionState
from flowassets.pipeline import catalog, execution, progress, remote, status
from flowassets.pipeline.case import Case, Inspection
from flowassets.pipeline.status import ResultStatus
from flowassets.pipeline.task import Task, TaskResult
from flowassets.pipeline.workers import WorkerPool
from flowassets.results import Partition, Stage
from flowassets.study import InputError

logger = logging.getLogger(__name__)

LOG_PROGRESS_SECONDS = 10
# Runs that share this tag force each solve once between them, as do the runs of one backfill.
BATCH_TAG = "flowassets/batch"

Events = Iterator[dg.MaterializeResult | dg.AssetCheckResult]


@contextmanager
def forward_logs(context: dg.AssetExecutionContext) -> Iterator[None]:
    """Our messages go to the run's log, and bad input fails the step with its own words."""
    try:
        with progress.relayed(
            lambda level, text: context.log.log(max(level, logging.INFO), text), LOG_PROGRESS_SECONDS
        ):
            yield
    except InputError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def materialise_source(context: dg.AssetExecutionContext, project: Project) -> Events:
    with forward_logs(context):
        if (case := _case(context, project)) is None:
            return
        state = PartitionState.of_source(case, _inspect_and_adopt(project, case))
    yield dg.MaterializeResult(
        metadata=state.metadata[state.asset], data_version=dg.DataVersion(state.version)
    )


def materialise(
    context: dg.AssetExecutionContext, project: Project, workers: WorkerPool, stage: Stage
) -> Events:
    """Bring the step's partition up to date, and report its figures and checks."""
    folder = project.folder
    if not context.has_partition_key:
        # "Execute all" on a Checks tab launches the checks alone, and names no partition.
        mirror.update(context.instance, folder)
        context.log.info(
            "The checks of every partition now show what the results folder holds. They were evaluated "
            "when it was computed; to evaluate them again, materialise it with force: true in the launchpad."
        )
        return
    with forward_logs(context):
        if (case := _case(context, project)) is None:
            return
        model = partitions.names(context.partition_key)[1]
        own, asked = case.partitions_of(stage, model), case.partitions()
        if not own or not all(partition in asked or case.has(folder, partition) for partition in own):
            lacking = (
                f"set {stage.spec.setting}" if model in case.flow_models else f"list {model} in flow_models"
            )
            context.log.warning(f"Nothing to do: scenario {case.name!r} does not {lacking}")
            return
        step = _Step(context, project, workers, case)
        step.make_upstream(own[0])
        results = step.execute_all(own)
    state = PartitionState.of_stage(folder, case, [status.of(folder, case, partition) for partition in own])
    failed = {partition: result for partition, result in results.items() if result.error is not None}
    is_done = state.has_result and not failed
    for spec in state.specs:
        if is_done and spec.key in context.selected_asset_keys:
            work = states.work_done(results.values()) if spec.key == state.asset else {}
            yield dg.MaterializeResult(
                asset_key=spec.key,
                metadata=state.metadata[spec.key] | work,
                data_version=dg.DataVersion(state.version),
            )
    rejections = {check.name: check for result in failed.values() for check in result.summary.checks}
    for check in state.checks if is_done else rejections.values():
        if dg.AssetCheckKey(state.asset, check.name) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(**states.check_fields(state.asset, check))
    if not is_done:
        errors = (": ".join(filter(None, [p.name, result.error])) for p, result in failed.items())
        raise dg.Failure("\n".join(errors) or f"The {own[0]} was withdrawn meanwhile", allow_retries=False)


@dataclass
class _Step:
    context: dg.AssetExecutionContext
    project: Project
    workers: WorkerPool
    case: Case

    def execute_all(self, own: list[Partition]) -> dict[Partition, TaskResult]:
        """A plan's stress tests or projects run side by side, as far as other runs leave room."""

        def in_turn(partition: Partition) -> TaskResult:
            with self.workers.turns, forward_logs(self.context):
                return self.execute(partition, force=self.project.force)

        if own[0].name is None or self.workers.at_once == 1:
            return {partition: self.execute(partition, force=self.project.force) for partition in own}
        with ThreadPoolExecutor(self.workers.at_once) as threads:
            started = {partition: threads.submit(copy_context().run, in_turn, partition) for partition in own}
            return {partition: ending.result() for partition, ending in started.items()}

    def execute(self, partition: Partition, *, force: bool = False) -> TaskResult:
        project, run = self.project, self.context.run
        batch = run.tags.get(BATCH_TAG) or run.tags.get("dagster/backfill") or run.run_id
        task = Task(
            project.folder.path,
            self.case,
            partition,
            run.run_id,
            force=batch if force else None,
            outdated=project.outdated,
            at_once=None if project.dask else self.workers.at_once,
        )
        if project.dask:
            return remote.execute(project.dask, task)
        try:
            return self.workers.call(execution.execute, task)
        except ChildProcessError as error:
            return execution.fail(task, str(error))

    def make_upstream(self, partition: Partition) -> None:
        """So that any partition can be launched on its own."""
        folder, case = self.project.folder, self.case
        if is_changed := not catalog.is_adopted(folder, case):
            _inspect_and_adopt(self.project, case)
        for source in partition.lineage[:-1]:
            if not case.has(folder, source):
                if error := self._recent_failure(source) or self.execute(source).error:
                    raise dg.Failure(f"The {source} failed: {error}", allow_retries=False)
                is_changed = True
        if is_changed:
            mirror.update(self.context.instance, folder, [case.name])

    def _recent_failure(self, source: Partition) -> str | None:
        """What another run has tried in vain while this one waited in the queue is not tried once more."""
        folder = self.project.folder
        run, record = (
            self.context.instance.get_run_record_by_id(self.context.run.run_id),
            folder.record(source),
        )
        if not (run and record) or status.of(folder, self.case, source).status is not ResultStatus.FAILED:
            return None
        return record.error if record.written_at > run.create_timestamp.replace(tzinfo=None) else None


def _case(context: dg.AssetExecutionContext, project: Project) -> Case | None:
    """None, with the reason in the run's log, if the partition stands for no scenario."""
    name = partitions.names(context.partition_key)[0]
    removal = project.folder.removed_scenarios().get(name)
    if partitions.is_placeholder(name):
        context.log.warning(f"Nothing to do: {name.strip('()')}")
    elif removal and not project.case and name not in project.scenarios():
        context.log.warning(f"Nothing to do for scenario {name!r}. {removal}")
    else:
        return project.case_of(name)
    return None


def _inspect_and_adopt(project: Project, case: Case) -> Inspection:
    inspection = catalog.inspect_if_changed(project.folder, case, solved_here=not project.dask)
    if inspection.errors:
        raise InputError(inspection.errors)
    for problem in inspection.problems if not project.case else ():
        logger.warning("%s", problem)
    catalog.adopt(project.folder, case, inspection)
    input_errors.clear(project.folder, [case.name])
    return inspection
