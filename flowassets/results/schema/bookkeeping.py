"""What a results folder says about itself: its scenarios and the state and origin of each partition."""

from collections.abc import Iterator
from typing import get_args

from pydantic import BaseModel

from flowassets.results.schema.definition import PLAN, SCENARIO, Kind, table, text, timestamp
from flowassets.study import Scenario

_SETTING_TYPES: dict[object, str] = {bool: "BOOLEAN", int: "BIGINT", float: "DOUBLE"}


def _setting_columns(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, Kind]]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from _setting_columns(type(field.default), f"{prefix}{name}_")
        elif not isinstance(field.default, dict):
            python_type = next(iter(get_args(field.annotation)), field.annotation)
            description = " ".join((field.description or name).split()).removesuffix(".")
            yield prefix + name, Kind(_SETTING_TYPES.get(python_type, "VARCHAR"), description)


SCENARIOS = table(
    None,
    "scenarios",
    "The settings of each scenario. Cost overrides and solver options add columns, "
    "such as costs_solar_capital_cost_factor, which are NULL in scenarios without them.",
    **SCENARIO,
    **dict(_setting_columns(Scenario)),
)

_PARTITION = PLAN | {
    "flow_model": text("Flow model; NULL for the network stage"),
    "stage": text("network, solution, ac_flow or statistics"),
    "written_at": timestamp("When the partition was computed or failed, in UTC"),
}
_STATE = {
    "status": text("current, stale or failed; other views show current partitions only"),
    "error": text("Why it failed"),
}
_ORIGIN = {
    "key": text("Digest of the input, settings and code that the partition depends on"),
    "revision": text("Identifier of this very result, new with each computation"),
    "based_on": text("Revision of the stage before"),
    "input_checksum": text("Checksum of the source network"),
    "settings": text("The scenario's resolved settings at the time, as JSON"),
    "package_versions": text("Versions of Python and of the packages that shape results, as JSON"),
    "dagster_run_id": text("The Dagster run"),
}

RECORD = table(
    None, "partition", "The one row that describes a partition.", **_PARTITION, **_STATE, **_ORIGIN
)
PARTITIONS = table(None, "partitions", "What is current, stale or failed.", **_PARTITION, **_STATE)
PROVENANCE = table(None, "provenance", "Where each current partition came from.", **_PARTITION, **_ORIGIN)
