"""What a results folder says about itself: its scenarios and the state and origin of each partition."""

from collections.abc import Iterator
from typing import get_args

from pydantic import BaseModel

from flowassets.results.schema.definition import (
    PLAN,
    SCENARIO,
    Kind,
    added,
    flag,
    integer,
    table,
    text,
    timestamp,
)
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
    "stage": text("network, solution, ac_flow, statistics, true_cost, stress_tests or projects"),
    "written_at": timestamp("When the partition was computed or failed, in UTC"),
}
_STATE = {
    "status": text("current, stale, failed or damaged; other views show current partitions only"),
    "error": text("Why it failed, or which file is damaged"),
}
_NAMES = {
    "stress_test": added(text("Name of the stress test; NULL for the other stages")),
    "project": added(text("Name of the project; NULL for the other stages")),
}
_ORIGIN = {
    "key": text("Digest of the input and settings that the partition depends on"),
    "revision": text("Identifier of this very result, new with each computation"),
    "based_on": text("Revision of the stage before"),
    "input_checksum": text("Checksum of the source network"),
    "settings": text("The scenario's resolved settings at the time, as JSON"),
    "package_versions": text("Versions of Python and of the packages that shape results, as JSON"),
    "dagster_run_id": text("The Dagster run"),
    "method_version": added(integer("Version of the stage's method that computed it")),
}

RECORD = table(
    None,
    "partition",
    "The one row that describes a partition.",
    **_PARTITION,
    **_STATE,
    **_ORIGIN,
    files=added(text("The other files of the partition, with commas between")),
    checksums=added(text("The SHA-256 of each of those files, likewise")),
    **_NAMES,
)
CHANGES = table(
    None,
    "changes",
    "The changes of method, against which partitions are held.",
    stage=text("The stage whose method changed"),
    reaches=text("That stage, or one that is computed from it"),
    version=integer("Its version from then on"),
    flow_model=text("The flow model affected; NULL for all"),
    reason=text("What changed"),
)
PARTITIONS = table(
    None,
    "partitions",
    "What is current, stale, failed or damaged.",
    **_PARTITION,
    **_STATE,
    is_outdated=flag("Whether it is current, but made by a method that a release has changed since"),
    outdated_reason=text("What has changed, in this stage or in one before it"),
    **_NAMES,
)
PROVENANCE = table(
    None, "provenance", "Where each current partition came from.", **_PARTITION, **_ORIGIN, **_NAMES
)
