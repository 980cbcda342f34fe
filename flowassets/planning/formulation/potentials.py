"""Limits on the extendable capacity of a carrier, in the whole system or at one bus.

PyPSA's own rows add up the kinds of component by position, which fails where they stand at different buses.
"""

import linopy
import pandas as pd
import pypsa

from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.planning.formulation import rows


def add_potentials(n: pypsa.Network) -> None:
    limits = n.global_constraints
    for name, limit in limits[limits.type == "tech_capacity_expansion_limit"].iterrows():
        total = _capacity(n, list(NOMINAL), limit.carrier_attribute, limit.bus)
        if total is not None:
            with rows.of_kind(n.model, rows.GLOBAL_LIMIT):
                n.model.add_constraints(total, limit.sense, limit.constant, name=f"GlobalConstraint-{name}")
    for column in n.buses.columns[n.buses.columns.str.match("nom_(min|max)_")]:
        with rows.of_kind(n.model, rows.CAPACITY_RULE):
            _add_bus_limits(n, column)


def _add_bus_limits(n: pypsa.Network, column: str) -> None:
    """A column such as nom_max_wind, which counts generators and storage."""
    _, bound, carrier = column.split("_", 2)
    limits = n.buses[column].dropna()
    totals = {bus: _capacity(n, ["Generator", "StorageUnit", "Store"], carrier, bus) for bus in limits.index}
    totals = {bus: total for bus, total in totals.items() if total is not None}
    if totals and carrier in n.carriers.index:
        buses = pd.Index(list(totals), dtype=object, name="name")
        lhs = linopy.merge(list(totals.values()), dim="name").assign_coords(name=buses)
        sense = "<=" if bound == "max" else ">="
        n.model.add_constraints(lhs, sense, limits.reindex(buses).to_xarray(), name=f"Bus-{column}")


def _capacity(
    n: pypsa.Network, components: list[str], carrier: str, bus: str
) -> linopy.LinearExpression | None:
    """The sum over these kinds of component, at a bus unless that is empty. A branch counts at its bus0."""
    parts = []
    for component in components:
        units, nominal = n.c[component].static, NOMINAL[component]
        counted = units[f"{nominal}_extendable"] & (units.get("carrier") == carrier)
        if isinstance(bus, str) and bus:
            counted &= units["bus" if "bus" in units else "bus0"] == bus
        if counted.any():
            parts.append(
                n.model[f"{component}-{nominal}"].sel(name=units.index[counted].to_numpy(object)).sum()
            )
    return linopy.merge(parts) if parts else None
