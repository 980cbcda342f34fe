"""A plan's capacities in another solve: as its minimums, or fixed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import reactive, topology, voltages
from flowassets.electrical.branches import LEAST_BUILT_SHARE
from flowassets.grid.processes import ORIGIN
from flowassets.planning.formulation import rows, shedding
from flowassets.planning.formulation.added import Added
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.capacities import (
    Capacities,
    bound,
    capacity_limits,
    fix,
    tolerate_fixed,
    tolerate_optimised,
)
from flowassets.planning.formulation.flow_model import CompensationRange
from flowassets.time_axis import System, TimeBlock, blocks

# An interior solution leaves a trace of all that it does not build: below this share of the mean load.
TRACE = shedding.ROUND_OFF / 10
# The limits that scale with a capacity, and the wider of two values of each.
OUTER = {
    **dict.fromkeys(("p_min_pu", "e_min_pu"), np.minimum),
    **dict.fromkeys(("p_max_pu", "e_max_pu", "s_max_pu", "max_hours"), np.maximum),
}


def capacities(plan: pypsa.Network, n: pypsa.Network) -> Capacities:
    """Those of a plan, for the components of a normalised network, where a process may have become a link."""
    built = {name: plan.c[name].static[f"{nominal}_opt"].astype(float) for name, nominal in NOMINAL.items()}
    if ORIGIN in n.links:
        built["Link"] = built["Link"].reindex(n.links.index).fillna(n.links[ORIGIN].map(built["Process"]))
    if voltages.are_planned(plan):
        built["Bus"] = plan.buses[reactive.COMPENSATION].astype(float)
    return built


def capacities_by_block(plan: System, system: System) -> list[Capacities]:
    """For each block, those that the plan has in the same period, in whichever condition it uses them."""
    found = []
    for n in blocks(system):
        first, *others = (capacities(own, n) for own in blocks(plan).select(TimeBlock.of(n).period))
        for other in others:
            first = {kind: own.combine_first(other[kind]) for kind, own in first.items()}
        found.append(first)
    return found


@dataclass(frozen=True)
class Built:
    """What a plan has built. Unless that is `fixed`, more may be added."""

    capacities: Capacities
    fixed: bool

    def impose(self, n: pypsa.Network, slack: float) -> None:
        """Write the capacities into a network that has its limits, and no model yet."""
        for assets, built in self._binding(n):
            if self.fixed:
                fix(assets, built)
                _widen_limits(assets, built.index, 1 + slack)
            else:
                bound(assets, least=built * (1 - slack), room=built)

    def compensation(self, n: pypsa.Network, slack: float) -> CompensationRange:
        built = self.capacities.get("Bus", pd.Series()).reindex(n.buses.index).fillna(0.0).to_numpy(float)
        if self.fixed:
            return built * (1 + slack), built * (1 + slack)
        return built * (1 - slack), np.full(len(built), np.inf)

    def tolerate(self, n: pypsa.Network, added: Added) -> None:
        """Let the finished model's rows on capacities pass, which the plan met only to its tolerance."""
        if self.fixed:
            rules = rows.constraints_of(n.model, rows.CAPACITY_RULE)
            tolerate_fixed(n.model, [*capacity_limits(n), *rules], waive=True)
            added.tolerate_fixed(waive=True)
        else:
            tolerate_optimised(n, self.capacities)

    def _binding(self, n: pypsa.Network) -> Iterator[tuple[Assets, pd.Series]]:
        """The capacities that the plan decided on, without the solver's traces."""
        trace, electric = TRACE * shedding.mean_load(n), topology.electricity_buses(n)
        for component in NOMINAL:
            assets = Assets(n, component)
            built = self.capacities[component].reindex(assets.static.index)
            least = trace
            if component in electrical.BRANCHES:
                least = LEAST_BUILT_SHARE * topology.rating(assets.static)
            decided = assets.extendable & ~_is_unrationed(assets, electric)
            if decided.any():
                yield assets, built.where(built >= least, 0.0)[decided]


def _widen_limits(assets: Assets, names: pd.Index, factor: float) -> None:
    static, series = assets.static, assets.n.c[assets.component].dynamic
    for attribute in static.columns.intersection(list(OUTER)):
        outer = OUTER[attribute]
        static.loc[names, attribute] = outer(static[attribute], factor * static[attribute])[names]
        if attribute in series:
            factors = np.where(series[attribute].columns.isin(names), factor, 1.0)
            series[attribute] = outer(series[attribute], series[attribute] * factors)


def _is_unrationed(assets: Assets, electric: pd.Index) -> pd.Series:
    """Capacity that is free, unlimited and no part of the power system, as of a fuel supply or the air.

    A plan has just as much of it as it used, which says nothing about what there is.
    """
    static = assets.static
    is_plant = static[topology.link_ports(static)].isin(list(electric)).any(axis=1)
    if assets.component == "Generator":
        is_plant &= ~static.index.isin(topology.shedding_generators(assets.n))
    is_free = assets.n.c[assets.component].periodized_cost.to_numpy() == 0
    return is_free & np.isinf(assets.max_capacity) & ~is_plant
