"""What a result depends on: its input, the settings that affect its stage, and the code that computes it."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from flowassets.planning import FlowModel
from flowassets.results import Stage
from flowassets.study import Scenario

PACKAGE = Path(__file__).parents[1]

# Each key also holds the key of the stage before, so shared code is listed where it is first used.
SOURCES = {
    Stage.NETWORK: (
        "grid", "topology.py", "results/schema/network.py", "results/tabulate/network.py",
        "results/tabulate/series.py",
    ),
    Stage.SOLUTION: (
        "planning", "solver", "electrical", "compiled.py", "results/schema/solution.py",
        "results/tabulate/solution.py", "results/tabulate/units.py",
    ),
    Stage.AC_FLOW: ("acflow", "results/schema/ac_flow.py", "results/tabulate/ac_flow.py"),
    Stage.STATISTICS: ("results/schema", "results/sql", "results/statistics.py"),
}  # fmt: skip

_SHAPE = {"clusters", "resolution", "segments", "co2_cap_t", "costs"}
_REACTIVE_COST = {"reactive_cost_eur_per_mvar"}


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


@cache
def code_version(*sources: str) -> str:
    """A digest of files and folders of this package."""
    found = (file for source in sources for file in (PACKAGE / source, *(PACKAGE / source).rglob("*")))
    files = sorted(file for file in found if file.is_file() and "__pycache__" not in file.parts)
    return digest([hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest() for file in files])


def stage_key(stage: Stage, upstream: str, scenario: Scenario, model: FlowModel | None) -> str:
    """The key of a stage, given that of the stage before or, for the network, the input's checksum."""
    return digest(stage, upstream, code_version(*SOURCES[stage]), _settings(stage, scenario, model))


def _settings(stage: Stage, scenario: Scenario, model: FlowModel | None) -> dict[str, Any]:
    if model is None:
        return scenario.model_dump(include=_SHAPE)
    if stage is Stage.SOLUTION:
        return {"flow_model": model.name} | scenario.model_dump(exclude=_without_effect_on_plan(model))
    if stage is Stage.AC_FLOW:
        return scenario.ac.model_dump(exclude=_REACTIVE_COST)
    return scenario.ac.model_dump(include=_REACTIVE_COST)


def _without_effect_on_plan(model: FlowModel) -> dict[str, Any]:
    """Listed this way round so that a setting added later counts unless it is named here."""
    losses = {
        "tangents": model.needs_resistance,
        "line_per_1000km": model.needs_length,
        "hvdc_per_1000km": model.has_losses,
    }
    elsewhere = _SHAPE | {"network", "flow_models", "ac"} | (set() if model.iterative else {"iteration"})
    return dict.fromkeys(elsewhere, True) | {
        "solver": {"threads", "time_limit_s"},
        "losses": {name for name, used in losses.items() if not used},
    }
