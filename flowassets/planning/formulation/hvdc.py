"""HVDC links: two directions on one capacity.

PyPSA's `Link-p` stays the net power sent, forward less backward, so that ramp limits and set points keep
their meaning. A link that loses power or has a marginal cost gets the backward part as a second variable.
"""

import logging
from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets, Terms
from flowassets.time_axis import TimeAxis

logger = logging.getLogger(__name__)

SHARED_WITH_TWIN = ["p_nom", "p_nom_extendable", "p_nom_min", "p_nom_max"]


@dataclass(frozen=True)
class Backward:
    """What power sent backward adds to PyPSA's link: a draw at each of its buses, and a cost."""

    draw: linopy.LinearExpression
    cost: linopy.LinearExpression


def two_way_links(n: pypsa.Network) -> pd.Index:
    can_reverse = (electrical.series(n, "Link", "p_min_pu") < 0).any(axis=0)
    return n.links.index[can_reverse & n.links.index.isin(topology.hvdc_links(n))]


def warn_of_replaced_efficiencies(n: pypsa.Network) -> None:
    own = n.links.index[(electrical.series(n, "Link", "efficiency") != 1).any(axis=0)]
    replaced = own.intersection(two_way_links(n))
    if len(replaced):
        logger.warning(
            "The efficiency of %d two-way HVDC links, such as %r, is replaced by one that follows their "
            "length. To keep it, give each direction a one-way link and end one's name in %r.",
            len(replaced),
            replaced[0],
            topology.TWIN_SUFFIX,
        )


def prepare_links(n: pypsa.Network, loss_per_1000km: float) -> None:
    """Give two-way links their efficiency, and reversed twins the capacity of their forward link."""
    two_way = two_way_links(n)
    n.links.loc[two_way, "efficiency"] = (
        1 - loss_per_1000km * n.links.length[two_way].fillna(0) / 1000
    ).clip(0)
    n.links_t["efficiency"] = n.links_t.efficiency.drop(columns=two_way, errors="ignore")
    twins = topology.reversed_twins(n)
    for column in SHARED_WITH_TWIN:
        n.links.loc[twins.index, column] = n.links.loc[twins, column].to_numpy()
    # The pair is paid once, and counts once against a limit on volume or cost.
    n.links.loc[twins.index, ["length", "capital_cost", "fom_cost", "overnight_cost"]] = [
        0.0,
        0.0,
        0.0,
        np.nan,
    ]


def tie_twins(n: pypsa.Network) -> None:
    twins = topology.reversed_twins(n)
    twins = twins[n.links.p_nom_extendable[twins.index].to_numpy()]
    if len(twins):
        capacity, names = n.model["Link-p_nom"], twins.index.astype(object).rename("name")
        forward = capacity.sel(name=twins.to_numpy(object)).assign_coords(name=names)
        with rows.of_kind(n.model, rows.CAPACITY_RULE):
            n.model.add_constraints(capacity.sel(name=names) - forward, "=", 0, name="Link-twin-p_nom")


def add_backward(n: pypsa.Network) -> Backward | None:
    if n.links.empty:
        return None
    links = Assets(n, "Link")
    lost, price = 1 - links.static.efficiency.to_numpy(), links.attribute("marginal_cost")
    split = n.links.index.isin(two_way_links(n)) & ((lost != 0) | np.atleast_2d(price).any(axis=0))
    if not split.any():
        return None
    backward = links.limited_variable("backward", 0, (-links.attribute("p_min_pu")).clip(min=0), where=split)
    forward: Terms = [(1, n.model["Link-p"]), (1, backward)]
    links.constrain("forward-lower", forward, ">=", 0, split, rows.CAPACITY)
    links.limit("forward-upper", forward, "<=", links.attribute("p_max_pu").clip(min=0), where=split)
    # PyPSA charges the net power, which credits the backward part instead of charging it.
    charge = 2 * price * TimeAxis.of(n).cost_hours[:, None]
    own = {"name": np.flatnonzero(split)}
    draw, cost = (backward.isel(own) * links.array(factor).isel(own) for factor in (lost, charge))
    return Backward(draw, cost.sum())
