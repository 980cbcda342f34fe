"""The JSON Schema of a study file, for editors."""

from collections.abc import Iterator
from typing import Any

from flowassets.study.settings import Study
from flowassets.study.sweeps import MAX_SCENARIOS

Schema = dict[str, Any]

_VARIED = {"stress_tests": "StressTest", "periods": "Period", "conditions": "Condition"}
_BLOCK = {"$ref": "#/$defs/Scenario"}


def study_schema() -> Schema:
    """The schema of the file as written: before defaults are applied and sweeps expanded."""
    resolved = Study.model_json_schema()
    definitions = resolved["$defs"]
    scenario = definitions["Scenario"]
    settings = scenario["properties"]
    settings["flow_models"]["anyOf"].append({"type": "string"})
    for group in (settings, *(definitions[kind]["properties"] for kind in _VARIED.values())):
        listed = {key: group["changes"].pop(key) for key in ("type", "items")}
        group["changes"]["anyOf"] = [listed, listed["items"], {"type": "null"}]
    dotted = dict(_dotted(settings, definitions))
    overrides = definitions["CostOverride"]["properties"]
    patterns = {rf"^costs\..+\.{key}$": schema for key, schema in overrides.items()}
    for name, kind in _VARIED.items():
        definitions[kind]["type"] = ["object", "null"]
        patterns |= {
            rf"^{name}\..+\.{key}$": schema for key, schema in definitions[kind]["properties"].items()
        }
    patterns |= {rf"^periods\..+\.costs\..+\.{key}$": schema for key, schema in overrides.items()}
    patterns[r"^solver\.options\..+$"] = dotted["solver.options"]["additionalProperties"]
    patterns[r"^security\.groups\..+$"] = dotted["security.groups"]["additionalProperties"]
    sweep = {
        "description": "Lists of values by setting: one scenario for each combination.",
        "type": "object",
        "properties": {
            key: _list_of(schema) for key, schema in (settings | dotted).items() if _is_value(schema)
        },
        "patternProperties": {pattern: _list_of(schema) for pattern, schema in patterns.items()},
        "additionalProperties": {"anyOf": [{"type": "object"}, _list_of({"type": "object"})]},
    }
    scenario.update(type=["object", "null"], patternProperties=patterns)
    settings.update(dotted, sweep=sweep)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "flowassets study",
        "type": "object",
        "properties": {
            **resolved["properties"],
            "defaults": {**_BLOCK, "description": "Settings that every scenario starts from."},
            "scenarios": {
                "description": "Scenarios by name. Without this key, the file itself is one scenario.",
                "type": "object",
                "additionalProperties": _BLOCK,
                "minProperties": 1,
                "maxProperties": MAX_SCENARIOS,
            },
            **{key: {"$ref": f"#/$defs/Scenario/properties/{key}"} for key in settings},
        },
        "patternProperties": patterns,
        "additionalProperties": False,
        "$defs": definitions,
    }


def _dotted(settings: Schema, definitions: Schema) -> Iterator[tuple[str, Schema]]:
    for name, schema in settings.items():
        if "$ref" in schema:
            group = definitions[schema["$ref"].rpartition("/")[2]]
            yield from ((f"{name}.{key}", inner) for key, inner in group["properties"].items())


def _is_value(schema: Schema) -> bool:
    return "$ref" not in schema and schema.get("type") != "object"


def _list_of(schema: Schema) -> Schema:
    return {"type": "array", "items": schema, "minItems": 1, "maxItems": MAX_SCENARIOS, "uniqueItems": True}
