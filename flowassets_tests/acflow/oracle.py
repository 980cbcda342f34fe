"""PyPSA's own power flow of a plan, on the grid as built."""

import numpy as np
import pandas as pd

SLACK_WEIGHTS = {"capacity": "p_nom", "dispatch": "p_set"}
# PyPSA fails on a generator of no capacity.
NEXT_TO_NOTHING = 1e-12


def as_built(solved):
    """A copy with the plan's capacities, the impedances that go with them, and its dispatch as set points."""
    n = solved.copy()
    circuits = n.lines.s_nom_opt / n.lines.s_nom
    n.lines[["r", "x"]] = n.lines[["r", "x"]].div(circuits, axis=0)
    n.lines[["g", "b"]] = n.lines[["g", "b"]].mul(circuits, axis=0)
    n.transformers["s_nom"] = n.transformers.s_nom_opt
    n.generators["p_nom"] = n.generators.p_nom_opt.clip(lower=NEXT_TO_NOTHING)
    n.generators["control"] = n.generators.control.where(n.generators.control == "Slack", "PV")
    for component in ("Generator", "StorageUnit", "Store", "Link"):
        c = n.c[component]
        c.dynamic["p_set"] = c.dynamic["p0" if component == "Link" else "p"].reindex(
            columns=c.static.index, fill_value=0.0
        )
    # PyPSA holds voltages with generators only.
    for bus in set(n.storage_units.bus) - set(n.generators.bus):
        n.add("Generator", f"holds {bus}", bus=bus, control="PV", p_set=0.0, p_nom=NEXT_TO_NOTHING)
    # It also derives a link's far end from its efficiency, so the planned far end becomes a load.
    for end in "01":
        drawn = solved.links_t[f"p{end}"].reindex(columns=n.links.index, fill_value=0.0).add_suffix(f" {end}")
        n.add("Load", drawn.columns, bus=n.links[f"bus{end}"].to_numpy(), p_set=drawn)
    n.remove("Link", n.links.index)
    return n


def pypsa_flow(n, slack="capacity", snapshots=None):
    """Run the flow of each zone that has branches, and return whether each snapshot converged in all."""
    snapshots = n.snapshots if snapshots is None else snapshots
    n.determine_network_topology()
    converged = pd.Series(True, snapshots)
    for zone in n.c.sub_networks.static.obj:
        if len(zone.c.buses.static) > 1:
            weights = SLACK_WEIGHTS.get(slack, "p_set")
            converged &= zone.pf(
                snapshots, x_tol=1e-7, distribute_slack=slack != "single", slack_weights=weights
            )[2]
    return converged


def largest_difference(flow, n, snapshots=None):
    """Between our branch powers and PyPSA's, in MW or Mvar. NaN if one of ours is missing."""
    snapshots = n.snapshots if snapshots is None else snapshots
    differences = [
        (flow[f"{kind.lower()}_{end}_{unit}"] - n.c[kind].dynamic[end]).loc[snapshots].to_numpy().ravel()
        for kind in ("Line", "Transformer")
        for end, unit in (("p0", "mw"), ("p1", "mw"), ("q0", "mvar"), ("q1", "mvar"))
    ]
    return np.abs(np.concatenate(differences)).max()
