"""One small system for each workflow rule, named as PyPSA-Eur names things. Snapshots last an hour."""

from itertools import product

import pandas as pd

from flowassets.electrical import topology
from flowassets_tests.networks import blank

NEW = {"p_nom_extendable": True}


def region(snapshots=1):
    n = blank("a", snapshots=snapshots)
    n.add("Generator", "dear", bus="a", p_nom=1000, marginal_cost=1000)
    return n


def storage(kind, year="", ratio=None):
    """100 MW are needed in the last of three hours, and power is free in the first two.

    At an efficiency of 0.8 the discharger takes 125 MW, which the charger could gather at 62.5 MW.
    """
    n, store = region(snapshots=3), f"a {kind}"
    n.add("Generator", "free", bus="a", p_nom=1000, p_max_pu=pd.Series([1.0, 1, 0], n.snapshots))
    n.add("Load", "town", bus="a", p_set=pd.Series([0.0, 0, 100], n.snapshots))
    n.add("Bus", store, carrier=kind)
    n.add("Store", store + year, bus=store, e_nom_extendable=True, capital_cost=1)
    n.add("Link", f"{store} charger{year}", bus0="a", bus1=store, capital_cost=10, **NEW)
    n.add("Link", f"{store} discharger{year}", bus0=store, bus1="a", efficiency=0.8, **NEW)
    if ratio:
        n.links["energy to power ratio"] = [ratio, None]
    return n


def pipeline(forward, reverse, existing=(0, 0)):
    """30 MW of hydrogen could come through the reverse link, which costs nothing."""
    n = region()
    n.add("Bus", ["a H2", "b H2"], carrier="H2")
    n.add("Generator", "well", bus="b H2", p_nom=100)
    n.add("Load", "works", bus="a H2", p_set=30)
    ends = {"bus0": ["a H2", "b H2"], "bus1": ["b H2", "a H2"], "p_nom": list(existing)}
    n.add("Link", [forward, reverse], carrier="H2 pipeline", capital_cost=[7, 0], **ends, **NEW)
    return n


def retrofit(names=("gas pipeline b -> a", "H2 pipeline retrofitted b -> a")):
    """A gas pipeline of 100 MW, and a demand for 70 MW of gas and 30 MW of hydrogen behind it.

    Local gas costs 50 EUR/MWh, local hydrogen 200.
    """
    n = region()
    for fuel, load, price in (("gas", 70, 50), ("H2", 30, 200)):
        here, there = f"a {fuel}", f"b {fuel}"
        n.add("Bus", [here, there], carrier=fuel)
        n.add("Generator", [here, there], bus=[here, there], p_nom=1000, marginal_cost=[price, 0])
        n.add("Load", here, bus=here, p_set=load)
    n.add(
        "Link",
        list(names),
        bus0=["b gas", "b H2"],
        bus1=["a gas", "a H2"],
        carrier=["gas pipeline", "H2 pipeline retrofitted"],
        p_nom=[100, 0],
        p_nom_max=[100, 60],
        **NEW,
    )
    return n


def solar(existing=0.0):
    """Land for 115 MW of fixed panels, of which trackers would make more, and a load of 200 MW."""
    n = region()
    n.add("Load", "town", bus="a", p_set=200)
    n.add("Generator", "a solar", bus="a", carrier="solar", p_nom_max=115, p_max_pu=0.5, **NEW)
    n.add("Generator", "a solar-hsat", bus="a", carrier="solar-hsat", p_nom_max=100, p_max_pu=0.9, **NEW)
    if existing:
        n.add("Generator", "old", bus="a", carrier="solar-hsat", p_nom=existing, p_max_pu=0.9)
    return n


def emitting(cap=50.0):
    """A load of 100 MW for two hours. Gas gives it at 40 EUR and 0.4 t a MWh."""
    n = region(snapshots=2)
    n.add("Load", "town", bus="a", p_set=100)
    n.add("Carrier", "co2", co2_emissions=-1)
    n.add("Bus", ["gas", "co2 atmosphere"], carrier=["gas", "co2"])
    n.add("Store", "co2 atmosphere", bus="co2 atmosphere", carrier="co2", e_nom=float("inf"), e_min_pu=-1)
    n.add("Generator", "gas", bus="gas", p_nom=1000, marginal_cost=20)
    n.add(
        "Link",
        "OCGT",
        bus0="gas",
        bus1="a",
        bus2="co2 atmosphere",
        efficiency=0.5,
        efficiency2=0.2,
        p_nom=1000,
    )
    limit = {"type": "co2_atmosphere", "carrier_attribute": "co2_emissions", "sense": "<="}
    n.add("GlobalConstraint", "CO2Limit", constant=cap, **limit)
    return n


def sequestering(configuration, carrier="co2 sequestered"):
    """`emitting` with a cap of nothing, where CO2 can be buried for free. 0.0876 Mt a year are 20 t here."""
    n = emitting(cap=0)
    n.add("Bus", "ground", carrier=carrier)
    n.add("Store", "ground", bus="ground", carrier=carrier, e_nom_extendable=True)
    n.add("Link", "DAC", bus0="co2 atmosphere", bus1="ground", p_nom=1000)
    n.meta = configuration
    return n


def shifting(shift=0.1):
    """PyPSA-USA's demand response. A load of 100 MW, and free power in the first of two hours."""
    n = region(snapshots=2)
    n.add("Generator", "free", bus="a", p_nom=1000, p_max_pu=pd.Series([1.0, 0], n.snapshots))
    n.add("Load", "a AC", bus="a", p_set=100)
    own = {"carrier": "demand_response"}
    n.add("Bus", "a-dr", **own)
    n.add("Store", "a-dr", bus="a-dr", e_nom=1e6, e_cyclic=True, marginal_cost_storage=5, **own)
    ends = {"bus0": ["a", "a-dr"], "bus1": ["a-dr", "a"]}
    n.add("Link", ["a-dr-charger", "a-dr-discharger"], p_nom=float("inf"), **ends, **own)
    n.meta = {"electricity": {"demand_response": {"shift": shift}}}
    return n


def doubled(n):
    """Two copies of a network, "X ..." and "Y ...", with a line between them and twice the limits."""
    both = blank(snapshots=len(n.snapshots))
    both.meta = n.meta
    both.add("Carrier", n.carriers.index, co2_emissions=n.carriers.co2_emissions)
    both.add("GlobalConstraint", n.global_constraints.index, **n.global_constraints)
    both.global_constraints["constant"] *= 2
    for prefix, component in product(("X ", "Y "), ("Bus", "Generator", "Load", "Store", "Link")):
        c = n.c[component]
        static = c.static.add_prefix(prefix, axis="index")
        for port in topology.link_ports(static):
            static[port] = [bus and prefix + bus for bus in static[port]]
        both.add(component, static.index, **static)
        for attribute, series in c.dynamic.items():
            for name in series:
                both.c[component].dynamic[attribute][prefix + name] = series[name]
    both.add("Line", "tie", bus0="X a", bus1="Y a", x=10, s_nom=100)
    return both
