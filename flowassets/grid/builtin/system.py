"""RTS-GMLC's grid, load and weather, with the options and limits of an expansion problem."""

import pandas as pd
import pypsa

from flowassets.grid.builtin import rts
from flowassets.grid.builtin.costs import technology_costs
from flowassets.grid.clustering.geography import route_km

BASE_MVA = 100.0
KM_PER_MILE = 1.609344

LOAD_GROWTH = 1.5
GAS_SHARE = 0.05
LINE_MAX_FACTOR = 2.0
HVDC_MAX_MW = 2000.0
SOLAR_MW_PER_SITE = 2000.0
WIND_MW_PER_SITE = 4000.0
BATTERY_HOURS = 6.0
HYDROGEN_HOURS = 168.0
# A small price on discharge keeps storage from burning surplus energy by cycling.
STORAGE_EUR_PER_MWH = 0.01


def built_in_network() -> pypsa.Network:
    """The built-in system at its full size: 73 buses and 8760 hours."""
    n = pypsa.Network(name="RTS-GMLC")
    n.set_snapshots(rts.SNAPSHOTS)
    n.add("Carrier", ["AC", "DC", "solar", "wind", "hydro", "nuclear", "gas", "battery", "hydrogen"])
    costs, buses, plants = technology_costs(), rts.table("bus"), rts.table("gen")
    n.add("Bus", buses.index, v_nom=buses.BaseKV, x=buses.lng, y=buses.lat)
    _add_grid(n, buses, costs)
    _add_hvdc(n, costs)
    _add_load(n, buses)
    _add_renewables(n, plants, costs)
    _add_existing_plants(n, plants, costs)
    _add_storage(n, costs)
    return n


def _add_grid(n: pypsa.Network, buses: pd.DataFrame, costs: pd.DataFrame) -> None:
    branches = rts.table("branch").rename(
        columns={"From Bus": "bus0", "To Bus": "bus1", "Cont Rating": "s_nom"}
    )
    lines, transformers = branches[branches["Tr Ratio"] == 0], branches[branches["Tr Ratio"] != 0]
    ohms, length = lines.bus0.map(buses.BaseKV) ** 2 / BASE_MVA, lines.Length * KM_PER_MILE
    n.add(
        "Line",
        lines.index,
        **lines[["bus0", "bus1", "s_nom"]],
        carrier="AC",
        r=lines.R * ohms,
        x=lines.X * ohms,
        b=lines.B / ohms,
        length=length,
        s_nom_extendable=True,
        s_nom_min=lines.s_nom,
        s_nom_max=LINE_MAX_FACTOR * lines.s_nom,
        capital_cost=length * costs.capital_cost["AC line"],
    )
    rebase = transformers.s_nom / BASE_MVA
    n.add(
        "Transformer",
        transformers.index,
        **transformers[["bus0", "bus1", "s_nom"]],
        r=transformers.R * rebase,
        x=transformers.X * rebase,
        tap_ratio=transformers["Tr Ratio"],
    )
    reactors = buses[buses["MVAR Shunt B"] != 0]
    siemens = reactors["MVAR Shunt B"] / reactors.BaseKV**2
    n.add("ShuntImpedance", reactors.index, suffix=" reactor", bus=reactors.index, b=siemens)


def _add_hvdc(n: pypsa.Network, costs: pd.DataFrame) -> None:
    links = rts.table("dc_branch")
    length = route_km(n.buses.loc[links["From Bus"]], n.buses.loc[links["To Bus"]])
    n.add(
        "Link",
        links.index,
        bus0=links["From Bus"],
        bus1=links["To Bus"],
        carrier="DC",
        length=length,
        p_min_pu=-1.0,
        p_nom=links["MW Load"],
        p_nom_extendable=True,
        p_nom_min=links["MW Load"],
        p_nom_max=HVDC_MAX_MW,
        capital_cost=length * costs.capital_cost["DC line"] + costs.capital_cost["DC converter pair"],
    )


