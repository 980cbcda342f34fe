"""How a folder's results stand against what a case asks for, and what a run would compute."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from pydantic import ValidationError

from flowassets.pipeline.case import PLAN_STAGES, Case
from flowassets.pipeline.catalog import Findings
from flowassets.results import Partition, Record, ResultsFolder, Stage
from flowassets.study import Scenario


class Status(StrEnum):
    CURRENT = "current"
    OUTDATED = "outdated"
    STALE = "stale"
    DAMAGED = "damaged"
    FAILED = "failed"
    MISSING = "missing"


@dataclass(frozen=True)
class State:
    partition: Partition
    status: Status
    cause: str = ""
    result: Record | None = None
    """Its record, if it is current or outdated."""

    def is_due(self, *, outdated: bool = False) -> bool:
        """Whether a run computes it. Statistics cost no solve, so theirs always follow the release."""
        if self.result is None:
            return True
        is_derived = self.partition.stage is Stage.STATISTICS and bool(self.result.changes_since)
        return is_derived or (outdated and self.status is Status.OUTDATED)


States = dict[Partition, State]


def states(folder: ResultsFolder, case: Case, findings: Findings | None = None) -> States:
    """Of the partitions that are asked for or stored, each after its upstream. Changes nothing."""
    stored = (record.partition for record in folder.records(case.name))
    return of(folder, case, [*case.partitions(), *filter(case.knows, stored)], findings)


def of(
    folder: ResultsFolder, case: Case, partitions: list[Partition], findings: Findings | None = None
) -> States:
    """Of these partitions, and of those that they are computed from."""
    found: States = {}
    for partition in dict.fromkeys(source for last in partitions for source in last.lineage):
        upstream = found[partition.upstream] if partition.upstream else None
        found[partition] = _state(folder, case, partition, upstream, findings or {})
    return found


def of_plan(states: States, flow_model: str) -> State:
    """The state that speaks for a plan: the first stage without a result, or else the last."""
    network, *stages = (s for p, s in states.items() if p.flow_model in (None, flow_model))
    if network.status in (Status.DAMAGED, Status.FAILED):
        return network
    stages = [state for state in stages if state.partition.stage in PLAN_STAGES]
    return next((state for state in stages if state.result is None), stages[-1])


def due(case: Case, states: States, *, force: bool = False, outdated: bool = False) -> list[Partition]:
    """The partitions that a run computes, each after the one it is computed from."""
    network = states[case.partition(Stage.NETWORK)]
    # A new network would withdraw the plans of flow models that this run does not make again.
    spared = any(s.result and p.flow_model not in (None, *case.flow_models) for p, s in states.items())
    if spared and network.status is Status.OUTDATED:
        outdated = False
    renews = not spared and (force or network.is_due(outdated=outdated))
    found = [network.partition] if renews or network.is_due() else []
    # The plans of a damaged network stay, since it comes out the same again.
    replaced = set(found) if force or network.status is not Status.DAMAGED else set()
    for partition in case.partitions()[1:]:
        if force or partition.upstream in replaced or states[partition].is_due(outdated=outdated):
            found.append(partition)
            replaced.add(partition)
    return found


def _state(
    folder: ResultsFolder, case: Case, partition: Partition, upstream: State | None, findings: Findings
) -> State:
    key, record = case.key(partition), folder.record(partition)
    result = record if folder.is_current(partition, key) else _restorable(folder, partition, key, upstream)
    if result:
        own = [findings[partition]] if partition in findings else result.changes_since
        inherited = upstream.cause if upstream and upstream.result else None
        cause = "; ".join(filter(None, [inherited, *own]))
        return State(partition, Status.OUTDATED if cause else Status.CURRENT, cause, result)
    if record and record.key != key:
        unnamed = "the test's network changed" if partition.stress_test in case.test_checksums else None
        return State(
            partition, Status.STALE, ", ".join(_edits(record, case)) or unnamed or "its settings changed"
        )
    if folder.is_damaged(partition):
        directory = folder.path / partition.directory
        files = (found.file.name for found in folder.damage(case.name) if found.file.parent == directory)
        return State(partition, Status.DAMAGED, f"{', '.join(files)} is missing or cut short")
    if record is None:
        return State(partition, Status.MISSING)
    if record.status == "failed":
        return State(partition, Status.FAILED, record.error or "")
    return State(partition, Status.STALE, "a stage before it was computed again")


def _restorable(
    folder: ResultsFolder, partition: Partition, key: str, upstream: State | None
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
        yield f"{name} changed" + ("" if name == "extra_functionality" else f" from {before} to {after}")
