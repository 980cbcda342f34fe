"""Partitions by scenario and by flow model, both of which come and go with the study."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import dagster as dg
from sqlalchemy.exc import IntegrityError

from flowassets.planning import FLOW_MODELS

SCENARIOS, MODELS = "scenario", "flow_model"


class _FlowModels(dg.DynamicPartitionsDefinition):
    """Offers the flow models that the study lists. A program may name any other without adding it first."""

    def has_partition_key(self, partition_key: str, *_: Any, **__: Any) -> bool:
        return partition_key in FLOW_MODELS


BY_SCENARIO = dg.DynamicPartitionsDefinition(name=SCENARIOS)
BY_PLAN = dg.MultiPartitionsDefinition({SCENARIOS: BY_SCENARIO, MODELS: _FlowModels(name=MODELS)})

# What Dagster reserves in a key, and the escape character itself.
_RESERVED = re.compile(r"[%|,\[\]]|\.(?=\.\.)")


def partition_key(scenario: str, flow_model: str | None = None) -> str:
    encoded = _RESERVED.sub(lambda match: f"%{ord(match.group()):02X}", scenario)
    if flow_model is None:
        return encoded
    return dg.MultiPartitionKey({SCENARIOS: encoded, MODELS: flow_model})


def names(key: str) -> tuple[str, str | None]:
    """The scenario and, if it has one, the flow model of a partition key."""
    flow_model, _, scenario = key.rpartition("|")
    return unquote(scenario), flow_model or None


def add(instance: dg.DagsterInstance, scenarios: Iterable[str], flow_models: Collection[str | None]) -> None:
    models = [model for model in FLOW_MODELS if model in flow_models]
    for dimension, keys in ((SCENARIOS, map(partition_key, scenarios)), (MODELS, models)):
        known = set(instance.get_dynamic_partitions(dimension))
        for key in (key for key in dict.fromkeys(keys) if key not in known):
            # A sensor, the schedule and a command may all add the same one at once.
            with suppress(IntegrityError):
                instance.add_dynamic_partitions(dimension, [key])


def keep_only(
    instance: dg.DagsterInstance, scenarios: Collection[str], flow_models: Collection[str | None]
) -> None:
    for dimension, keys in ((SCENARIOS, map(partition_key, scenarios)), (MODELS, flow_models)):
        for key in set(instance.get_dynamic_partitions(dimension)).difference(keys):
            instance.delete_dynamic_partition(dimension, key)


def remove_scenarios(instance: dg.DagsterInstance, scenarios: Iterable[str]) -> None:
    for key in map(partition_key, scenarios):
        instance.delete_dynamic_partition(SCENARIOS, key)
