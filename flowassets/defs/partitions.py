"""Partitions by scenario, which come and go with the study, and by flow model."""

import re
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import unquote

import dagster as dg
from sqlalchemy.exc import IntegrityError

from flowassets.planning import FLOW_MODELS

SCENARIOS = "scenario"
BY_SCENARIO = dg.DynamicPartitionsDefinition(name=SCENARIOS)
BY_PLAN = dg.MultiPartitionsDefinition(
    {"scenario": BY_SCENARIO, "flow_model": dg.StaticPartitionsDefinition(list(FLOW_MODELS))}
)

# What Dagster reserves in a key, and the escape character itself.
_RESERVED = re.compile(r"[%|,\[\]]|\.(?=\.\.)")


def partition_key(scenario: str, flow_model: str | None = None) -> str:
    encoded = _RESERVED.sub(lambda match: f"%{ord(match.group()):02X}", scenario)
    if flow_model is None:
        return encoded
    return dg.MultiPartitionKey({"scenario": encoded, "flow_model": flow_model})


def names(key: str) -> tuple[str, str | None]:
    """The scenario and, if it has one, the flow model of a partition key."""
    flow_model, _, scenario = key.rpartition("|")
    return unquote(scenario), flow_model or None


def add_scenarios(instance: dg.DagsterInstance, scenarios: Iterable[str]) -> None:
    known = set(instance.get_dynamic_partitions(SCENARIOS))
    for key in map(partition_key, dict.fromkeys(scenarios)):
        if key not in known:
            # The sensor, the schedule and a command may all add the same one at once.
            with suppress(IntegrityError):
                instance.add_dynamic_partitions(SCENARIOS, [key])


def remove_scenarios(instance: dg.DagsterInstance, scenarios: Iterable[str]) -> None:
    for key in map(partition_key, scenarios):
        instance.delete_dynamic_partition(SCENARIOS, key)
