"""The circuits that a line or transformer consists of."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology

# The column of lines and transformers that holds the rating of one circuit.
CIRCUIT = "circuit_mw"


def circuit_ratings(n: pypsa.Network, component: str) -> pd.Series:
    """The rating of one circuit of each line or transformer, in MW.

    It is `s_nom_mod`, or else the column `circuit_mw`, or else the branch's rating over its circuits.
    """
    branches = n.c[component].static
    if branches.empty:
        return pd.Series(index=branches.index, dtype=float)
    if CIRCUIT in branches and branches[CIRCUIT].dtype == float and (branches[CIRCUIT].to_numpy() > 0).all():
        return branches.s_nom_mod.where(branches.s_nom_mod.to_numpy() > 0, branches[CIRCUIT])
    rating = topology.rating(branches)
    circuits = branches.num_parallel.where(branches.num_parallel > 0, 1.0)
    if component == "Line":
        # A `num_parallel` of 1 is PyPSA's default, which says nothing unless the line has a type.
        uncounted = (circuits == 1) & (branches.type == "") & branches.s_nom.between(0, np.inf, "neither")
        voltage = n.buses.v_nom.reindex(branches.bus0).clip(lower=topology.CIRCUIT_KV).to_numpy()
        usual = np.sqrt(3) * topology.CIRCUIT_KA * voltage
        circuits = circuits.mask(uncounted, (rating / usual).round().clip(lower=1))
    ratings = rating / circuits
    for column in (CIRCUIT, "s_nom_mod"):
        if column in branches:
            given = pd.to_numeric(branches[column], errors="coerce")
            ratings = ratings.mask(given > 0, given)
    return ratings.astype(float)


def circuit_count(capacity: pd.Series, circuit_mw: pd.Series) -> pd.Series:
    """The circuits that a capacity amounts to, fractions included. An unlimited branch counts as one."""
    return (capacity / circuit_mw).where(np.isfinite(capacity) & (circuit_mw > 0), 1.0)
