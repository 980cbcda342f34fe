"""Dagster's event log in one SQLite file, on connections that stay open."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher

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

    def dispose(self) -> None:
        self._watcher.close()
        self._engine.dispose()
