"""Partitions by scenario and by flow model, both of which come and go with the study."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import dagster as dg
from sqlalchemy.exc import IntegrityError

from flowassets.pipeline import catalog
from flowassets.pipeline.case import asks_for
from flowassets.planning import FLOW_MODELS
from flowassets.results import ResultsFolder, Stage
from flowassets.results.stages import OPTIONAL_STAGES
from flowassets.study import Scenario

SCENARIOS, MODELS = "scenario", "flow_model"
# Only the scenarios that ask for one of these stages have partitions of it, so no run is ever skipped.
_OPTIONAL = {stage: f"{SCENARIOS}_with_{stage}" for stage in OPTIONAL_STAGES}
# Dagster paints an asset without partitions green, so a dimension without scenarios gets one of these.
_PLACEHOLDERS = {SCENARIOS: "(the study has no scenario)"} | {
    dimension: f"(no scenario sets {stage.spec.setting})" for stage, dimension in _OPTIONAL.items()
}


class _FlowModels(dg.DynamicPartitionsDefinition):
    """Offers the flow models that the study lists. A program may name any other without adding it first."""

    def has_partition_key(self, partition_key: str, *_: Any, **__: Any) -> bool:
        return partition_key in FLOW_MODELS


# What Dagster reserves in a key, and the escape character itself.
_RESERVED = re.compile(r"[%|,\[\]]|\.(?=\.\.)")


def of(stage: Stage) -> dg.PartitionsDefinition:
    scenarios = dg.DynamicPartitionsDefinition(name=_OPTIONAL.get(stage, SCENARIOS))
    if stage is Stage.NETWORK:
        return scenarios
    return dg.MultiPartitionsDefinition({SCENARIOS: scenarios, MODELS: _FlowModels(name=MODELS)})


def mapping(stage: Stage) -> dg.PartitionMapping | None:
    """To the stage before, where Dagster cannot infer it."""
    same = {
        name: dg.DimensionPartitionMapping(name, dg.IdentityPartitionMapping())
        for name in (SCENARIOS, MODELS)
    }
    return dg.MultiPartitionMapping(same) if stage in _OPTIONAL else None


def partition_key(scenario: str, flow_model: str | None = None) -> str:
    encoded = _RESERVED.sub(lambda match: f"%{ord(match.group()):02X}", scenario)
    if flow_model is None:
        return encoded
    return dg.MultiPartitionKey({SCENARIOS: encoded, MODELS: flow_model})


def names(key: str) -> tuple[str, str | None]:
    """The scenario and, if it has one, the flow model of a partition key."""
    flow_model, _, scenario = key.rpartition("|")
    return unquote(scenario), flow_model or None


def is_placeholder(name: str) -> bool:
    return name in _PLACEHOLDERS.values()


def scenarios(instance: dg.DagsterInstance) -> list[str]:
    """The names of those on offer."""
    return [names(key)[0] for key in instance.get_dynamic_partitions(SCENARIOS)]


def update(
    instance: dg.DagsterInstance, folder: ResultsFolder, study: dict[str, Scenario], *, only: bool = False
) -> None:
    """Offer what these scenarios and the folder's own ask for, and what is stored. With `only`, no more."""
    offered = {name: request.case.scenario for name, request in catalog.requests(folder).items()} | study
    stored = [record for record in folder.records() if record.status == "current"]
    models = {m for scenario in offered.values() for m in scenario.models(FLOW_MODELS)}
    models |= {record.flow_model for record in stored if record.flow_model}
    wanted = {
        SCENARIOS: list(offered),
        MODELS: [model for model in FLOW_MODELS if model in models or not models],
    }
    for stage, dimension in _OPTIONAL.items():
        having = {record.scenario for record in stored if record.stage == stage}
        wanted[dimension] = [name for name, s in offered.items() if asks_for(s, stage) or name in having]
    for dimension, members in wanted.items():
        keys, known = list(map(partition_key, members)), set(instance.get_dynamic_partitions(dimension))
        placeholder = _PLACEHOLDERS.get(dimension)
        keys += [] if only else sorted(known - {placeholder, *keys})
        keys = keys or [str(placeholder)]
        for key in (key for key in keys if key not in known):
            # A sensor, the schedule and a command may all add the same one at once.
            with suppress(IntegrityError):
                instance.add_dynamic_partitions(dimension, [key])
        for key in known.difference(keys):
            instance.delete_dynamic_partition(dimension, key)


def remove_scenarios(instance: dg.DagsterInstance, scenarios: Collection[str]) -> None:
    for dimension in (SCENARIOS, *_OPTIONAL.values()):
        for key in map(partition_key, scenarios):
            instance.delete_dynamic_partition(dimension, key)
