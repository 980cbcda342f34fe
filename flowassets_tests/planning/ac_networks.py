"""Random meshed networks that are hard under AC physics."""

import numpy as np
import pandas as pd

from flowassets_tests import networks


def random_meshed(seed):
    """Long lines, congestion and, in every other network, subsidised wind that makes prices negative.

    Some lines can grow, and in one network of four also shrink to nothing. Every bus has a generator.
    """
    rng = np.random.default_rng(seed)
    buses = [f"bus {i}" for i in range(rng.integers(3, 16))]
    n = networks.blank(*buses, snapshots=rng.integers(1, 25))
    n.snapshot_weightings.loc[:, ["objective", "generators"]] = 8760 / len(n.snapshots)

    def each(low, high, count=None):
        return rng.uniform(low, high, count or len(buses))

    def series(low, high):
        return pd.DataFrame(rng.uniform(low, high, (len(n.snapshots), len(buses))), n.snapshots, buses)

    def plants(kind, size, capital_cost, **attributes):
        grows = each(0, 1) < 0.4
        nominal = {"p_nom": each(0, size), "p_nom_extendable": grows, "p_nom_max": each(1, 3) * size}
        n.add(
            "Generator",
            buses,
            suffix=f" {kind}",
            bus=buses,
            capital_cost=capital_cost,
            **nominal,
            **attributes,
        )

    n.add("Load", buses, bus=buses, p_set=series(0.4, 1) * each(0, 2500))
    subsidy = each(0, 60) * (seed % 2)
    plants("wind", 5000, each(8e4, 2e5), p_max_pu=series(-0.3, 1).clip(lower=0), marginal_cost=-subsidy)
    plants("gas", 1500, each(4e4, 8e4), marginal_cost=each(40, 200))
    storage = {"max_hours": 6, "efficiency_store": 0.85, "cyclic_state_of_charge": True}
    n.add("StorageUnit", buses[::3], bus=buses[::3], p_nom_extendable=True, capital_cost=3e4, **storage)

    tree = [(rng.integers(i), i) for i in range(1, len(buses))]
    ends = np.array(
        tree + [rng.choice(len(buses), 2, replace=False) for _ in range(rng.integers(1, len(buses) + 1))]
    )
    length, circuits = each(50, 900, len(ends)), each(0.2, 2, len(ends))
    n.add(
        "Line",
        [f"line {i}" for i in range(len(ends))],
        bus0=np.take(buses, ends[:, 0]),
        bus1=np.take(buses, ends[:, 1]),
        length=length,
        r=each(0.02, 0.06, len(ends)) * length / circuits,
        x=each(0.22, 0.4, len(ends)) * length / circuits,
        s_nom=1700 * circuits,
        s_nom_min=1700 * circuits * (seed % 8 >= 2),
        s_nom_extendable=each(0, 1, len(ends)) < rng.choice([0, 0.5, 1]),
        capital_cost=40 * length,
    )
    n.add("Link", "cable", bus0=buses[0], bus1=buses[-1], carrier="DC", p_min_pu=-1, p_nom=500, length=400)
    return n