def _add_load(n: pypsa.Network, buses: pd.DataFrame) -> None:
    buses = buses[buses["MW Load"] > 0]
    share = buses["MW Load"] / buses["MW Load"].groupby(buses.Area).transform("sum")
    demand = LOAD_GROWTH * rts.series("load")[buses.Area].set_axis(buses.index, axis=1) * share
    n.add("Load", buses.index, bus=buses.index, p_set=demand)


def _add_renewables(n: pypsa.Network, plants: pd.DataFrame, costs: pd.DataFrame) -> None:
    """Solar and wind may grow only where they stand, mostly far from the load."""
    for carrier, potential in (("solar", SOLAR_MW_PER_SITE), ("wind", WIND_MW_PER_SITE)):
        existing, profile = _sites(plants, carrier)
        n.add(
            "Generator",
            existing.index,
            suffix=f" {carrier}",
            bus=existing.index,
            carrier=carrier,
            p_nom=existing,
            p_nom_extendable=True,
            p_nom_min=existing,
            p_nom_max=potential,
            p_max_pu=profile,
            **costs.loc[carrier, ["capital_cost", "marginal_cost"]],
        )


def _add_existing_plants(n: pypsa.Network, plants: pd.DataFrame, costs: pd.DataFrame) -> None:
    """Hydro, nuclear and combined-cycle plants stay, the last under a CO2 cap."""
    hydro, flow = _sites(plants, "hydro")
    n.add(
        "Generator",
        hydro.index,
        suffix=" hydro",
        bus=hydro.index,
        carrier="hydro",
        p_nom=hydro,
        p_max_pu=flow,
    )
    for carrier, kind in (("nuclear", "NUCLEAR"), ("gas", "CC")):
        capacity = plants[plants["Unit Type"] == kind].groupby("Bus ID")["PMax MW"].sum()
        running = costs.loc[carrier, ["marginal_cost", "efficiency"]]
        buses = capacity.index
        n.add("Generator", buses, suffix=f" {carrier}", bus=buses, carrier=carrier, p_nom=capacity, **running)
    gas = costs.loc["gas"]
    n.carriers.loc["gas", "co2_emissions"] = gas.co2_t_per_mwh
    cap = GAS_SHARE * n.loads_t.p_set.to_numpy().sum() * gas.co2_t_per_mwh / gas.efficiency
    n.add("GlobalConstraint", "CO2Limit", carrier_attribute="co2_emissions", sense="<=", constant=round(cap))


def _add_storage(n: pypsa.Network, costs: pd.DataFrame) -> None:
    cost, efficiency = costs.capital_cost, costs.efficiency
    battery = {
        "max_hours": BATTERY_HOURS,
        "capital_cost": cost["battery inverter"] + BATTERY_HOURS * cost["battery cells"],
        "efficiency_store": efficiency["battery inverter"],
        "efficiency_dispatch": efficiency["battery inverter"],
    }
    hydrogen = {
        "max_hours": HYDROGEN_HOURS,
        "capital_cost": cost["electrolysis"] + cost["fuel cell"] + HYDROGEN_HOURS * cost["hydrogen tank"],
        "efficiency_store": efficiency["electrolysis"],
        "efficiency_dispatch": efficiency["fuel cell"],
    }
    for carrier, attributes in (("battery", battery), ("hydrogen", hydrogen)):
        n.add(
            "StorageUnit",
            n.buses.index,
            suffix=f" {carrier}",
            bus=n.buses.index,
            carrier=carrier,
            p_nom_extendable=True,
            cyclic_state_of_charge=True,
            marginal_cost=STORAGE_EUR_PER_MWH,
            **attributes,
        )


def _sites(plants: pd.DataFrame, carrier: str) -> tuple[pd.Series, pd.DataFrame]:
    """Installed MW and hourly availability, by bus."""
    output = rts.series(carrier)
    bus = plants["Bus ID"][output.columns]
    capacity = plants["PMax MW"][output.columns].groupby(bus).sum()
    return capacity, (output.T.groupby(bus).sum().T / capacity).clip(0, 1)
