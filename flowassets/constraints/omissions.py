"""The rules that a network's workflow would add and a plan will lack."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING

from flowassets.constraints import emissions, pairs, rules, usa
from flowassets.constraints.configuration import entry, in_planning_year, number, wildcard
from flowassets.study.problems import Problem, first_few

if TYPE_CHECKING:
    import pypsa

    from flowassets.study import Scenario

_REMEDY = "If the plan needs it, write it as a function and name that in `extra_functionality`"
_SENSES = ("<=", ">=", "==")
# Switched on under solving.constraints, or as a word in the `opts` wildcard.
_OPTIONS = {
    "BAU": "minimum capacities by carrier",
    "CCL": "capacity limits by country and carrier",
    "EQ": "a minimum share of local supply (equity)",
    "SAFE": "a capacity reserve margin",
    "SAFER": "regional capacity reserve margins",
    "PRM": "planning reserve margins",
    "ERM": "energy reserve margins",
    "RES": "a minimum share of renewables",
    "RPS": "renewable portfolio standards",
    "REM": "regional emission limits",
    "TCT": "capacity targets by technology",
}
_SWITCHES = {
    "electricity.operational_reserve.activate": "an operational reserve margin",
    "sector.enhanced_geothermal.enable": "a coupling of geothermal wells and reservoirs",
    "sector.hydrogen.set_color_shares": "fixed shares of blue and pink hydrogen",
}


def omissions(n: pypsa.Network, scenario: Scenario, source: str) -> list[Problem]:
    """A warning for each rule that is not added, and an error where one cannot be."""
    problems = [
        Problem(source, item, f"the workflow adds {rule}, and this plan does not", _REMEDY, "warning")
        for item, rule in (*_configured(n), *_implied(n), *usa.omitted(n))
    ]
    return [*problems, *_atmosphere(n, scenario, source), *_incomplete(n, scenario, source)]


def _configured(n: pypsa.Network) -> Iterator[tuple[str, str]]:
    words = re.findall(r"(?:^|-)([A-Z]+)", str(wildcard(n, "opts") or ""))
    switches = entry(n, "solving.constraints")
    switched_on = [name for name, value in switches.items() if value] if isinstance(switches, dict) else []
    for name in switched_on:
        yield f"meta solving.constraints.{name}", _OPTIONS.get(name, "this constraint")
    for name, rule in _OPTIONS.items():
        if name in words and name not in switched_on:
            yield f"meta opts {name}", rule
    for path, rule in _SWITCHES.items():
        if entry(n, path):
            yield f"meta {path}", rule
    limit = entry(n, "sector.imports.limit")
    if entry(n, "sector.imports.enable") and (isinstance(limit, dict) or number(limit) is not None):
        yield "meta sector.imports.limit", "a limit on energy imports"
    if number(entry(n, "sector.hydrogen.network_limit")) and (n.links.carrier == "H2 pipeline").any():
        yield "meta sector.hydrogen.network_limit", "a limit on the hydrogen network"
    matching = entry(n, "policy_config.hydrogen.temporal_matching")
    if matching and not str(matching).startswith("no_") and (n.links.carrier == "H2 Electrolysis").any():
        yield "meta policy_config.hydrogen.temporal_matching", "a match of electrolysis with renewables"
    script = entry(n, "solving.options.custom_extra_functionality")
    # The default names an empty function.
    if script and PurePath(str(script)).stem != "custom_extra_functionality":
        yield "meta solving.options.custom_extra_functionality", f"the constraints in {script!r}"


def _implied(n: pypsa.Network) -> Iterator[tuple[str, str]]:
    """Rules that the workflows add wherever they find the components."""
    generators = n.generators
    chp = [name for name in n.links.index if re.search("urban central.*CHP (electric|heat)", name)]
    if chp:
        yield f"links {first_few(chp)}", "a coupling of each CHP plant's heat and power"
    if "land_region" in generators and (pairs.extendable(n, "Generator").land_region.fillna("") != "").any():
        yield "generators land_region", "land use limits that several generators share"


def _atmosphere(n: pypsa.Network, scenario: Scenario, source: str) -> Iterator[Problem]:
    limits = n.global_constraints
    on_fuel = limits.index[(limits.type == "primary_energy") & (limits.carrier_attribute == emissions.CO2)]
    if len(tracking := emissions.tracking_stores(n)):
        if scenario.co2_cap_t is None and len(on_fuel):
            cause = f"does not count the CO2 in the stores {first_few(tracking)}, whose carrier has no factor"
            remedy = f"Give it the type {rules.ATMOSPHERE!r}, or set co2_cap_t"
            yield Problem(source, f"global_constraints {first_few(on_fuel)}", cause, remedy, "warning")
        elif scenario.co2_cap_t is not None and not scenario.rules.co2_atmosphere:
            cause = "caps the CO2 in the network's stores, which rules.co2_atmosphere switches off"
            yield Problem(source, "co2_cap_t", cause, "Leave one of the two settings out")
    for name, limit in n.global_constraints[n.global_constraints.type == rules.ATMOSPHERE].iterrows():
        item, attribute = f"global_constraints {name!r}", limit.carrier_attribute
        if not scenario.rules.co2_atmosphere:
            if scenario.co2_cap_t is not None:
                cause = "sets the cap on the atmosphere, which rules.co2_atmosphere switches off"
                yield Problem(source, "co2_cap_t", cause, "Leave one of the two settings out")
        elif limit.sense not in _SENSES:
            yield Problem(source, item, "the sense is not known", f"Write {first_few(_SENSES)}")
        elif emissions.atmosphere(n, attribute).empty:
            cause = f"is not applied, since no bus whose carrier has {attribute!r} has a non-cyclic store"
            remedy = (
                f"Give the carrier of the atmosphere's bus {attribute} = -1, and its store e_cyclic = False"
            )
            yield Problem(source, item, cause, remedy, "warning")


def _incomplete(n: pypsa.Network, scenario: Scenario, source: str) -> Iterator[Problem]:
    """Rules that are switched on and lack a part."""
    if (
        scenario.rules.co2_sequestration
        and len(rules.uncapped_sequestration(n))
        and entry(n, rules.SEQUESTRATION_MT) is not None
        and in_planning_year(n, rules.SEQUESTRATION_MT) is None
    ):
        cause = "gives no number for this network's year, so CO2 sequestration is not capped"
        remedy = "Set it to one number in Mt a year, or add a global constraint of type operational_limit"
        yield Problem(source, f"meta {rules.SEQUESTRATION_MT}", cause, remedy, "warning")
    if not (scenario.rules.pipeline_retrofit and (n.links.carrier == pairs.RETROFITTED).any()):
        return
    if len(alone := pairs.pipelines(n, pairs.RETROFITTED).index.difference(pairs.retrofits(n))):
        cause = "have no extendable gas pipeline to replace, so they are built beside the gas network"
        remedy = f"Name each after its gas pipeline, with {pairs.RETROFITTED!r} for {pairs.GAS_PIPELINE!r}"
        yield Problem(source, f"links {first_few(alone)}", cause, remedy, "warning")
