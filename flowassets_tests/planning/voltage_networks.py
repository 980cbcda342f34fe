"""Random networks from 0.4 to 380 kV with PQ buses, and PyPSA's power flow of their plans."""

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets_tests import networks
from flowassets_tests.acflow.oracle import as_built

# The voltage in kV, a line's rating in MVA, its r and x in ohms and its b in siemens a km, and its km.
LEVELS = pd.DataFrame(
    [
        (380, 1700, 0.03, 0.25, 4e-6, 90),
        (220, 490, 0.06, 0.3, 4e-6, 55),
        (110, 130, 0.12, 0.39, 3e-6, 30),
        (20, 10, 0.25, 0.13, 8e-5, 4),
        (0.4, 0.19, 0.21, 0.08, 8e-5, 0.1),
    ],
    columns=["kv", "mva", "r", "x", "b", "km"],
)


def random_levels(seed):
    """One or two voltage levels with taps, shifts and shunts. Some are loaded beyond what they can carry."""
    rng = np.random.default_rng(seed)
    n, stress, above = networks.blank(snapshots=rng.integers(1, 4)), rng.uniform(0.1, 1), []
    for _, level in LEVELS.iloc[seed % 5 :][: rng.integers(1, 3)].iterrows():
        buses = np.array([f"{level.kv:g} kV {i}" for i in range(rng.integers(3, 9))])

        def each(low, high, names=buses):
            return rng.uniform(low, high, len(names))

        n.add("Bus", buses, v_nom=level.kv, v_mag_pu_set=each(1, 1.015))
        ends = [(rng.integers(i), i) for i in range(1, len(buses))]
        ends += [rng.choice(len(buses), 2, replace=False) for _ in range(rng.integers(4))]
        (bus0, bus1), km = buses[np.transpose(ends)], level.km * each(0.1, 2, ends)
        per_km = {name: level[name] * km for name in "rxb"}
        names = [f"{level.kv:g} kV line {i}" for i in range(len(ends))]
        n.add("Line", names, bus0=bus0, bus1=bus1, length=km, s_nom=level.mva * each(0.7, 2, ends), **per_km)

        size = stress * level.mva / len(buses)
        load = pd.DataFrame(rng.uniform(0, 2 * size, (len(n.snapshots), len(buses))), n.snapshots, buses)
        n.add("Load", buses, bus=buses, p_set=load, q_set=load * each(-0.1, 0.4))
        plants = buses[1:][each(0, 1)[1:] < 0.25]
        costs = {"marginal_cost": each(5, 120, plants), "p_nom": level.mva * each(0.1, 0.6, plants)}
        n.add("Generator", plants, bus=plants, **costs)
        n.add(
            "ShuntImpedance",
            buses[-1],
            bus=buses[-1],
            **{k: v * size / level.kv**2 for k, v in {"g": 0.01, "b": 0.2}.items()},
        )
        if len(above):
            for i in range(rng.integers(1, 3)):
                ratio = {"tap_ratio": rng.uniform(0.97, 1.03), "tap_side": i, "phase_shift": i * rng.normal()}
                impedance = {"r": 0.005, "x": 0.1, "g": 1e-3, "b": -4e-3, "model": rng.choice(["t", "pi"])}
                where = {"bus0": rng.choice(above), "bus1": buses[i], "s_nom": 1.5 * level.mva}
                n.add("Transformer", f"transformer {i}", **where, **impedance, **ratio)
        else:
            n.add("Generator", "grid", bus=buses[0], p_nom=3 * level.mva, marginal_cost=50, control="Slack")
        above = buses
    return n


def difference_from_pypsa(solved):
    """The most by which a branch's power differs from PyPSA's power flow at the plan's set points, in MW."""
    n = as_built(solved)
    if "compensation_mvar" in solved.buses:
        n.buses_t["v_mag_pu_set"] = solved.buses_t.v_mag_pu
        n.loads["q_set"], n.loads_t["q_set"] = 0.0, n.loads_t.q_set.iloc[:, :0]
        n.add("Load", "net " + n.buses.index, bus=n.buses.index, q_set=-solved.buses_t.q.add_prefix("net "))
    shed = solved.buses_t.load_shed.add_prefix("shed ")
    n.add("Load", shed.columns, bus=n.buses.index, p_set=-shed)
    n.determine_network_topology()
    for zone in n.c.sub_networks.static.obj:
        if len(zone.c.buses.static) > 1:
            tolerance = 1e-9 * max(abs(electrical.load(solved)).max(), 10)
            if not zone.pf(x_tol=tolerance, distribute_slack=True, slack_weights="p_nom")[2].all():
                return np.inf
    ends = [end for end in ("p0", "p1", "q0", "q1") if not solved.lines_t[end].empty]
    return max(
        abs(electrical.branch_series(n, end) - electrical.branch_series(solved, end)).max() for end in ends
    )
