"""Small networks whose optimum can be found by hand. Buses are at 380 kV and snapshots last an hour."""

import numpy as np
import pandas as pd
import pypsa

VOLTAGE = 380.0


def blank(*buses, snapshots=1):
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=snapshots, freq="h"))
    n.add("Bus", list(buses), v_nom=VOLTAGE)
    return n


def supply_and_demand(load=900.0):
    """Power at 10 EUR/MWh at "a", the load at "b", and nothing between them yet."""
    load = np.atleast_1d(load).astype(float)
    n = blank("a", "b", snapshots=len(load))
    n.add("Generator", "cheap", bus="a", p_nom=20_000, marginal_cost=10)
    n.add("Load", "town", bus="b", p_set=pd.Series(load, n.snapshots))
    return n


def two_buses(load=900.0, **line):
    """`supply_and_demand` with one line, "ab"."""
    n = supply_and_demand(load)
    n.add("Line", "ab", **{"bus0": "a", "bus1": "b", "r": 6, "x": 50, "s_nom": 1000, "length": 200} | line)
    return n


def triangle(load=900.0):
    """Equal lines between three buses. Only "ab" is weak, and "b" has power of its own at 50 EUR/MWh."""
    n = two_buses(load, s_nom=500)
    n.add("Bus", "c", v_nom=VOLTAGE)
    n.add("Line", ["ac", "cb"], bus0=["a", "c"], bus1=["c", "b"], r=6, x=50, s_nom=2000, length=200)
    n.add("Generator", "dear", bus="b", p_nom=20_000, marginal_cost=50)
    return n


def meshed():
    """A bit of everything: cycles, two voltages, transformers, HVDC, storage of both kinds, a CO2 cap."""
    n = blank("north", "east", "south", "west", "island", snapshots=6)
    n.snapshot_weightings.loc[:, :] = np.array([1000.0, 2000, 1500, 1260, 2000, 1000])[:, None]

    def profile(*values):
        return pd.Series(values, n.snapshots, float)

    n.add("Bus", ["city", "suburb"], v_nom=220)
    n.add("Bus", "hydrogen", carrier="H2")
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=2e6)
    n.add(
        "Line",
        ["ne", "es", "sw", "wn", "ns", "ns 2", "local"],
        bus0=["north", "east", "south", "west", "north", "south", "city"],
        bus1=["east", "south", "west", "north", "south", "north", "suburb"],
        r=[4, 5, 3, 6, 7, 8, 2],
        x=[35, 40, 25, 50, 60, 70, 12],
        b=[4e-4, 5e-4, 3e-4, 6e-4, 7e-4, 7e-4, 1e-4],
        length=[140, 160, 100, 200, 240, 260, 40],
        s_nom=[600, 700, 1500, 500, 500, 400, 900],
        s_nom_min=[600, 700, 0, 500, 500, 400, 0],
        s_nom_extendable=[True, True, False, True, True, True, False],
        capital_cost=[5600, 6400, 0, 8000, 9600, 10400, 0],
    )
    n.lines_t["s_max_pu"] = pd.DataFrame({"ne": profile(1, 0.6, 1, 0.5, 1, 1)})
    transformer = {"r": 0.004, "x": 0.12, "g": 1e-3, "b": -5e-3}
    n.add("Transformer", "tapped", bus0="south", bus1="city", s_nom=1400, tap_ratio=1.03, **transformer)
    extendable = {"s_nom": 300, "s_nom_min": 300, "s_nom_extendable": True, "capital_cost": 3000}
    n.add("Transformer", "shifting", bus0="west", bus1="suburb", phase_shift=2, **extendable, **transformer)
    cable = {"p_min_pu": -1, "p_nom_extendable": True, "capital_cost": 15_000, "length": 400}
    n.add("Link", "cable", bus0="island", bus1="east", carrier="DC", **cable)

    new = {"p_nom_extendable": True}
    wind, sun = profile(0.9, 0.2, 0.6, 0.05, 0.7, 0.4), profile(0, 0.6, 0.1, 0.7, 0, 0.2)
    n.add("Generator", "wind", bus="north", capital_cost=110_000, marginal_cost=0.1, p_max_pu=wind, **new)
    n.add("Generator", "solar", bus="island", capital_cost=40_000, marginal_cost=0.2, p_max_pu=sun, **new)
    gas = {"carrier": "gas", "efficiency": 0.5, "capital_cost": 50_000, "marginal_cost": 40}
    n.add("Generator", "gas", bus="south", **gas, **new)
    n.add("Generator", "biomass", bus="east", p_nom=200, p_min_pu=0.1, marginal_cost=45, ramp_limit_up=0.5)
    hydro = {"max_hours": 2000, "inflow": 30, "cyclic_state_of_charge": True, "efficiency_store": 0.8}
    n.add("StorageUnit", "hydro", bus="west", p_nom=150, **hydro)
    n.add("Store", "cavern", bus="hydrogen", e_nom_extendable=True, e_cyclic=True, capital_cost=40)
    n.add("Link", "electrolyser", bus0="north", bus1="hydrogen", efficiency=0.7, capital_cost=20_000, **new)
    n.add("Link", "fuel cell", bus0="hydrogen", bus1="north", efficiency=0.5, capital_cost=10_000, **new)
    n.add("Load", "city", bus="city", p_set=profile(700, 900, 800, 950, 650, 850), q_set=80)
    n.add("Load", ["suburb", "south", "island"], bus=["suburb", "south", "island"], p_set=[300, 900, 150])
    n.add("ShuntImpedance", "capacitor", bus="suburb", g=1e-5, b=1e-3)
    return n


def side_by_side(networks):
    """Networks of one snapshot as islands of one, to be solved at once. Names become "<key> <name>"."""
    n = blank()
    for component in ("Bus", "Generator", "Load", "Line", "Transformer", "Link"):
        tables = []
        for key, part in networks.items():
            c = part.c[component]
            table = c.static.copy()
            for attribute, series in c.dynamic.items():
                table.update(series.iloc[0].rename(attribute))
            ports = table.filter(regex=r"^bus[01]?$").columns
            table[ports] = f"{key} " + table[ports].astype(str)
            tables.append(table.add_prefix(f"{key} ", axis="index"))
        table = pd.concat(tables)
        n.add(component, table.index, **table)
    return n
