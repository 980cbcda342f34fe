"""A scenario tied to the content that its network had at one moment."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from flowassets import grid
from flowassets.pipeline import keys
from flowassets.planning import FLOW_MODELS
from flowassets.results import Partition, ResultsFolder, Stage
from flowassets.study import InputError, Problem, Scenario
from flowassets.study.settings import Download

PLAN_STAGES = (Stage.SOLUTION, Stage.AC_FLOW, Stage.STATISTICS)


class Case(BaseModel):
    """All that is needed to say which results are wanted, and whether those stored are the ones."""

    model_config = ConfigDict(frozen=True)

    name: str
    scenario: Scenario
    checksum: str
    study: Path | None = None
    """The file that the scenario came from, if any."""
    flags: dict[str, Any] = {}
    """The settings, by dotted key, in which a command overrode that file."""

    @property
    def flow_models(self) -> tuple[str, ...]:
        return self.scenario.models(FLOW_MODELS)

    @property
    def source(self) -> str:
        """The network as messages name it."""
        network = self.scenario.network
        return network.url if isinstance(network, Download) else str(network)

    @property
    def fingerprint(self) -> str:
        """Changes with any edit of the scenario or its network, and not with an upgrade."""
        return keys.digest(keys.plain(self.scenario), self.checksum)

    def partition(self, stage: Stage, flow_model: str | None = None) -> Partition:
        return Partition(stage, self.name, None if stage is Stage.NETWORK else flow_model)

    def partitions(self, also: Collection[str | None] = ()) -> list[Partition]:
        """The network, then the stages of the listed flow models, each twin before its iterative model."""
        models = [model for model in FLOW_MODELS if model in self.flow_models or model in also]
        return [self.partition(Stage.NETWORK), *(self.partition(s, m) for m in models for s in PLAN_STAGES)]

    def key(self, partition: Partition) -> str:
        upstream = self.key(partition.upstream) if partition.upstream else self.checksum
        model = FLOW_MODELS[partition.flow_model] if partition.flow_model else None
        return keys.stage_key(partition.stage, upstream, self.scenario, model)

    def settings(self, partition: Partition) -> dict[str, Any]:
        """All that a partition depends on beside the network, by the keys of a study."""
        model = FLOW_MODELS[partition.flow_model] if partition.flow_model else None
        own = keys.settings(partition.stage, self.scenario, model)
        own.pop("flow_model", None)
        prefix = "ac." if partition.stage in (Stage.AC_FLOW, Stage.STATISTICS) else ""
        return (self.settings(partition.upstream) if partition.upstream else {}) | dict(
            keys.dotted(own, prefix)
        )

    def is_current(self, folder: ResultsFolder, stage: Stage, flow_model: str | None = None) -> bool:
        partition = self.partition(stage, flow_model)
        return (not flow_model or flow_model in FLOW_MODELS) and folder.is_current(
            partition, self.key(partition)
        )


def cases_of(
    scenarios: dict[str, Scenario], study: Path | None, flags: dict[str, Any] | None = None
) -> tuple[list[Case], list[Problem]]:
    """The cases of those scenarios whose network exists, and the problems of the others."""
    checksums, problems = {}, list[Problem]()
    for network in dict.fromkeys(scenario.network for scenario in scenarios.values()):
        try:
            checksums[network] = grid.checksum(network)
        except InputError as error:
            problems += error.problems
    cases = [
        Case(
            name=name, scenario=scenario, checksum=checksums[scenario.network], study=study, flags=flags or {}
        )
        for name, scenario in scenarios.items()
        if scenario.network in checksums
    ]
    return cases, problems
