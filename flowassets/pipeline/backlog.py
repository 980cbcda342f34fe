"""The work that would bring a case's results up to date."""

from flowassets.pipeline.case import Case
from flowassets.pipeline.status import States, Status
from flowassets.results import Partition, Stage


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
