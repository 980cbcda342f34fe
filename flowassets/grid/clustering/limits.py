"""Keep the meaning of global constraints when buses merge and lines change their length."""

import logging
import re

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.clustering.merging import unique_names
from flowassets.grid.editing import CAPACITY, CONVERTERS, drop, warn_of

logger = logging.getLogger(__name__)

MEASURES = {
    "transmission_volume_expansion_limit": "length",
    "transmission_expansion_cost_limit": "capital_cost",
}
CAPACITY_LIMIT = "tech_capacity_expansion_limit"


def grid_in_place(n: pypsa.Network) -> pd.Series:
    """What today's grid uses of each limit on transmission volume or cost."""
    twins = topology.reversed_twins(n).index
    used = {}
    for name, limit in n.global_constraints[n.global_constraints.type.isin(MEASURES)].iterrows():
        carriers = [
            carrier.strip() for carrier in re.sub(r"[\[\]()]", "", limit.carrier_attribute).split(",")
        ]
        used[name] = 0.0
        for branches, rating in ((n.lines, "s_nom"), (n.links.drop(twins), "p_nom")):
            counted = branches[branches[f"{rating}_extendable"] & branches.carrier.isin(carriers)]
            used[name] += counted[[rating, f"{rating}_min"]].max(axis=1) @ counted[MEASURES[limit.type]]
    return pd.Series(used, dtype=float)


def rescale_grid_limits(n: pypsa.Network, before: pd.Series) -> None:
    """Keep each limit the same multiple of today's grid, or where there is none, as far above it."""
    for name, after in grid_in_place(n).items():
        limit = n.global_constraints.constant[name]
        proportional = after > 0 and before[name] > 0
        rescaled = limit * after / before[name] if proportional else limit - before[name] + after
        n.global_constraints.loc[name, "constant"] = rescaled


def warn_of_branch_limits(n: pypsa.Network, busmap: pd.Series) -> None:
    """A limit on a carrier's capacity no longer counts the branches that vanish inside a cluster."""
    vanishing = set()
    for component in ("Line", *CONVERTERS):
        static = n.c[component].static
        inside = static.bus0.map(busmap) == static.bus1.map(busmap)
        vanishing |= set(static.carrier[inside & static[f"{CAPACITY[component]}_extendable"]])
    limits = n.global_constraints
    looser = (limits.type == CAPACITY_LIMIT) & limits.carrier_attribute.isin(vanishing)
    warn_of(n.c["GlobalConstraint"], limits.index[looser], "branches inside a cluster no longer count")


def pool_bus_limits(n: pypsa.Network, busmap: pd.Series) -> None:
    """Turn limits on a carrier's capacity at a bus into limits on the cluster: the sum over its buses."""
    limits = _take_bus_limits(n)
    for (cluster, carrier, sense), rows in limits.groupby(
        [limits.bus.map(busmap), "carrier_attribute", "sense"]
    ):
        bound, tightest = ("max", "min") if sense == "<=" else ("min", "max")
        own = _unit_bounds(n, carrier, bound)
        own = own[own.index.map(busmap) == cluster]
        if own.empty:
            continue
        stated = rows.constant.groupby(rows.bus).agg(tightest).reindex(own.index)
        constant = pd.concat([own, stated], axis=1).agg(tightest, axis=1).sum()
        if np.isinf(constant):
            logger.warning(
                "Dropped %r: other buses of %s have no limit on %s.", rows.index[0], cluster, carrier
            )
            continue
        (name,) = unique_names(rows.index[:1], taken=n.global_constraints.index)
        limit = {"carrier_attribute": carrier, "bus": cluster, "sense": sense, "constant": constant}
        n.add("GlobalConstraint", name, type=CAPACITY_LIMIT, **limit)


def _take_bus_limits(n: pypsa.Network) -> pd.DataFrame:
    """Remove and return the limits at buses as inequalities, those in nom_max_<carrier> columns too."""
    limits = n.global_constraints
    limits = limits[(limits.type == CAPACITY_LIMIT) & limits.bus.isin(n.buses.index)]
    drop(n.c["GlobalConstraint"], limits.index)
    rows = [
        (name, limit.bus, limit.carrier_attribute, sense, limit.constant)
        for name, limit in limits.iterrows()
        for sense in (("<=", ">=") if limit.sense == "==" else (limit.sense,))
    ]
    for column in n.buses.columns[n.buses.columns.str.match("nom_(min|max)_")]:
        _, bound, carrier = column.split("_", 2)
        sense = "<=" if bound == "max" else ">="
        rows += [
            (f"{bus} {column}", bus, carrier, sense, v) for bus, v in n.buses.pop(column).dropna().items()
        ]
    return pd.DataFrame(rows, columns=["name", "bus", "carrier_attribute", "sense", "constant"]).set_index(
        "name"
    )


def _unit_bounds(n: pypsa.Network, carrier: str, bound: str) -> pd.Series:
    """The sum of the extendable units' own minima or maxima, by bus."""
    bounds = []
    for component, rating in CAPACITY.items():
        static = n.c[component].static
        if "carrier" in static:
            units = static[static[f"{rating}_extendable"] & (static.carrier == carrier)]
            bounds.append(units.set_index(topology.link_ports(units)[0])[f"{rating}_{bound}"])
    return pd.concat(bounds).groupby(level=0).sum()
