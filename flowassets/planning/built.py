"""A plan's capacities in another solve: as its minimums, or fixed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import topology
from flowassets.electrical.branches import LEAST_BUILT_SHARE
from flowassets.grid.processes import ORIGIN
from flowassets.planning import fixed_grid, shedding
from flowassets.planning.added import Added, admit_fixed_rows
from flowassets.planning.assets import Assets

Capacities = dict[str, pd.Series]
"""By component and name."""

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
    return built


@dataclass(frozen=True)
class Built:
    """What a plan has built. Unless that is `fixed`, more may be added."""

    capacities: Capacities
    fixed: bool
    slack: float = 1e-6
    """The share by which minimums give way, or by which fixed capacities may be overloaded.

    An optimal plan has nothing to spare, and without an interior a barrier takes three times the iterations.
    """

    def impose(self, n: pypsa.Network) -> None:
        """Write the capacities into a network that has its limits, and no model yet."""
        for assets, built in self._binding(n):
            static, names = assets.static, built.index
            least, most, given = (f"{assets.nominal}_{end}" for end in ("min", "max", "set"))
            static.loc[names, most] = np.maximum(static[most][names], built)
            if self.fixed:
                static.loc[names, given] = built
                static.loc[names, least] = np.minimum(static[least][names], built)
                _widen_limits(assets, names, 1 + self.slack)
            else:
                static.loc[names, least] = np.maximum(static[least][names], built * (1 - self.slack))

    def admit(self, n: pypsa.Network, added: Added) -> None:
        """Let the finished model's rows on capacities pass, which the plan met only to its tolerance."""
        if not self.fixed:
            for component, nominal in NOMINAL.items():
                n.c[component].static[f"{nominal}_opt"] = self.capacities[component]
            fixed_grid.admit_optimised(n)
            return
        for assets, built in self._binding(n):
            fixed_grid.fix(assets, built)
        of_buses_and_pairs = [
            name for name in n.model.constraints if name.startswith(("Bus-nom", "Link-twin"))
        ]
        admit_fixed_rows(n.model, [*fixed_grid.capacity_limits(n), *of_buses_and_pairs], waive=True)
        added.admit_fixed(waive=True)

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
