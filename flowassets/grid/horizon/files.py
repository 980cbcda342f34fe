"""The investment periods and scenarios of a network as read, with the meaning that PyPSA gives them."""

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa

from flowassets.adapters import pypsa_internals
from flowassets.grid import period as one_period
from flowassets.grid.editing import all_series, components, drop, editable_copy, set_time
from flowassets.study.settings import Risk
from flowassets.time_axis import TimeAxis, TimeBlock
from flowassets.time_axis.horizon import SPANS_PERIODS

# The level of each kind of storage, and the attributes that say how it starts.
LEVELS = {
    "Store": ("e", "e_cyclic", "e_initial"),
    "StorageUnit": ("state_of_charge", "cyclic_state_of_charge", "state_of_charge_initial"),
}
ON_ENERGY = ("primary_energy", "operational_limit")
SPANNING = (
    *ON_ENERGY,
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


class Part(NamedTuple):
    """One period and scenario as a network with plain snapshots. It has the assets of all periods."""

    block: TimeBlock
    network: pypsa.Network


def periods_of(n: pypsa.Network) -> list[int]:
    """None unless there are several. A single one makes an ordinary network."""
    periods = n.snapshots.unique(0).tolist() if isinstance(n.snapshots, pd.MultiIndex) else []
    return periods if len(periods) > 1 else []


def has_parts(n: pypsa.Network) -> bool:
    return bool(n.has_scenarios or periods_of(n))


def parts_of(source: pypsa.Network) -> Iterator[Part]:
    """By period and then by scenario. An ordinary network is its own only part."""
    scenarios = [Part(TimeBlock(), source)]
    if source.has_scenarios:
        risk = Risk(**(source.risk_preference or {}))
        scenarios = [
            Part(TimeBlock(condition=str(name), probability=weight, risk=risk), _of_scenario(source, name))
            for name, weight in source.scenario_weightings.weight.items()
        ]
    if not periods_of(source):
        yield from scenarios
    for period in periods_of(source):
        yield from (_of_period(part, period) for part in scenarios)


def runs_on(n: pypsa.Network, component: str) -> np.ndarray:
    """By unit of a block, whether its level passes from each period to the next."""
    static, (_, cyclic, initial) = n.c[component].static, LEVELS[component]
    per_period = static[[f"{cyclic}_per_period", f"{initial}_per_period"]].any(axis="columns")
    return ~per_period.to_numpy(bool) & TimeBlock.of(n).follows_pypsa


def _of_scenario(source: pypsa.Network, scenario: str) -> pypsa.Network:
    """Unlike PyPSA's `get_scenario`, this copies only what it keeps, and a series may lack the scenario."""
    own: dict[int, object] = {id(pypsa_internals.attached_model(source)): None}
    for c in components(source):
        own[id(c.static)] = _without_level(c.static, scenario).copy()
        own |= {id(frame): _without_level(frame.T, scenario).T for frame in c.dynamic.values() if frame.size}
        for frame in (frame for frame in c.dynamic.values() if not frame.size):
            own[id(frame)] = frame.set_axis(frame.columns.get_level_values(-1), axis="columns")
    n = copy.deepcopy(source, own)
    pypsa_internals.forget_scenarios(n)
    return n


def _without_level(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    if not isinstance(table.index, pd.MultiIndex):
        return table
    return table[table.index.get_level_values(0) == scenario].droplevel(0)


def _of_period(whole: Part, period: int) -> Part:
    n, is_own = editable_copy(whole.network), whole.network.snapshots.get_level_values(0) == period
    weights = n.investment_period_weightings.reindex([period], fill_value=1.0).iloc[0].astype(float)
    series = {key: frame[is_own] for key, frame in all_series(n).items()}
    set_time(n, TimeAxis.of(n).weightings[is_own].droplevel(0), series)
    pypsa_internals.forget_periods(n)
    _keep_limits(n, period, weights.years)
    shared = [name for name in n.buses if str(name).startswith("nom_") and name[8:] in n.carriers.index]
    one_period.keep_bus_limits(n, period)
    for component, (_, cyclic, initial) in LEVELS.items():
        units = n.c[component].static
        units[cyclic] = units[f"{cyclic}_per_period"] | (units[cyclic] & ~units[f"{initial}_per_period"])
    for c in (c for c in components(n) if "start_up_cost" in c.static):
        # PyPSA gives these costs no weight, whereas all of a block's costs get that of its period.
        for cost in ("start_up_cost", "shut_down_cost"):
            c.static[cost] /= weights.objective or 1.0
            if cost in c.dynamic:
                c.dynamic[cost] = c.dynamic[cost] / (weights.objective or 1.0)
        if period != periods_of(whole.network)[0]:  # Ramp limits lapse at a period's start.
            c.static["p_init"] = np.nan
    own = {"period": int(period), "years": weights.years, "discount": weights.objective}
    return Part(whole.block.changed(**own, shared_bus_limits=tuple(shared)), n)


def _keep_limits(n: pypsa.Network, period: int, years: float) -> None:
    """A limit on energy that names a period is on all its years. One that names none is on all periods."""
    c = n.c["GlobalConstraint"]
    drop(c, c.static.index[c.static.investment_period.notna() & (c.static.investment_period != period)])
    limits, is_dated = c.static, c.static.investment_period.notna()
    limits.loc[is_dated & limits.type.isin(ON_ENERGY), "constant"] /= years or 1.0
    limits[SPANS_PERIODS] = (~is_dated & limits.type.isin(SPANNING)).astype(float)
    limits["investment_period"] = np.nan
