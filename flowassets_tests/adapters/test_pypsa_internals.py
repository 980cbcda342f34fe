"""The adapter must match the installed PyPSA, and be the only way into its private parts."""

import inspect
import re
from pathlib import Path

import pypsa

import flowassets
from flowassets.adapters import pypsa_internals
from flowassets_tests.networks import two_buses

OWN_FORMULATION = {
    "nominal_variables",
    "fixed_nominal_constraints",
    "nominal_constraints_for_extendables",
    "operational_constraints_for_extendables",
    "operational_constraints_for_non_extendables",
    "kirchhoff_voltage_constraints",
    "voltage_angle_constraints",
    "loss_variables",
    "secant_loss_constraints",
    "tangent_loss_constraints",
    "growth_limit",
    "tech_capacity_expansion_limit",
    "nominal_constraints_per_bus_carrier",
}
# Modules are rounded and risk is priced by code of our own. The others are refused.
NOT_TAKEN_OVER = "modular|cvar|maintenance|committability_variables_constraints"


def parts(code):
    return set(re.findall(r"\bdefine_(\w+)\(", inspect.getsource(code)))


def test_each_part_of_pypsas_model_is_used_replaced_or_refused():
    theirs = parts(type(pypsa.Network().optimize).create_model)
    linear = {part for part in theirs if not re.search(NOT_TAKEN_OVER, part)}
    assert linear == parts(pypsa_internals) | OWN_FORMULATION


def test_the_private_attributes_that_it_sets_are_pypsas():
    ours = set(re.findall(r"\bn\.(_\w+)", inspect.getsource(pypsa_internals)))
    (n := two_buses(100.0)).optimize.create_model()
    assert ours and ours <= set(dir(n))


def test_no_other_module_reaches_into_pypsa():
    private = re.compile(
        r"^\s*(?:from|import) pypsa\.(?!components |costs )|\b(?:n|c|network|solved|plan|target)\._",
        re.MULTILINE,
    )
    files = Path(flowassets.__file__).parent.rglob("*.py")
    assert [file.name for file in files if private.search(file.read_text("utf-8"))] == ["pypsa_internals.py"]
