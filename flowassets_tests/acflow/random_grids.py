"""Dispatched grids with transformers, new lines, unequal circuits and bridges, the same for the same seed."""

import numpy as np
import pandas as pd

from flowassets import acflow, electrical
from flowassets.grid.normalise import normalise
from flowassets.study.settings import ACCheck
from flowassets_tests import networks
from flowassets_tests.acflow.dispatched import dispatched


def random_plan(seed, *, buses=6, snapshots=2, pq_buses=True, most_angle_deg=25):
    """A ring with chords and two spurs. Its flows are the AC flows, as in a plan under `ac`."""
    rng, names = np.random.default_rng(seed), [f"bus {i}" for i in range(buses + 2)]
    n = networks.blank(*names, snapshots=snapshots)
    ring = [(i, (i + 1) % buses) for i in range(buses)]
    chords = [rng.choice(buses, 2, replace=False) for _ in range(buses // 2)]
    for number, (start, end) in enumerate([*ring, *chords, (0, buses), (1, buses + 1)]):
        ends = {"bus0": names[start], "bus1": names[end]}
        circuits = 1 if end == buses else 2 if end == buses + 1 else rng.choice([1, 1, 2, 3])
        rating = {"s_nom": circuits * rng.uniform(300, 1500), "num_parallel": circuits}
        if number % 5 == 2:
            taps = {"tap_ratio": rng.uniform(0.98, 1.02), "phase_shift": rng.uniform(-2, 2)}
            n.add("Transformer", f"branch {number}", r=0.005, x=0.15, b=-0.01, **taps, **rating, **ends)
            continue
        x = rng.uniform(20, 120) / circuits
        if number in (buses, buses + 1):
            rating = {"s_nom_extendable": True, "s_nom_max": rng.uniform(300, 1500)}
        n.add("Line", f"branch {number}", r=x * rng.uniform(0.03, 0.25), x=x, b=2e-4, **rating, **ends)
    plants = names[::2] if pq_buses else names
    n.add("Generator", plants, bus=plants, p_nom=rng.uniform(1000, 5000, len(plants)))
    n.add("Load", names, bus=names, q_set=rng.uniform(0, 30, len(names)))
    n = dispatched(normalise(n))
    for branches in (n.lines, n.transformers):
        added = rng.choice([0, 0, 0.1, 1, 1.6], len(branches)) * ~branches.bus1.isin(names[buses:])
        branches["s_nom_opt"] += added * branches.circuit_mw
    _dispatch(n, rng, most_angle_deg)
    return with_ac_flows(n)


def with_ac_flows(n):
    flow = acflow.ac_flow(n, ACCheck())
    for kind in electrical.BRANCHES:
        for end in ("p0", "p1"):
            n.c[kind].dynamic[end] = flow[f"{kind.lower()}_{end}_mw"].fillna(0.0)
    return n


def _dispatch(n, rng, most_angle_deg):
    """Random loads and generation, scaled so that each snapshot's largest angle is at most the one given."""
    load, power = (rng.random((len(n.snapshots), len(units))) ** 2 for units in (n.loads, n.generators))
    power *= (load.sum(axis=1) / power.sum(axis=1))[:, None]
    branches = electrical.branch_table(n)
    grid = electrical.LinearFlow(n.buses.index, branches, branches.drop_factor.mask(branches.is_open, np.inf))
    flows = grid.flows(electrical.by_bus(n, power, n.generators.bus) - load)
    sine = np.abs(flows * branches.drop_factor.to_numpy()).max(axis=1, keepdims=True)
    scale = np.sin(np.radians(most_angle_deg)) * rng.uniform(0.3, 1, sine.shape) / sine
    n.loads_t["p_set"] = pd.DataFrame(load * scale, n.snapshots, n.loads.index)
    n.generators_t["p"] = pd.DataFrame(power * scale, n.snapshots, n.generators.index)
