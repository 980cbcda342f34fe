"""The state of each result against what a case asks for, and what a run would compute.

`_state` alone decides a state. Commands, runs and Dagster's history all take it from there.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from pydantic import ValidationError

from flowassets.pipeline.case import Case
from flowassets.results import Partition, Record, ResultsFolder, Stage
from flowassets.results.stages import PLAN_STAGES
from flowassets.study import Scenario


class ResultStatus(StrEnum):
    CURRENT = "current"
    OUTDATED = "outdated"
    STALE = "stale"
    DAMAGED = "damaged"
    FAILED = "failed"
    MISSING = "missing"


@dataclass(frozen=True)
class ResultState:
    partition: Partition
    status: ResultStatus
    cause: str = ""
    result: Record | None = None
    """Its record, if it is current or outdated."""
    is_in_views: bool = False
    """The views follow an edit only when its case is adopted. Until then they may differ from the state."""

    def is_due(self, *, outdated: bool = False) -> bool:
        """Whether a run computes it. Statistics cost no solve, so theirs always follow the release."""
        if self.result is None:
            return True
        is_derived = self.partition.stage is Stage.STATISTICS and bool(self.result.changes_since)
        return is_derived or (outdated and self.status is ResultStatus.OUTDATED)


States = dict[Partition, ResultState]


def states(folder: ResultsFolder, case: Case) -> States:
    """Of the partitions that are asked for or stored, each after its upstream. Changes nothing."""
    stored = (record.partition for record in folder.records(case.name))
    return _states(folder, case, [*case.partitions(), *stored])


def of(folder: ResultsFolder, case: Case, partition: Partition) -> ResultState:
    return _states(folder, case, [partition])[partition]


def _states(folder: ResultsFolder, case: Case, partitions: list[Partition]) -> States:
    found: States = {}
    for partition in dict.fromkeys(source for last in partitions for source in last.lineage):
        upstream = found[partition.upstream] if partition.upstream else None
        found[partition] = _state(folder, case, partition, upstream)
    return found


def of_plan(states: States, flow_model: str) -> ResultState:
    """The state that speaks for a plan: the first stage without a result, or else the last."""
    network, *stages = (s for p, s in states.items() if p.flow_model in (None, flow_model))
    if network.status in (ResultStatus.DAMAGED, ResultStatus.FAILED):
        return network
    stages = [state for state in stages if state.partition.stage in PLAN_STAGES]
    return next((state for state in stages if state.result is None), stages[-1])


def due(case: Case, states: States, *, force: bool = False, outdated: bool = False) -> list[Partition]:
    """The partitions that a run computes, each after the one it is computed from."""
    network = states[case.partition(Stage.NETWORK)]
    # A new network would withdraw the plans of flow models that this run does not make again.
    spared = any(s.result and p.flow_model not in (None, *case.flow_models) for p, s in states.items())
    if spared and network.status is ResultStatus.OUTDATED:
        outdated = False
    renews = not spared and (force or network.is_due(outdated=outdated))
    found = [network.partition] if renews or network.is_due() else []
    # The plans of a damaged network stay, since it comes out the same again.
    replaced = set(found) if force or network.status is not ResultStatus.DAMAGED else set()
    for partition in case.partitions()[1:]:
        if force or partition.upstream in replaced or states[partition].is_due(outdated=outdated):
            found.append(partition)
            replaced.add(partition)
    return found


def _state(
    folder: ResultsFolder, case: Case, partition: Partition, upstream: ResultState | None
) -> ResultState:
    key, record = case.key(partition), folder.record(partition)
    result = record if folder.is_current(partition, key) else _restorable(folder, partition, key, upstream)
    if result:
        inherited = upstream.cause if upstream and upstream.result else None
        cause = "; ".join(filter(None, [inherited, *result.changes_since]))
        status = ResultStatus.OUTDATED if cause else ResultStatus.CURRENT
        return ResultState(partition, status, cause, result, is_in_views=result is record)
    if record and not key:
        return ResultState(
            partition,
            ResultStatus.STALE,
            "it is no longer in the study",
            is_in_views=record.status != "stale",
        )
    if record and record.key != key:
        unnamed = "the test's network changed" if partition.stress_test in case.test_checksums else None
        unnamed = unnamed or ("the busmap changed" if case.busmap_checksum else None)
        cause = ", ".join(_edits(record, case)) or unnamed or "its settings changed"
        return ResultState(partition, ResultStatus.STALE, cause, is_in_views=record.status != "stale")
    if damage := folder.damage_of(partition):
        return ResultState(
            partition, ResultStatus.DAMAGED, ", ".join(f"{d.file.name} {d.cause}" for d in damage)
        )
    if record is None:
        return ResultState(partition, ResultStatus.MISSING)
    if record.status == "failed":
        return ResultState(partition, ResultStatus.FAILED, record.error or "")
    return ResultState(partition, ResultStatus.STALE, "a stage before it was computed again")


def _restorable(
    folder: ResultsFolder, partition: Partition, key: str, upstream: ResultState | None
) -> Record | None:
    """A withdrawn result that comes back because an edit was undone."""
    kept = folder.withdrawn(partition)
    based_on = upstream and upstream.result and upstream.result.revision
    return kept if kept and (kept.key, kept.based_on) == (key, based_on) else None


def _edits(record: Record, case: Case) -> Iterator[str]:
    """What has changed since a record was written, among all that its result depends on."""
    if record.input_checksum != case.checksum:
        yield "the network changed"
    try:
        earlier = case.model_copy(update={"scenario": Scenario.model_validate_json(record.settings)})
    except ValidationError:
        return
    then, now = earlier.settings(record.partition), case.settings(record.partition)
    for name in sorted(name for name in then | now if then.get(name) != now.get(name)):
        before, after = (values.get(name, "its default") for values in (then, now))
        if name.rpartition(".")[2] == "changes":
            yield f"{name} were edited"
        else:
            yield f"{name} changed" + ("" if name == "extra_functionality" else f" from {before} to {after}")
