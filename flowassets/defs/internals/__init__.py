"""Every use of a private part of Dagster is in this package."""

import logging
import time
from collections.abc import Iterable, Sequence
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
from dagster._core.execution.backfill import BulkActionsFilter, BulkActionStatus
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log import SqlEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable
from dagster._serdes import ConfigurableClassData
from dagster._utils.schedules import cron_string_iterator, is_valid_cron_schedule

from flowassets.defs.internals.event_log import EventLog

DATA_VERSION_TAG = data_version.DATA_VERSION_TAG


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


def data_versions(
    instance: dg.DagsterInstance, asset: dg.AssetKey, event: dg.DagsterEventType
) -> dict[str, str]:
    """By partition, the data version of an asset's last event of a kind."""
    tags = instance.event_log_storage.get_latest_tags_by_partition(asset, event, [DATA_VERSION_TAG])
    return {partition: found[DATA_VERSION_TAG] for partition, found in tags.items()}


def provenance(
    instance: dg.DagsterInstance, version: str, code_version: str, parents: Iterable[dg.AssetKey]
) -> dict[str, str]:
    """The tags of a materialisation that rests on its parents as they are now."""
    now = str(instance.event_log_storage.get_maximum_record_id() or data_version.NULL_EVENT_POINTER)
    tags = {
        DATA_VERSION_TAG: version,
        data_version.DATA_VERSION_IS_USER_PROVIDED_TAG: "true",
        data_version.CODE_VERSION_TAG: code_version,
    }
    for parent in parents:
        # Of a partitioned parent, Dagster compares the events before and after the pointer.
        tags[data_version.get_input_event_pointer_tag(parent)] = now
        tags[data_version.get_input_data_version_tag(parent)] = data_version.DEFAULT_DATA_VERSION.value
    return tags


def can_wipe(instance: dg.DagsterInstance) -> bool:
    """Whether single partitions can be made to count as missing. Dagster's own event logs refuse that."""
    return isinstance(instance.event_log_storage, EventLog)


def report_check(instance: dg.DagsterInstance, partition: str | None, **fields: Any) -> None:
    """Record a check's result outside a run. It counts only if it names the last materialisation."""
    wanted = dg.AssetRecordsFilter(fields["asset_key"], asset_partitions=[partition] if partition else None)
    target = None
    for record in instance.fetch_materializations(wanted, limit=1).records:
        target = AssetCheckEvaluationTargetMaterializationData(
            storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp
        )
    if partition and isinstance(storage := instance.event_log_storage, SqlEventLogStorage):
        # A unique index lets a partition have only one result of a check that belongs to no run.
        row = {"asset_key": wanted.asset_key.to_string(), "check_name": fields["check_name"], "run_id": ""}
        with storage.index_connection() as connection:
            connection.execute(AssetCheckExecutionsTable.delete().filter_by(**row, partition=partition))
    instance.report_runless_asset_event(
        dg.AssetCheckEvaluation(**fields, partition=partition, target_materialization_data=target)
    )


def last_check(instance: dg.DagsterInstance, check: dg.AssetCheckKey) -> dg.AssetCheckEvaluation | None:
    record = instance.get_latest_asset_check_evaluation_record(check)
    return record.evaluation if record and record.status.value != "PLANNED" else None
