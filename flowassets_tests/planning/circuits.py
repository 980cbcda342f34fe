"""Small random grids in whole circuits, and two judges of their plans that share no code with ours."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from flowassets_tests import networks
from flowassets_tests.acflow.oracle import as_built, pypsa_flow

SHEDDING_COST = 1e5


def small_grid(seed):
    """Four buses in a ring with a chord. Circuits are unequal, and each line may gain two."""
    rng, buses = np.random.default_rng(seed), list("abcd")
    n = networks.blank(*buses, snapshots=3)
    n.snapshot_weightings.loc[:, :] = 2920.0
    load = pd.DataFrame(rng.uniform(0.5, 1, (3, 4)) * rng.uniform(100, 1200, 4), n.snapshots, buses)
    n.add("Load", buses, bus=buses, p_set=load)
    n.add(
        "Generator", buses, bus=buses, p_nom=rng.uniform(1200, 2500, 4), marginal_cost=rng.uniform(5, 90, 4)
    )
    circuit, length = rng.uniform(200, 700, 5), rng.uniform(60, 250, 5)
    ends = {"bus0": list("abcda"), "bus1": list("bcdac")}
    limits = {"s_nom": circuit, "s_nom_min": circuit, "s_nom_max": 3 * circuit, "s_nom_extendable": True}
    physics = {"r": 0.03 * length, "x": 0.3 * length, "capital_cost": rng.uniform(100, 500, 5) * length}
    n.add("Line", ["ab", "bc", "cd", "da", "ac"], **ends, **limits, **physics)
    return n


def cheapest_whole_plan(n, secure):
    """The least cost over every choice of circuits, each dispatched under the lossless power flow."""
    return min(_cost(n, np.array(circuits), secure) for circuits in product((1, 2, 3), repeat=len(n.lines)))


def _cost(n, circuits, secure):
    lines, load = n.lines, n.loads_t.p_set[n.buses.index].to_numpy()
    at = np.eye(len(n.buses))
    incidence = at[n.buses.index.get_indexer(lines.bus0)] - at[n.buses.index.get_indexer(lines.bus1)]
    x, rating, loading = lines.x.to_numpy(), lines.s_nom.to_numpy(), []
    for left in [circuits, *(circuits - np.eye(len(lines)) if secure else [])]:
        angles = np.linalg.pinv(incidence.T * (left / x) @ incidence)
        loading.append((incidence @ angles / (x * rating)[:, None])[left > 0])
    loading = np.vstack([*loading, *(-part for part in loading)])
    hours = np.eye(len(load))
    dispatch = linprog(
        np.tile([*n.generators.marginal_cost, *[SHEDDING_COST] * len(at)], len(load)),
        A_ub=np.kron(hours, np.hstack([loading, loading])),
        b_ub=(1 + load @ loading.T).ravel(),
        A_eq=np.kron(hours, np.ones(2 * len(at))),
        b_eq=load.sum(axis=1),
        bounds=[(0, most) for row in load for most in (*n.generators.p_nom, *row)],
    )
    return 2920 * dispatch.fun + lines.capital_cost.to_numpy() @ (circuits * rating)


def worst_loading_in_pypsa(solved, planned_voltages=False):
    """By PyPSA's AC power flow with each circuit taken out in turn. Infinite where there is no such flow.

    With planned voltages, buses with plants hold them, and a loading is of apparent power.
    """
    worst = 0.0
    for component in ("Line", "Transformer"):
        for name, branch in solved.c[component].static.query("s_nom_opt > 0").iterrows():
            plan = solved.copy()
            plan.c[component].static.loc[name, "s_nom_opt"] -= branch.circuit_mw
            for c in (plan.c.lines, plan.c.transformers):
                plan.remove(c.name, c.static.index[c.static.s_nom_opt < 1e-3 * c.static.circuit_mw])
            n = as_built(plan)
            if planned_voltages:
                n.buses_t["v_mag_pu_set"] = solved.buses_t.v_mag_pu
            if not pypsa_flow(n).all():
                return np.inf
            for c in (c for c in (n.c.lines, n.c.transformers) if not c.empty):
                flow = np.maximum(c.dynamic.p0, c.dynamic.p1)
                if planned_voltages:
                    flow = np.maximum(*(np.hypot(c.dynamic[f"p{end}"], c.dynamic[f"q{end}"]) for end in "01"))
                worst = max(worst, (flow / c.static.s_nom_opt).max(axis=None))
    return worst
