"""What Dagster's history shows of each asset's partitions, and how to make it forget.

Dagster offers neither for many partitions at once, nor any way to make one count as missing again. All its
SQL storages have the same tables, so this works on SQLite and on Postgres.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import dagster as dg
import sqlalchemy as sa
from dagster._core.definitions.data_version import DATA_VERSION_TAG
from dagster._core.storage.event_log import SqlEventLogStorage, schema

_EVENTS, _TAGS = schema.SqlEventLogStorageTable, schema.AssetEventTagsTable
_CHECKS, _ASSETS = schema.AssetCheckExecutionsTable, schema.AssetKeyTable
_MATERIALISED, _OBSERVED, _PLANNED = (
    "ASSET_MATERIALIZATION",
    "ASSET_OBSERVATION",
    "ASSET_MATERIALIZATION_PLANNED",
)


class Event(NamedTuple):
    id: int
    run_id: str
    """Empty for an event that was recorded outside a run."""
    version: str | None


class CheckResult(NamedTuple):
    passed: bool
    description: str | None
    materialisation_id: int | None
    """A result counts only if this is the partition's last."""


@dataclass
class Shown:
    """The last events of one partition of one asset."""

    materialisation: Event | None = None
    observation: Event | None = None
    planned: Event | None = None
    checks: dict[str, CheckResult] = field(default_factory=dict)
    checking_runs: set[str] = field(default_factory=set)
    """The runs that planned a check and have given no result for it."""

    @property
    def version(self) -> str | None:
        return self.materialisation.version if self.materialisation else None

    @property
    def attempt(self) -> Event | None:
        """A run's plan to materialise it, if nothing has come of that. A failed run makes it red."""
        is_fulfilled = self.planned and self.materialisation and self.planned.id < self.materialisation.id
        return None if is_fulfilled else self.planned

    @property
    def last_id(self) -> int:
        events = (self.materialisation, self.observation, self.planned)
        return max((event.id for event in events if event), default=0)


Index = defaultdict[dg.AssetKey, defaultdict[str | None, Shown]]


def storage_of(instance: dg.DagsterInstance) -> SqlEventLogStorage:
    return cast(SqlEventLogStorage, instance.event_log_storage)


def read(storage: SqlEventLogStorage, assets: Iterable[dg.AssetKey]) -> Index:
    """By asset and partition."""
    keys = {asset.to_string(): asset for asset in assets}
    with storage.index_connection() as connection:
        events = connection.execute(_last_events(keys)).all()
        checks = connection.execute(_last_checks(keys)).all()
    index: Index = defaultdict(lambda: defaultdict(Shown))
    fields = {_MATERIALISED: "materialisation", _OBSERVED: "observation", _PLANNED: "planned"}
    for asset, partition, kind, *event in events:
        setattr(index[keys[asset]][partition], fields[kind], Event(*event))
    for row in checks:
        shown = index[keys[row.asset_key]][row.partition]
        if row.execution_status == "PLANNED":
            shown.checking_runs.add(row.run_id)
        else:
            entry = dg.deserialize_value(row.evaluation_event, dg.EventLogEntry)
            result = entry.get_dagster_event().asset_check_evaluation_data
            target = row.materialization_event_storage_id
            shown.checks[row.check_name] = CheckResult(result.passed, result.description, target)
    return index


def forget_attempts(storage: SqlEventLogStorage, asset: dg.AssetKey, key: str | None, shown: Shown) -> None:
    """Make a partition look as it did after its last materialisation."""
    since = shown.materialisation.id if shown.materialisation else 0
    attempts = (_EVENTS.c.dagster_event_type == _PLANNED) & _EVENTS.c.id.between(since, shown.last_id)
    _detach(storage, asset, (_EVENTS.c.partition == key) & attempts)


def forget(
    storage: SqlEventLogStorage,
    asset: dg.AssetKey,
    key: str | None,
    *,
    up_to: int | None = None,
    except_run: str | None = None,
) -> None:
    """Make a partition count as missing. Its runs keep their events."""
    events, checks = _EVENTS.c.partition == key, _CHECKS.c.partition == key
    if up_to is not None:
        # A run may have been launched since the caller looked.
        events, checks = events & (_EVENTS.c.id <= up_to), checks & (_CHECKS.c.execution_status != "PLANNED")
    if except_run:
        events, checks = events & (_EVENTS.c.run_id != except_run), checks & (_CHECKS.c.run_id != except_run)
    _detach(storage, asset, events)
    with storage.index_connection() as connection:
        connection.execute(_CHECKS.delete().where(_CHECKS.c.asset_key == asset.to_string(), checks))


