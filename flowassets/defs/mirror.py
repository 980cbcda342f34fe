"""Make Dagster's history show what the results folder holds, whoever changed that.

Dagster's own "Unsynced" cannot: it leaves a partition green, looks one asset upstream, and never shows in
the graph of partitioned assets. So a partition whose result left the views is wiped, and a check says why.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Any

import dagster as dg

from flowassets.defs import graph, history, internals, metadata, partitions
from flowassets.defs.metadata import Standing
from flowassets.pipeline import catalog, status
from flowassets.pipeline.case import Case
from flowassets.pipeline.status import State, Status
from flowassets.results import ResultsFolder, Stage

_MADE, _SEEN = dg.DagsterEventType.ASSET_MATERIALIZATION, dg.DagsterEventType.ASSET_OBSERVATION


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
            for standing in _standings(folder, request.case):
                if standing.key not in busy:
                    mirror.show(standing)
                    wanted[standing.stage].add(standing.key)
        for stage in Stage:
            asset = graph.stage_key(stage)
            shown = {*mirror.versions(asset, _MADE), *mirror.versions(asset, _SEEN)} - wanted[stage]
            mirror.wipe(
                stage, [key for key in shown if not scenarios or partitions.names(key)[0] in scenarios]
            )


def _standings(folder: ResultsFolder, case: Case) -> list[Standing]:
    """Of the partitions that have a result in the views, or a reason to have none."""
    asked, grouped = set(case.partitions()), defaultdict[object, list[State]](list)
    for partition, state in status.states(folder, case).items():
        if folder.record(partition) == state.result if state.result else partition in asked:
            grouped[partition.stage, partition.flow_model].append(state)
    begun = (states for states in grouped.values() if any(s.status is not Status.MISSING for s in states))
    return [Standing(folder, case, states) for states in begun]


class Mirror:
    """Reads the history once, and adds only what it lacks."""

    def __init__(self, instance: dg.DagsterInstance, folder: ResultsFolder) -> None:
        self.instance, self.folder, self.record = instance, folder, instance.report_runless_asset_event
        self.versions = cache(lambda asset, event: internals.data_versions(instance, asset, event))

    def show_source(self, case: Case, inspection: catalog.Inspection, *, is_used: bool) -> None:
        """A scenario's observation, and its source network once a stored result rests on that."""
        key = partitions.partition_key(case.name)
        if is_edited := self.versions(graph.STUDY, _SEEN).get(key) != case.fingerprint:
            version = {internals.DATA_VERSION_TAG: case.fingerprint}
            self.record(dg.AssetObservation(graph.STUDY, partition=key, tags=version))
        shown = self.versions(graph.SOURCE, _MADE).get(key)
        if is_used and (is_edited or shown != case.checksum):
            origin = internals.provenance(self.instance, case.checksum, "1", [graph.STUDY])
            entries = metadata.of_source(case, inspection)
            self.record(dg.AssetMaterialization(graph.SOURCE, None, entries, key, origin))
        elif shown and is_edited and internals.can_wipe(self.instance):
            self.instance.event_log_storage.wipe_asset_partitions(graph.SOURCE, [key])

    def show(self, standing: Standing) -> None:
        asset, key, state = graph.stage_key(standing.stage), standing.key, standing.state
        if state.result:
            specs = graph.specs(standing.stage)
            news = [spec for spec in specs if self.versions(spec.key, _MADE).get(key) != standing.version]
            for spec in news:
                entries, tags = standing.metadata(spec), standing.tags(self.instance, spec)
                self.record(dg.AssetMaterialization(spec.key, None, entries, key, tags))
            is_news = specs[0] in news
        else:
            # A failed run has left its partition red, which a wipe would undo.
            is_red = state.status is Status.FAILED
            is_green = key in self.versions(asset, _MADE) and internals.can_wipe(self.instance) and not is_red
            if is_news := is_green or self.versions(asset, _SEEN).get(key) != standing.version:
                self.wipe(standing.stage, [] if is_red else [key])
                entries, seen = (
                    {str(state.status): state.cause},
                    {internals.DATA_VERSION_TAG: standing.version},
                )
                self.record(dg.AssetObservation(asset, standing.finding, entries, key, seen))
        for check in standing.checks() if is_news else ():
            internals.report_check(self.instance, key, **check)

    def wipe(self, stage: Stage, keys: list[str]) -> None:
        if keys and internals.can_wipe(self.instance):
            for spec in graph.specs(stage):
                self.instance.event_log_storage.wipe_asset_partitions(spec.key, keys)
