"""Make Dagster's history show what the results folder holds, whoever changed that.

Dagster's own "Unsynced" cannot: it leaves a partition green, looks one asset upstream, and never shows in
the graph of partitioned assets. So a partition whose result left the views is wiped, and a check says why.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Any

import dagster as dg

from flowassets.defs import history, internals, metadata, partitions
from flowassets.pipeline import catalog, status
from flowassets.pipeline.case import Case
from flowassets.pipeline.inspection import Inspection
from flowassets.pipeline.status import State, Status
from flowassets.pipeline.task import Summary
from flowassets.results import ResultsFolder, Stage

_MADE, _SEEN = dg.DagsterEventType.ASSET_MATERIALIZATION, dg.DagsterEventType.ASSET_OBSERVATION


def tags(instance: dg.DagsterInstance, spec: dg.AssetSpec, state: State) -> dict[str, str]:
    """For the materialisation of a stored result. An outdated one has another code version than its asset."""
    code_version = "earlier" if state.status is Status.OUTDATED else str(spec.code_version)
    parents = [dep.asset_key for dep in spec.deps]
    return internals.provenance(instance, metadata.data_version(state), code_version, parents)


def tell(
    instance: dg.DagsterInstance, check: dg.AssetCheckKey, passed: bool, text: str, **fields: Any
) -> None:
    """Record the result of an unpartitioned check, if that is news."""
    last = internals.last_check(instance, check)
    if last is None or (last.passed, last.description) != (passed, text):
        fields |= {"passed": passed, "description": text, "metadata": {"finding": text}}
        internals.report_check(instance, None, asset_key=check.asset_key, check_name=check.name, **fields)


def update(instance: dg.DagsterInstance, folder: ResultsFolder, scenarios: Collection[str] = ()) -> None:
    """For these scenarios or else all. Partitions that a run is working on are left to it."""
    with folder.scratch.lock("mirror"):
        mirror, requests = Mirror(instance, folder), catalog.requests(folder)
        busy = {run.tags.get("dagster/partition") for run in history.unfinished_runs(instance)}
        wanted: dict[Stage, set[str | None]] = defaultdict(busy.copy)
        for request in (requests[name] for name in scenarios or requests if name in requests):
            is_used = request.case.is_current(folder, Stage.NETWORK)
            mirror.show_source(request.case, request.inspection, is_used=is_used)
            for partition, state in status.states(folder, request.case).items():
                key = partitions.partition_key(partition.scenario, partition.flow_model)
                if key not in busy and _is_shown(folder, request.case, state):
                    mirror.show(request.case, state)
                    wanted[partition.stage].add(key)
        for stage in Stage.STATISTICS.lineage:
            asset = metadata.stage_key(stage)
            shown = {*mirror.versions(asset, _MADE), *mirror.versions(asset, _SEEN)} - wanted[stage]
            mirror.wipe(
                stage, [key for key in shown if not scenarios or partitions.names(key)[0] in scenarios]
            )


def _is_shown(folder: ResultsFolder, case: Case, state: State) -> bool:
    """Whether a partition has a result in the views, or a reason to have none."""
    if state.result:
        return folder.record(state.partition) == state.result
    return state.status is not Status.MISSING and state.partition.flow_model in (None, *case.flow_models)


class Mirror:
    """Reads the history once, and adds only what it lacks."""

    def __init__(self, instance: dg.DagsterInstance, folder: ResultsFolder) -> None:
        self.instance, self.folder, self.record = instance, folder, instance.report_runless_asset_event
        self.versions = cache(lambda asset, event: internals.data_versions(instance, asset, event))

    def show_source(self, case: Case, inspection: Inspection, *, is_used: bool) -> None:
        """A scenario's observation, and its source network once a stored result rests on that."""
        key = partitions.partition_key(case.name)
        if is_edited := self.versions(metadata.STUDY, _SEEN).get(key) != case.fingerprint:
            version = {internals.DATA_VERSION_TAG: case.fingerprint}
            self.record(dg.AssetObservation(metadata.STUDY, partition=key, tags=version))
        shown = self.versions(metadata.SOURCE, _MADE).get(key)
        if is_used and (is_edited or shown != case.checksum):
            origin = internals.provenance(self.instance, case.checksum, "1", [metadata.STUDY])
            entries = metadata.of_source(case, inspection)
            self.record(dg.AssetMaterialization(metadata.SOURCE, None, entries, key, origin))
        elif shown and is_edited and internals.can_wipe(self.instance):
            self.instance.event_log_storage.wipe_asset_partitions(metadata.SOURCE, [key])

    def show(self, case: Case, state: State) -> None:
        key = partitions.partition_key(case.name, state.partition.flow_model)
        if state.result:
            self._show_result(case, state, key)
        else:
            self._show_absence(state, key)

    def wipe(self, stage: Stage, keys: list[str]) -> None:
        if keys and internals.can_wipe(self.instance):
            for spec in metadata.specs(stage):
                self.instance.event_log_storage.wipe_asset_partitions(spec.key, keys)

    def _show_result(self, case: Case, state: State, key: str) -> None:
        partition, version = state.partition, metadata.data_version(state)
        specs = metadata.specs(partition.stage)
        for spec in (spec for spec in specs if self.versions(spec.key, _MADE).get(key) != version):
            summary = Summary.of(self.folder, partition)
            entries = metadata.of_result(case, partition, summary, spec.key)
            self.record(
                dg.AssetMaterialization(spec.key, None, entries, key, tags(self.instance, spec, state))
            )
            for check in (
                metadata.check_fields(partition.stage, summary.checks, state) if spec is specs[0] else ()
            ):
                internals.report_check(self.instance, key, **check)

    def _show_absence(self, state: State, key: str) -> None:
        stage, asset = state.partition.stage, metadata.stage_key(state.partition.stage)
        version = metadata.data_version(state)
        is_green = key in self.versions(asset, _MADE) and internals.can_wipe(self.instance)
        # A failed run has left its partition red, which a wipe would undo.
        is_red = state.status is Status.FAILED
        if self.versions(asset, _SEEN).get(key) != version or (is_green and not is_red):
            self.wipe(stage, [] if is_red else [key])
            [check] = metadata.check_fields(stage, [], state)
            entries, seen = {str(state.status): state.cause}, {internals.DATA_VERSION_TAG: version}
            self.record(dg.AssetObservation(asset, check["description"], entries, key, seen))
            internals.report_check(self.instance, key, **check)