def forget_planned_checks(storage: SqlEventLogStorage, run_ids: Collection[str]) -> None:
    """The checks that ended runs never came to would hide the results before them."""
    with storage.index_connection() as connection:
        planned = (_CHECKS.c.execution_status == "PLANNED") & _CHECKS.c.run_id.in_(run_ids)
        connection.execute(_CHECKS.delete().where(planned))


def forget_runless_check(storage: SqlEventLogStorage, check: dg.AssetCheckKey, key: str) -> None:
    """A unique index lets a partition have only one result of a check that belongs to no run."""
    row = {"asset_key": check.asset_key.to_string(), "check_name": check.name, "run_id": "", "partition": key}
    with storage.index_connection() as connection:
        connection.execute(_CHECKS.delete().filter_by(**row))


def clear_colours(storage: SqlEventLogStorage, assets: Iterable[dg.AssetKey]) -> None:
    """The webserver caches which partitions are green and red, and only ever adds to that."""
    names = [asset.to_string() for asset in assets]
    with storage.index_connection() as connection:
        connection.execute(
            _ASSETS.update().where(_ASSETS.c.asset_key.in_(names)).values(cached_status_data=None)
        )


def _detach(storage: SqlEventLogStorage, asset: dg.AssetKey, condition: sa.ColumnElement[bool]) -> None:
    own = _EVENTS.c.asset_key == asset.to_string()
    with storage.index_connection() as connection:
        connection.execute(
            _TAGS.delete().where(_TAGS.c.event_id.in_(sa.select(_EVENTS.c.id).where(own, condition)))
        )
        connection.execute(_EVENTS.update().where(own, condition).values(asset_key=None, partition=None))
    last = next(map(dg.serialize_value, storage.fetch_materializations(asset, limit=1).records), None)
    runs = sa.select(_EVENTS.c.run_id).where(own, _EVENTS.c.dagster_event_type.in_([_MATERIALISED, _PLANNED]))
    last_run = runs.order_by(_EVENTS.c.id.desc()).limit(1).scalar_subquery()
    with storage.index_connection() as connection:
        row = _ASSETS.update().where(_ASSETS.c.asset_key == asset.to_string())
        connection.execute(
            row.values(last_materialization=last, last_run_id=last_run, cached_status_data=None)
        )


def _last_events(assets: Collection[str]) -> sa.Select:
    events = _EVENTS.c
    is_kept = _ASSETS.c.wipe_timestamp.is_(None) | (events.timestamp > _ASSETS.c.wipe_timestamp)
    last = (
        sa.select(sa.func.max(events.id).label("id"))
        .join_from(_EVENTS, _ASSETS, events.asset_key == _ASSETS.c.asset_key)
        .where(
            events.asset_key.in_(assets), events.dagster_event_type.in_([_MATERIALISED, _OBSERVED, _PLANNED])
        )
        .where(is_kept)
        .group_by(events.asset_key, events.partition, events.dagster_event_type)
        .subquery()
    )
    return (
        sa.select(events.asset_key, events.partition, events.dagster_event_type)
        .add_columns(events.id, events.run_id, _TAGS.c.value)
        .join_from(last, _EVENTS, events.id == last.c.id)
        .outerjoin(_TAGS, (_TAGS.c.event_id == events.id) & (_TAGS.c.key == DATA_VERSION_TAG))
    )


def _last_checks(assets: Collection[str]) -> sa.Select:
    """The last result of each check and partition, and all that are only planned."""
    checks = _CHECKS.c
    is_planned = checks.execution_status == "PLANNED"
    last = sa.select(sa.func.max(checks.id)).where(~is_planned)
    last = last.group_by(checks.asset_key, checks.check_name, checks.partition)
    return sa.select(_CHECKS).where(checks.asset_key.in_(assets), is_planned | checks.id.in_(last))
