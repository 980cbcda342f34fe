"""A scenario tied to the content that its networks had at one moment, and the findings of its inspection."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from flowassets import grid
from flowassets.grid.reading.sources import NetworkSetting, busmap_checksum
from flowassets.pipeline import keys
from flowassets.planning import FLOW_MODELS
from flowassets.results import Partition, ResultsFolder, Stage
from flowassets.study import Problem, Scenario
from flowassets.study.problems import gathering
from flowassets.study.settings import Download


class Case(BaseModel):
    """All that is needed to say which results are wanted, and whether those stored are the ones."""

    model_config = ConfigDict(frozen=True)

    name: str
    scenario: Scenario
    checksum: str
    test_checksums: dict[str, str] = {}
    """Of the networks that stress tests name."""
    block_checksums: dict[str, str] = {}
    """Of those that periods and conditions name, by keys such as periods.2040."""
    busmap_checksum: str | None = None
    """Of what decides the regions, if the scenario has a busmap."""
    study: Path | None = None
    """The file that the scenario came from, if any."""
    flags: dict[str, Any] = {}
    """The settings, by dotted key, in which a command overrode that file."""

    @property
    def flow_models(self) -> tuple[str, ...]:
        """Those that are planned. Unless they are named, models that cannot plan the scenario are skipped."""
        models = self.scenario.models(FLOW_MODELS)
        if self.scenario.flow_models or not self.scenario.needs_voltage_law:
            return models
        return tuple(name for name in models if FLOW_MODELS[name].needs_reactance)

    @property
    def source(self) -> str:
        return source_name(self.scenario.network)

    @property
    def fingerprint(self) -> str:
        """Changes with any edit of the scenario or its networks, and not with an upgrade."""
        others = filter(
            None, [*self.test_checksums.values(), *self.block_checksums.values(), self.busmap_checksum]
        )
        return keys.digest(keys.plain(self.scenario), self.checksum, *others)

    def partition(self, stage: Stage, flow_model: str | None = None) -> Partition:
        return Partition(stage, self.name, None if stage is Stage.NETWORK else flow_model)

    def partitions_of(self, stage: Stage, flow_model: str | None) -> list[Partition]:
        """A stage has one partition, or one for each name that the scenario lists for it."""
        if stage.spec.has_named_results:
            names = self.scenario.result_names(str(stage.spec.setting))
            return [Partition(stage, self.name, flow_model, name) for name in names]
        return [self.partition(stage, flow_model)]

    def partitions(self) -> list[Partition]:
        """Those that the scenario asks for, each after the one that it is computed from."""
        stages = [stage for stage in Stage if stage.upstream and asks_for(self.scenario, stage)]
        models = [model for model in FLOW_MODELS if model in self.flow_models]
        later = (p for model in models for stage in stages for p in self.partitions_of(stage, model))
        return [self.partition(Stage.NETWORK), *later]

    def knows(self, partition: Partition) -> bool:
        """Whether its flow model is still installed, and its stress test or project in the scenario."""
        is_listed = partition in self.partitions_of(partition.stage, partition.flow_model)
        return is_listed and (partition.flow_model is None or partition.flow_model in FLOW_MODELS)

    def key(self, partition: Partition) -> str:
        """Empty for a partition that the case does not know, so that none is current."""
        if not self.knows(partition):
            return ""
        upstream = self.key(partition.upstream) if partition.upstream else self.checksum
        return keys.stage_key(partition.stage, upstream, self._own_settings(partition))

    def settings(self, partition: Partition) -> dict[str, Any]:
        """All that a partition depends on beside the scenario's network, by the keys of a study."""
        own = self._own_settings(partition)
        own.pop("flow_model", None)
        if partition.stage in (Stage.AC_FLOW, Stage.STATISTICS):
            own = {name if isinstance(value, dict) else f"ac.{name}": value for name, value in own.items()}
        inherited = self.settings(partition.upstream) if partition.upstream else {}
        return inherited | dict(keys.dotted(own))

    def has(self, folder: ResultsFolder, partition: Partition) -> bool:
        """Whether the folder's result is the one that this case asks for."""
        return folder.is_current(partition, self.key(partition))

    def is_current(self, folder: ResultsFolder, stage: Stage, flow_model: str | None = None) -> bool:
        return self.has(folder, self.partition(stage, flow_model))

    def _own_settings(self, partition: Partition) -> dict[str, Any]:
        if (test := partition.stress_test) is not None:
            return keys.stress_settings(self.scenario, test, self.test_checksums.get(test))
        if partition.stage is Stage.PROJECTS:
            return keys.project_settings(self.scenario, str(partition.name))
        own = keys.settings(partition.stage, self.scenario, partition.flow_model)
        for key, checksum in self.block_checksums.items() if partition.stage is Stage.NETWORK else ():
            group, _, name = key.partition(".")
            own[group][name]["network"] = checksum
        return own | {"busmap": self.busmap_checksum} if "busmap" in own else own


