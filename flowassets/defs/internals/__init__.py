"""Every use of a private part of Dagster is in this package."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.definitions import data_version
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData,
)
from dagster._core.definitions.unresolved_asset_job_definition import (
    UnresolvedAssetJobDefinition as UnresolvedAssetJobDefinition,
)
from dagster._core.events import AssetMaterializationPlannedData
from dagster._core.execution.backfill import BulkActionsFilter, BulkActionStatus
from dagster._core.instance.ref import InstanceRef
from dagster._core.scheduler.instigation import TickStatus
from dagster._core.storage.dagster_run import NOT_FINISHED_STATUSES
from dagster._serdes import ConfigurableClassData
from dagster._utils.schedules import cron_string_iterator, is_valid_cron_schedule

from flowassets.defs.internals import asset_index

DATA_VERSION_TAG = data_version.DATA_VERSION_TAG
# The job of the runs that only record a failure.
FAILURE_JOB = "recorded_failure"


class ThreadedInstance(dg.DagsterInstance):
    """Dagster reconfigures logging for every run, which deadlocks with a run in another thread. So: once."""

    @classmethod
    def at(cls, directory: Path) -> dg.DagsterInstance:
        own_class = ConfigurableClassData(__name__, cls.__name__, "{}")
        return cls.from_ref(
            InstanceRef.from_dir(str(directory))._replace(custom_instance_class_data=own_class)
        )

    @cached_property
    def _python_handlers(self) -> Sequence[logging.Handler]:
        return super().get_yaml_python_handlers()

    def get_yaml_python_handlers(self) -> Sequence[logging.Handler]:
        return self._python_handlers


def next_tick(cron: str) -> datetime | None:
    """When Dagster would next fire a schedule. None if it rejects the expression, or never would."""
    with suppress(ValueError):
        if is_valid_cron_schedule(cron):
            return next(cron_string_iterator(time.time(), cron, "UTC"))
    return None


def open_backfills(instance: dg.DagsterInstance) -> int:
    return len(instance.get_backfills(BulkActionsFilter(statuses=[BulkActionStatus.REQUESTED])))


def unfinished_run_ids(instance: dg.DagsterInstance) -> set[str]:
    return set(instance.get_run_ids(dg.RunsFilter(statuses=list(NOT_FINISHED_STATUSES))))


def version_before(instance: dg.DagsterInstance, asset: dg.AssetKey, key: str, event_id: int) -> str | None:
    """The data version that a partition had at the time of an event."""
    record = instance.get_latest_data_version_record(asset, False, key, before_cursor=event_id)
    return (record.event_log_entry.tags or {}).get(DATA_VERSION_TAG) if record else None


def report_failure(instance: dg.DagsterInstance, asset: dg.AssetKey, key: str, message: str) -> None:
    """Make a partition red. Only a failed run does that, so one is recorded, with this message as its log."""
    status, tags = dg.DagsterRunStatus.FAILURE, {"dagster/partition": key}
    run = instance.add_run(dg.DagsterRun(FAILURE_JOB, tags=tags, status=status, asset_selection={asset}))
    planned = AssetMaterializationPlannedData(asset, partition=key)
    kind = dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED
    instance.report_dagster_event(
        dg.DagsterEvent(kind.value, FAILURE_JOB, event_specific_data=planned), run.run_id
    )
    instance.report_run_failed(run, message)


def failed_ticks(instance: dg.DagsterInstance, since: float) -> Iterator[tuple[str, int, str]]:
    """The name of the sensor or schedule, the tick's number, and its error."""
    for state in instance.all_instigator_state():
        origin, selector = state.instigator_origin_id, state.selector_id
        for tick in instance.get_ticks(origin, selector, after=since, limit=5, statuses=[TickStatus.FAILURE]):
            error = tick.error
            while error and error.cause:
                error = error.cause
            message = (
                error.message.removeprefix("dagster._core.definitions.events.Failure: ") if error else ""
            )
            yield state.instigator_name, tick.tick_id, message.strip()


def report_check(instance: dg.DagsterInstance, partition: str | None, **fields: Any) -> None:
    """Record a check's result outside a run. It counts only if it names the last materialisation."""
    wanted = dg.AssetRecordsFilter(fields["asset_key"], asset_partitions=[partition] if partition else None)
    target = None
    for record in instance.fetch_materializations(wanted, limit=1).records:
        target = AssetCheckEvaluationTargetMaterializationData(
            storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp
        )
    if partition:
        check = dg.AssetCheckKey(fields["asset_key"], fields["check_name"])
        asset_index.forget_runless_check(asset_index.storage_of(instance), check, partition)
    instance.report_runless_asset_event(
        dg.AssetCheckEvaluation(**fields, partition=partition, target_materialization_data=target)
    )


def last_check(instance: dg.DagsterInstance, check: dg.AssetCheckKey) -> dg.AssetCheckEvaluation | None:
    record = instance.get_latest_asset_check_evaluation_record(check)
    return record.evaluation if record and record.status.value != "PLANNED" else None
