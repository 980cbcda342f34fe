"""The blocks of a plan as one network in PyPSA's layout, with investment periods and scenarios."""

import copy
from typing import Any, Literal

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets import electrical
from flowassets.adapters import pypsa_internals
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.time_axis import Horizon, TimeAxis, TimeBlock
from flowassets.time_axis.horizon import BLOCK, INHERITED, PAID, SPANS_PERIODS

_ON_ENERGY = ("primary_energy", "operational_limit")


def can_be_joined(horizon: Horizon) -> bool:
    """PyPSA's scenarios all have the same snapshots and the same components."""
    for period in horizon.periods:
        first, *others = horizon.select(period)
        for n in others:
            if not TimeAxis.of(n).weightings.equals(TimeAxis.of(first).weightings):
                return False
            if any(not c.static.index.equals(first.c[c.name].static.index) for c in n.components.values()):
                return False
    return True


def joined(horizon: Horizon) -> pypsa.Network:
    """An asset of a study's periods appears once for each, as "solar 2040", with its whole capacity."""
    pathways = {name: list(horizon.select(condition=name)) for name in horizon.conditions}
    periods, n = next(iter(pathways.values())), copy.deepcopy(horizon[-1])
    own = [TimeBlock.of(block) for block in periods]
    weightings = {
        block.period: TimeAxis.of(part).weightings for block, part in zip(own, periods, strict=True)
    }
    if None not in weightings:
        table = pd.concat(weightings, names=["period", "timestep"])
        table.index.name = "snapshot"
        weights = pd.DataFrame(
            [(b.discount, b.years) for b in own], pd.Index(list(weightings), name="period")
        )
        pypsa_internals.set_weightings(n, table)
        pypsa_internals.set_periods(n, weights.set_axis(["objective", "years"], axis="columns"))
    for c in n.components.values():
        tables = {name: _static(blocks, c.name) for name, blocks in pathways.items()}
        for attribute in {key for block in horizon for key in block.c[c.name].dynamic}:
            series = {name: _series(blocks, c.name, attribute) for name, blocks in pathways.items()}
            c.dynamic[attribute] = _by_scenario(series, 1).set_axis(n.snapshots)
        c.static = _by_scenario(tables, 0)
        _reset_overridden(c)
    if None not in pathways:
        probability = {name: TimeBlock.of(blocks[0]).probability for name, blocks in pathways.items()}
        pypsa_internals.set_scenarios(n, pd.Series(probability, name="weight").rename_axis("scenario"))
    n.meta["flowassets"].pop(BLOCK)
    return n


def _reset_overridden(c: Components) -> None:
    """PyPSA exports no series that equals the default, so the static value beneath it must be that too."""
    for attribute, series in c.dynamic.items():
        if series.shape[1] and attribute in c.static and attribute in c.defaults.index:
            c.static.loc[series.columns, attribute] = c.defaults.default[attribute]


def _by_scenario(parts: dict[str | None, pd.DataFrame], axis: Literal[0, 1]) -> Any:
    return parts[None] if None in parts else pd.concat(parts, axis=axis, names=["scenario", "name"])


def _names(n: pypsa.Network, component: str) -> pd.Index:
    block, static = TimeBlock.of(n), n.c[component].static
    is_dated = np.full(len(static), block.has_vintages and component in NOMINAL)
    if component == "GlobalConstraint" and block.period is not None:
        is_dated = static.reindex(columns=[SPANS_PERIODS])[SPANS_PERIODS].to_numpy(float) != 1
    names = static.index.astype(object)
    return names.where(~is_dated, names + f" {block.period}").rename("name")


def _static(periods: list[pypsa.Network], component: str) -> pd.DataFrame:
    tables = []
    for n in periods:
        block, static = TimeBlock.of(n), n.c[component].static.set_axis(_names(n, component))
        if block.has_vintages and component in NOMINAL:
            static = static.assign(capital_cost=n.c[component].capital_cost.to_numpy(), overnight_cost=np.nan)
            static = static.assign(build_year=block.period, lifetime=block.years)
        if component == "GlobalConstraint" and block.period is not None:
            is_dated = static.index != n.global_constraints.index
            static.loc[is_dated, "investment_period"] = block.period
            static.loc[is_dated & static.type.isin(_ON_ENERGY), "constant"] *= block.years
        tables.append(static.drop(columns=[INHERITED, PAID, SPANS_PERIODS], errors="ignore"))
    whole = pd.concat(tables)
    return whole[~whole.index.duplicated()]


def _series(periods: list[pypsa.Network], component: str, attribute: str) -> pd.DataFrame:
    """For what has a series in any period, or another constant in each. Where it is dead, the default."""
    varying, frames = pd.Index([], dtype=object), []
    for n in periods:
        c, names = n.c[component], _names(n, component)
        given = c.dynamic[attribute].columns if attribute in c.dynamic else []
        varying = varying.union(names[c.static.index.isin(given)], sort=False)
    if attribute in periods[0].c[component].static:
        constants = pd.concat(
            [n.c[component].static[attribute].set_axis(_names(n, component)) for n in periods]
        )
        differs = constants.groupby(level=0).nunique() > 1
        varying = varying.union(differs.index[differs], sort=False)
    default = periods[0].c[component].defaults.default.get(attribute, 0.0)
    for n in periods:
        own = _names(n, component).isin(varying)
        values = electrical.series(n, component, attribute, n.c[component].static.index[own])
        frames.append(
            pd.DataFrame(values, columns=_names(n, component)[own]).reindex(
                columns=varying, fill_value=default
            )
        )
    return pd.concat(frames, ignore_index=True).rename_axis(columns="name")
