"""Which units are alike enough to be planned as one."""

import hashlib
import re

import numpy as np
import pandas as pd
from pypsa.components import Components

from flowassets import topology
from flowassets.grid.clustering.merging import SUMMED
from flowassets.grid.editing import CAPACITY

# The largest value in a merged unit is at most this multiple of the smallest.
RUNNING_SPREAD = 1.05
SITE_COST_SPREAD = 1.2
DURATION_SPREAD = 4.0
# Solved files carry random noise on their marginal costs, in EUR/MWh.
PRICE_NOISE = 0.05

PROFILES = {"p_max_pu", "p_min_pu", "e_max_pu", "e_min_pu"}
SET_POINTS = r"(p|e|state_of_charge|p_dispatch|p_store|p_nom|e_nom)_set|p_init"
DESCRIPTIVE = {
    "name",
    "type",
    "control",
    "build_year",
    "lifetime",
    "discount_rate",
    "length",
    "terrain_factor",
}


def classes(c: Components, home: pd.Series) -> pd.Series:
    """Number the units so that equals belong to the same clusters and differ in nothing that matters."""
    static, ports = c.static, topology.link_ports(c.static)
    if static.empty:
        return pd.Series(index=static.index, dtype=int)
    keys = {port: static[port].map(home) for port in ports}
    spreads = _spreads(c)
    inputs = c.defaults.index[c.defaults.status != "Output"].intersection(static.columns)
    for attribute in inputs.difference([*ports, *SUMMED, *PROFILES, *DESCRIPTIVE]):
        if attribute not in spreads:
            keys[attribute] = static[attribute]
        if attribute in c.dynamic and c.dynamic[attribute].shape[1]:
            keys[f"{attribute} series"] = _fingerprints(c.dynamic[attribute])
    # A sum would lose a finite limit beside an infinite one.
    for attribute in inputs.intersection(["p_nom_max", "e_nom_max", "e_sum_min", "e_sum_max"]):
        keys[attribute] = np.isfinite(static[attribute])
    if "p_min_pu" in static:
        keys["reversible"] = (static.p_min_pu < 0) | static.index.isin(_negative(c.dynamic["p_min_pu"]))
    if c.name == "Generator":
        keys["resource"] = _resource(c)
    keys["individual"] = static.index.to_series().where(_individual(c))
    group = number_rows(pd.DataFrame(keys, index=static.index))
    for attribute, spread in spreads.items():
        slack = PRICE_NOISE if attribute == "marginal_cost" else 0.0
        group = bands(group, static[attribute], spread, slack)
    return group


def size(c: Components) -> pd.Series:
    """A unit's weight in a mean: its potential if it can grow up to one, else its capacity."""
    if c.name not in CAPACITY:
        return pd.Series(1.0, index=c.static.index)
    rating = CAPACITY[c.name]
    potential = c.static[f"{rating}_max"]
    return potential.where(c.static[f"{rating}_extendable"] & np.isfinite(potential), c.static[rating])


def number_rows(keys: pd.DataFrame) -> pd.Series:
    """The same number for equal rows."""
    return keys.groupby(list(keys.columns), sort=False, dropna=False).ngroup()


def bands(group: pd.Series, values: pd.Series, spread: pd.Series | float, slack: float = 0.0) -> pd.Series:
    """Split groups, from their lowest value up, so that no band spans more than `spread`."""
    table = pd.DataFrame({"group": group, "value": values, "spread": spread}).sort_values(["group", "value"])
    numbers, number, current, ceiling = [], -1, None, 0.0
    for key, value, factor in table.itertuples(index=False):
        if key != current or value > ceiling:
            number, current = number + 1, key
            ceiling = value + abs(value) * (factor - 1) + slack if np.isfinite(factor) else np.inf
        numbers.append(number)
    return pd.Series(numbers, index=table.index).reindex(group.index)


def _spreads(c: Components) -> dict[str, pd.Series]:
    """How far each cost, efficiency and duration may differ within a merged unit."""
    if c.name not in CAPACITY:
        return {}
    fixed = ~c.static[f"{CAPACITY[c.name]}_extendable"]
    limited = np.isfinite(c.static[f"{CAPACITY[c.name]}_max"])

    def by_kind(if_fixed: float, if_limited: float) -> pd.Series:
        # Of unlimited options only the best would be built, so a mean of them would be wrong.
        return pd.Series(np.select([fixed, limited], [if_fixed, if_limited], 1 + 1e-9), index=c.static.index)

    running, investment = by_kind(RUNNING_SPREAD, RUNNING_SPREAD), by_kind(np.inf, SITE_COST_SPREAD)
    spreads = {"marginal_cost": running, "capital_cost": investment, "fom_cost": investment}
    spreads |= {name: running for name in c.static if name.startswith("efficiency") and name in c.dynamic}
    spreads["max_hours"] = by_kind(DURATION_SPREAD, 1 + 1e-9)
    return {name: spread for name, spread in spreads.items() if name in c.static and name in c.defaults.index}


def _resource(c: Components) -> pd.Series:
    """What tells extendable generators of one carrier apart.

    Several at one bus are resource classes, which merge rank by rank. With no carrier, only the
    profile says which technology a generator is.
    """
    options, series = c.static[c.static.p_nom_extendable], c.dynamic["p_max_pu"]
    quality = series.mean().reindex(options.index).fillna(options.p_max_pu).round(9)
    rank = quality.groupby([options.bus, options.carrier]).rank(method="dense", ascending=False)
    unnamed = options.index[options.carrier == ""]
    profile = _fingerprints(series[series.columns.intersection(unnamed)]).reindex(options.index)
    return rank.astype(object).mask(options.carrier == "", profile.fillna(quality))


def _individual(c: Components) -> pd.Series:
    """Units with a set point of their own."""
    own = pd.Series(False, index=c.static.index)
    if c.name == "Load":
        return own
    for attribute in filter(re.compile(SET_POINTS).fullmatch, c.static.columns):
        own |= c.static[attribute].notna()
        if attribute in c.dynamic:
            own |= own.index.isin(c.dynamic[attribute].dropna(axis=1, how="all").columns)
    return own


def _fingerprints(frame: pd.DataFrame) -> pd.Series:
    digests = [hashlib.sha256(column.tobytes()).hexdigest() for column in frame.round(9).to_numpy().T]
    return pd.Series(digests, index=frame.columns, dtype=object)


def _negative(frame: pd.DataFrame) -> pd.Index:
    return frame.columns[frame.min() < 0]