@dataclass(frozen=True)
class Inspection:
    """The problems of an input and, if it can be read and has no errors, the size of its largest program."""

    problems: tuple[Problem, ...] = ()
    variables: int = 0
    constraints: int = 0
    memory_gb: float = 0.0
    additions: tuple[str, ...] = ()
    """The constraints that a solve adds to the network's own, in words."""
    refusals: tuple[tuple[str, Problem], ...] = ()
    """Errors that keep only a nonlinear flow model from running, each with its name."""
    test_memory_gb: dict[str, float] = field(default_factory=dict)
    changes: tuple[str, ...] = ()
    """Each of the study's changes in words, with what it touches."""

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.severity == "error"]

    def memory_of(self, *stress_tests: str | None) -> float:
        """The most that any of these needs. None stands for a plan, or its true cost."""
        return max(
            self.memory_gb if name is None else self.test_memory_gb.get(name, 0.0) for name in stress_tests
        )


def asks_for(scenario: Scenario, stage: Stage) -> bool:
    return stage.spec.setting is None or bool(getattr(scenario, stage.spec.setting))


def source_name(network: NetworkSetting) -> str:
    """A network as messages name it."""
    return network.url if isinstance(network, Download) else str(network)


def networks_of(scenario: Scenario) -> dict[str | None, NetworkSetting]:
    """The scenario's own, under None, and those of its stress tests."""
    tests = scenario.stress_tests.items()
    return {None: scenario.network, **{name: test.network for name, test in tests if test.network}}


def block_networks(scenario: Scenario) -> dict[str, NetworkSetting]:
    """Those that periods and conditions name."""
    periods = {f"periods.{name}": own.network for name, own in scenario.periods.items()}
    conditions = {f"conditions.{name}": own.network for name, own in scenario.conditions.items()}
    return {key: network for key, network in (periods | conditions).items() if network}


def cases_of(
    scenarios: dict[str, Scenario], study: Path | None, flags: dict[str, Any] | None = None
) -> tuple[list[Case], list[Problem]]:
    """The cases of those scenarios whose networks exist, and the problems of the others."""
    cases, checksums, problems = [], dict[NetworkSetting, str](), list[Problem]()
    for name, scenario in scenarios.items():
        networks, of_blocks = networks_of(scenario), block_networks(scenario)
        for network in (own for own in (*networks.values(), *of_blocks.values()) if own not in checksums):
            checksums[network] = ""
            with gathering(problems):
                checksums[network] = grid.checksum(network)
        found = {test: checksums[network] for test, network in networks.items()}
        in_blocks = {key: checksums[network] for key, network in of_blocks.items()}
        regions = None
        with gathering(problems):
            regions = scenario.busmap and busmap_checksum(scenario.busmap)
        if all((*found.values(), *in_blocks.values())) and (regions or not scenario.busmap):
            own = {"checksum": found.pop(None), "test_checksums": found, "flags": flags or {}}
            shaping = {"busmap_checksum": regions, "block_checksums": in_blocks}
            cases.append(
                Case.model_validate({"name": name, "scenario": scenario, "study": study, **own, **shaping})
            )
    return cases, problems
