"""How errors and warnings about a plan name limits and amounts."""

import pypsa

from flowassets.study.quantities import quantity

LIMIT_NAMES = {
    "primary_energy": "CO2 cap",
    "co2_atmosphere": "CO2 cap",
    "transmission_volume_expansion_limit": "transmission volume limit",
    "transmission_expansion_cost_limit": "transmission cost limit",
    "tech_capacity_expansion_limit": "limit on a technology's potential",
    "operational_limit": "operational limit",
}


def limit_name(n: pypsa.Network, name: str) -> str:
    limit = n.global_constraints.loc[name]
    if limit.type == "primary_energy" and limit.carrier_attribute != "co2_emissions":
        return f"the limit on {limit.carrier_attribute} {name!r}"
    return f"the {LIMIT_NAMES.get(limit.type, 'global constraint')} {name!r}"


def amount(value: float, unit: str = "MW") -> str:
    """In the network's own unit, so that it can be held against the file."""
    return quantity(value, unit, convert=False)
