"""Compare what Dagster's history shows with what the results folder holds, and repair every difference.

Dagster's own "Unsynced" would not do for stale results: it leaves a partition green, looks one asset
upstream, and never shows in the graph of partitioned assets. So a partition without a result is made to
count as missing or failed, and an observation and a check say why.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import dagster as dg

from flowassets.defs import graph, input_errors, internals, partitions, states
from flowassets.defs.internals import asset_index
from flowassets.defs.internals.asset_index import CheckResult, Event, Shown
from flowassets.defs.states import PartitionState
from flowassets.pipeline import catalog, keys, status
from flowassets.pipeline.case import Case
from flowassets.pipeline.status import ResultState, ResultStatus
from flowassets.results import ResultsFolder, Stage


def update(instance: dg.DagsterInstance, folder: ResultsFolder, scenarios: Collection[str] = ()) -> None:
    """For these scenarios, or else all. Partitions that a run is working on are left to it."""
    with folder.scratch.lock("mirror"):
        # The history is read first: a run that ends in between then still counts as under way.
        mirror = Mirror(instance, graph.partitioned_assets())
        requests, errors = catalog.requests(folder), input_errors.read(folder)
        removed = folder.removed_scenarios()
        for name in scenarios or requests | errors:
            if name in errors:
                key = partitions.partition_key(name)
                mirror.show(PartitionState([graph.SOURCE_SPEC], key, ResultStatus.FAILED, errors[name]))
            if name not in requests:
                continue
            case = requests[name].case
            stages = list(_stages(folder, case))
            source = PartitionState.of_source(case, requests[name].inspection)
            if name in removed:
                source, *stages = (_as_removed(state, removed[name]) for state in (source, *stages))
            if name not in errors:
                mirror.show_source(source, stages)
            for state in stages:
                mirror.show(state)
        mirror.forget_the_rest(scenarios)


def tell(
    instance: dg.DagsterInstance,
    check: dg.AssetCheckKey,
    passed: bool,
    text: str,
    severity: dg.AssetCheckSeverity,
) -> None:
    """Record the result of an unpartitioned check, unless Dagster shows it already."""
    mirror = Mirror(instance, [check.asset_key])
    shown = mirror.index[check.asset_key][None]
    target = shown.materialisation
    if shown.checks.get(check.name) != CheckResult(passed, text, target.id if target else None):
        fields = {"passed": passed, "description": text, "metadata": {"finding": text}, "severity": severity}
        internals.report_check(instance, None, asset_key=check.asset_key, check_name=check.name, **fields)


def _stages(folder: ResultsFolder, case: Case) -> Iterator[PartitionState]:
    """Those that have a result in the views, or that are asked for and have a reason to lack one."""
    asked, grouped = set(case.partitions()), defaultdict[object, list[ResultState]](list)
    for partition, state in status.states(folder, case).items():
        if state.is_in_views if state.result else partition in asked:
            grouped[partition.stage, partition.flow_model].append(state)
    for group in grouped.values():
        if any(state.status is not ResultStatus.MISSING for state in group):
            yield PartitionState.of_stage(folder, case, group)


def _as_removed(state: PartitionState, cause: str) -> PartitionState:
    checks = [states.up_to_date(ResultStatus.STALE, cause)] if state.checks else []
    return PartitionState(state.specs, state.key, ResultStatus.STALE, cause, checks=checks)


class Mirror:
    """Reads the history of some assets once, and changes only what differs."""

    def __init__(self, instance: dg.DagsterInstance, assets: Collection[dg.AssetKey]) -> None:
        self.instance, self.storage, self.assets = instance, asset_index.storage_of(instance), assets
        self._seen: set[tuple[dg.AssetKey, str | None]] = set()
        # Runs that were under way before the history was read count as such, even if they have ended since.
        self._under_way = internals.unfinished_run_ids(instance)
        self.index = asset_index.read(self.storage, assets)
        self._under_way |= internals.unfinished_run_ids(instance)
        everything = (shown for of_asset in self.index.values() for shown in of_asset.values())
        if ended := {run for shown in everything for run in shown.checking_runs} - self._under_way:
            asset_index.forget_planned_checks(self.storage, ended)

    def show_source(self, source: PartitionState, stages: list[PartitionState]) -> None:
        """A source network stands for its scenario's input: after an edit it waits for a run too.

        "Materialize all" looks for missing partitions there alone.
        """
        key, shown = source.key, self.index[graph.SOURCE][source.key]
        self._seen.add((graph.STUDY, key))
        observed = self.index[graph.STUDY][key].observation
        if is_edited := source.has_result and (observed is None or observed.version != source.version):
            self._observe(graph.STUDY, key, source.version)
        if source.has_result and shown.version != source.version:
            due = [state for state in stages if state.status in (ResultStatus.STALE, ResultStatus.DAMAGED)]
            if due:
                source = replace(source, status=due[0].status, cause=due[0].cause)
            elif not (stages and stages[0].asset == graph.stage_key(Stage.NETWORK) and stages[0].has_result):
                source = replace(source, status=ResultStatus.MISSING)
        self.show(source, anew=is_edited)

    def show(self, state: PartitionState, *, anew: bool = False) -> None:
        self._seen.update((spec.key, state.key) for spec in state.specs)
        if any(self._is_busy(self.index[spec.key][state.key]) for spec in state.specs):
            return
        if state.has_result:
            for spec in state.specs:
                self._show_result(state, spec, anew)
        else:
            self._show_absence(state)
        shown = self.index[state.asset][state.key]
        target = shown.materialisation.id if shown.materialisation else None
        for check in state.checks:
            if shown.checks.get(check.name) != CheckResult(check.passed, check.finding, target):
                internals.report_check(self.instance, state.key, **states.check_fields(state.asset, check))

    def forget_attempts(self, asset: dg.AssetKey, key: str | None) -> None:
        """A run that failed or was cancelled takes nothing from the result that is stored."""
        shown = self.index[asset][key]
        if shown.attempt and not self._is_busy(shown):
            asset_index.forget_attempts(self.storage, asset, key, shown)

    def forget_the_rest(self, scenarios: Collection[str]) -> None:
        """Whatever else is shown of these scenarios, or of any, has nothing in the folder behind it."""
        for asset in self.assets:
            for key in [key for key in self.index[asset] if key and (asset, key) not in self._seen]:
                is_concerned = not scenarios or partitions.names(key)[0] in scenarios
                if is_concerned and not self._is_busy(self.index[asset][key]):
                    self._forget(asset, key)
        asset_index.clear_colours(self.storage, self.assets)

    def _show_result(self, state: PartitionState, spec: dg.AssetSpec, anew: bool) -> None:
        shown = self.index[spec.key][state.key]
        self.forget_attempts(spec.key, state.key)
        if anew or shown.version != state.version or self._looks_unsynced(spec, state.key):
            tags = {internals.DATA_VERSION_TAG: state.version}
            event = dg.AssetMaterialization(spec.key, None, state.metadata[spec.key], state.key, tags)
            self.instance.report_runless_asset_event(event)
            shown.materialisation = Event(self.storage.get_maximum_record_id() or 0, "", state.version)

    def _show_absence(self, state: PartitionState) -> None:
        for spec in state.specs[1:]:
            self._forget(spec.key, state.key)
        if state.status is ResultStatus.MISSING and not state.checks:
            self._forget(state.asset, state.key)
            return
        shown, version = self.index[state.asset][state.key], keys.digest(state.finding)
        attempt, observation = shown.attempt, shown.observation
        run = self.instance.get_run_by_id(attempt.run_id) if attempt else None
        is_red, wants_red = bool(run and run.is_failure), state.status is ResultStatus.FAILED
        has_colour = not shown.materialisation and (is_red if wants_red else not attempt)
        if has_colour and observation and observation.version == version:
            return
        # A run that has failed since the last look has the reason in its log.
        is_explained = (
            wants_red and is_red and attempt and attempt.id > (observation.id if observation else 0)
        )
        self._forget(state.asset, state.key, except_run=run.run_id if run and is_explained else None)
        if wants_red and not is_explained:
            internals.report_failure(self.instance, state.asset, state.key, state.cause)
        self._observe(state.asset, state.key, version, state.finding, {str(state.status): state.cause})

    def _looks_unsynced(self, spec: dg.AssetSpec, key: str) -> bool:
        """Dagster goes by the order of events where it lacks a run's record of the versions of its inputs."""
        own = self.index[spec.key][key].materialisation
        for parent in (dep.asset_key for dep in spec.deps):
            parent_key = graph.partition_of(parent, key)
            newest = self.index[parent][parent_key].materialisation
            if own and newest and newest.id > own.id:
                if not own.run_id:
                    return True
                if internals.version_before(self.instance, parent, parent_key, own.id) != newest.version:
                    return True
        return False

    def _is_busy(self, shown: Shown) -> bool:
        runs = shown.checking_runs | ({shown.attempt.run_id} if shown.attempt else set())
        return bool(runs & self._under_way)

    def _forget(self, asset: dg.AssetKey, key: str, except_run: str | None = None) -> None:
        shown = self.index[asset].pop(key, Shown())
        if shown.last_id or shown.checks:
            asset_index.forget(self.storage, asset, key, up_to=shown.last_id, except_run=except_run)

    def _observe(
        self,
        asset: dg.AssetKey,
        key: str,
        version: str,
        text: str | None = None,
        metadata: dict | None = None,
    ) -> None:
        tags = {internals.DATA_VERSION_TAG: version}
        self.instance.report_runless_asset_event(dg.AssetObservation(asset, text, metadata, key, tags))
