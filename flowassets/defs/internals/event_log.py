"""Dagster's event log in one SQLite file: its connections stay open, and partitions can be wiped."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher

from flowassets.defs.internals import asset_index

BUSY_SECONDS = 60


class EventLog(ConsolidatedSqliteEventLogStorage):
    """Dagster's own makes an engine and compiles its SQL for each event, which dominates a small run."""

    @cached_property
    def _engine(self) -> sqlalchemy.Engine:
        engine = sqlalchemy.create_engine(
            self._conn_string, max_overflow=-1, connect_args={"timeout": BUSY_SECONDS}
        )
        # With a write-ahead log this risks the last events in a power cut, but never the file.
        sqlalchemy.event.listen(
            engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = NORMAL")
        )
        return engine

    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        with self._connect() as connection:
            return sqlalchemy.inspect(connection).has_table(table_name)

    # Open connections write to the log beside the file, so watching the file itself would miss events.
    @cached_property
    def _watcher(self) -> SqlPollingEventWatcher:
        return SqlPollingEventWatcher(self)

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._watcher.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._watcher.unwatch_run(run_id, handler)

    def wipe_asset_partitions(self, asset_key: dg.AssetKey, partition_keys: Sequence[str]) -> None:
        for key in partition_keys:
            asset_index.forget(self, asset_key, key)

    def dispose(self) -> None:
        self._watcher.close()
        self._engine.dispose()
