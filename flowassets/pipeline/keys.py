"""What a result depends on: its input, and the settings that affect its stage. An upgrade changes no key."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from flowassets.planning import FLOW_MODELS, FlowModel
from flowassets.results import Stage
from flowassets.study import Scenario
from flowassets.study.function import Function
from flowassets.study.settings import AC

# Stored keys were made with these two tables, so neither ever changes.
_SALTS = {
    Stage.NETWORK: "0ea74fb2fd402bf1ff41e407f0ad876a",
    Stage.SOLUTION: "d48260f34a4a20a86aea3fb694dd68c9",
    Stage.AC_FLOW: "83e25747deec0f594719f39a9514f4bb",
    Stage.STATISTICS: "cacd6088a1d6db408384b85d5d03eb26",
}
# By group, the settings that a key holds even at their defaults. Any other counts only once it is set.
_ALWAYS = {
    "": "clusters resolution segments co2_cap_t costs grid losses iteration shedding solver ac",
    "costs": "capital_cost marginal_cost capital_cost_factor marginal_cost_factor",
    "grid": "max_loading line_max_factor line_max_added_mw hvdc_max_mw max_angle_deg",
    "losses": "tangents line_per_1000km hvdc_per_1000km",
    "iteration": "max_solves tolerance",
    "shedding": "enabled cost_eur_per_mwh",
    "solver": "name tolerance options",
    "ac": "slack tolerance_mw max_iterations reactive_cost_eur_per_mvar",
}

_SHAPE = {"clusters", "busmap", "resolution", "segments", "co2_cap_t", "costs", "changes"}
_SHAPE |= {"periods", "discount_rate", "co2_budget_t", "conditions", "risk"}
_OUTAGE_CHECK = ("emergency_rating", "outages", "monitored", "groups")
_REACTIVE_COST = "reactive_cost_eur_per_mvar"
_PLANNING_ONLY = {"optimize", "compensation"}


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def stage_key(stage: Stage, upstream: str, own_settings: dict[str, Any]) -> str:
    """The key of a stage, given that of the stage before or, for the network, the input's checksum."""
    return digest(stage, upstream, _SALTS.get(stage), own_settings)


def stress_settings(scenario: Scenario, name: str, checksum: str | None) -> dict[str, Any]:
    """Those of one stress test, in which its network's content stands for the path, and of its physics."""
    test = scenario.stress_tests[name]
    own = plain(test, "stress_tests") | {"network": checksum}
    return settings(Stage.SOLUTION, scenario, test.flow_model) | {"stress_tests": {name: own}}


def project_settings(scenario: Scenario, name: str) -> dict[str, Any]:
    """A project is operated under its plan's own settings."""
    project = (scenario.projects or {}).get(name)
    return {"projects": {name: project and (str(project) or project.rank)}}


def settings(stage: Stage, scenario: Scenario, flow_model: str | None) -> dict[str, Any]:
    """The settings that affect a stage itself."""
    if stage is Stage.TRUE_COST:
        return settings(Stage.SOLUTION, scenario, AC)
    values = plain(scenario)
    if flow_model is None:
        return {name: value for name, value in values.items() if name in _SHAPE}
    if stage is Stage.SOLUTION:
        for name in _without_effect_on_plan(FLOW_MODELS[flow_model], scenario):
            group, _, setting = name.rpartition(".")
            (values.get(group, {}) if group else values).pop(setting, None)
        values |= _voltage_settings(scenario, FLOW_MODELS[flow_model])
        # A model from another package declares no version, so its source stands for one.
        source = FLOW_MODELS.digest(flow_model)
        return {"flow_model": flow_model} | values | ({"flow_model_source": source} if source else {})
    reactive_cost = {_REACTIVE_COST: values["ac"].pop(_REACTIVE_COST)}
    if stage is not Stage.AC_FLOW:
        return reactive_cost
    # The check compares voltages and reactive power with their limits, whether or not they were planned.
    voltage = {name: value for name, value in values.get("voltage", {}).items() if name not in _PLANNING_ONLY}
    security = {name: value for name, value in values.get("security", {}).items() if name in _OUTAGE_CHECK}
    return values["ac"] | {name: own for name, own in (("voltage", voltage), ("security", security)) if own}


def plain(value: Any, group: str = "") -> Any:
    """Settings as JSON data, which a release that adds a setting leaves as it was."""
    if isinstance(value, Function):
        return value.digest
    if isinstance(value, dict):
        return {name: plain(inner, group) for name, inner in value.items()}
    if isinstance(value, tuple):
        return tuple(plain(inner, group) for inner in value)
    if not isinstance(value, BaseModel):
        return value
    if isinstance(value, Scenario):
        value = value.explicit()
    always, fields = _ALWAYS.get(group, "").split(), type(value).model_fields
    return {
        name: plain(inner, name) for name, inner in value if name in always or inner != fields[name].default
    }


def dotted(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings by the keys of a study, without those that are unset."""
    for name, value in values.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{name}.")
        elif value is not None:
            yield prefix + name, value


def _voltage_settings(scenario: Scenario, model: FlowModel) -> dict[str, Any]:
    """Those that affect a plan. The price of compensation does once there is any to build."""
    voltage = scenario.voltage
    if not model.has_voltages or not (voltage.optimize or voltage.use_control):
        return {}
    if not voltage.optimize:
        return {"voltage": {"use_control": True}}
    price = {"ac": {_REACTIVE_COST: scenario.ac.reactive_cost_eur_per_mvar}} if voltage.compensation else {}
    return {"voltage": plain(voltage, "voltage")} | price


def _without_effect_on_plan(model: FlowModel, scenario: Scenario) -> list[str]:
    """Listed this way round so that a setting added later counts unless it is named here."""
    linear = not model.nonlinear
    used = {
        "iteration": model.iterative or (linear and scenario.needs_voltage_law),
        "losses.tangents": linear and model.needs_resistance,
        "losses.line_per_1000km": model.needs_length,
        "losses.hvdc_per_1000km": model.has_losses,
        "solver.name": linear,
        "solver.options": linear,
        **{f"security.{name}": scenario.security.n_minus_1 for name in _OUTAGE_CHECK},
        "security": scenario.security.n_minus_1 or scenario.security.max_infeed_loss_mw is not None,
    }
    never = [*_SHAPE, "network", "flow_models", "ac", "solver.threads", "solver.time_limit_s"]
    never += ["voltage", "true_cost", "stress_tests", "projects"]
    return never + [name for name, is_used in used.items() if not is_used]
