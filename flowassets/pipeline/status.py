"""How a folder's results stand against what a case asks for. The terminal and Dagster both show this."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from pydantic import ValidationError

from flowassets.pipeline.case import Case
from flowassets.pipeline.review import Findings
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
    """The network, then the stages of each flow model that is listed or stored. Changes nothing."""
    found: States = {}
    for partition in case.partitions(also={record.flow_model for record in folder.records(case.name)}):
        upstream = found[partition.upstream] if partition.upstream else None
        found[partition] = _state(folder, case, partition, upstream, findings or {})
    return found


def of(folder: ResultsFolder, case: Case, partition: Partition) -> State:
    upstream = of(folder, case, partition.upstream) if partition.upstream else None
    return _state(folder, case, partition, upstream, {})


def of_plan(states: States, flow_model: str) -> State:
    """The state that speaks for a plan: the first stage without a result, or else the last."""
    network, *stages = (s for p, s in states.items() if p.flow_model in (None, flow_model))
    if network.status in (Status.DAMAGED, Status.FAILED):
        return network
    return next((state for state in stages if state.result is None), stages[-1])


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
        return State(partition, Status.STALE, ", ".join(_edits(record, case)) or "its settings changed")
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
