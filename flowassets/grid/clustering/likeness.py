"""Which units are alike enough to be planned as one."""

import hashlib

import numpy as np
import pandas as pd
from pypsa.components import Components

from flowassets.constraints.emissions import TRACKS_CO2
from flowassets.constraints.pairs import ENERGY_TO_POWER
from flowassets.electrical import topology
from flowassets.electrical.costs import has_cost_curve
from flowassets.grid.attributes import Space, Time, treated
from flowassets.grid.editing import CAPACITY

# The largest value in a merged unit is at most this multiple of the smallest.
RUNNING_SPREAD = 1.05
SITE_COST_SPREAD = 1.2
DURATION_SPREAD = 4.0
# Solved files carry random noise on their marginal costs, in EUR/MWh.
PRICE_NOISE = 0.05

# The columns that the workflows' rules read.
WORKFLOW_COLUMNS = [ENERGY_TO_POWER, "reversed", TRACKS_CO2]


def classes(c: Components, home: pd.Series) -> pd.Series:
    """Number the units so that equals belong to the same clusters and differ in nothing that matters."""
    static, ports = c.static, topology.link_ports(c.static)
    if static.empty:
        return pd.Series(index=static.index, dtype=int)
    keys = {port: static[port].map(home) for port in ports}
    for attribute in [*treated(c, Space.EQUAL), *static.columns.intersection(WORKFLOW_COLUMNS)]:
        keys[attribute] = static[attribute]
    for attribute in treated(c, Space.EQUAL, Space.CLOSE):
        if attribute in c.dynamic:
            keys[f"{attribute} series"] = _fingerprints(c.dynamic[attribute])
    # A sum would lose a finite limit beside an infinite one.
    for attribute in treated(c, Space.SUM):
        values = static[attribute].astype(float)
        keys[attribute] = values.mask(np.isfinite(values), 0.0)
    for attribute in treated(c, Space.PROFILE):
        keys[attribute] = _own_profiles(c, attribute)
    if "p_min_pu" in static:
        keys["reversible"] = (static.p_min_pu < 0) | static.index.isin(_negative(c.dynamic["p_min_pu"]))
    if c.name == "Generator":
        keys["resource"] = _resource(c)
        # Else a small unit would lend its spare energy to a large one.
        for limit in ("e_sum_min", "e_sum_max"):
            keys[f"{limit} hours"] = (static[limit] / size(c).clip(1e-9, 1e18)).round(6)
    is_individual = has_set_point(c) | has_cost_curve(c) | static.get("committable", False)
    keys["individual"] = static.index.to_series().where(is_individual)
    group = number_rows(pd.DataFrame(keys, index=static.index))
    for attribute, spread in _spreads(c).items():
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


def has_set_point(c: Components) -> pd.Series:
    """Which components have their dispatch, their level or their capacity prescribed."""
    own = pd.Series(False, index=c.static.index)
    for attribute in treated(c, Space.ALONE):
        own |= _is_set(c, attribute)
    return own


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
    rating = CAPACITY[c.name]
    extendable = c.static[f"{rating}_extendable"]
    fixed = ~extendable & np.isfinite(c.static[rating])
    limited = extendable & np.isfinite(c.static[f"{rating}_max"])

    def by_kind(if_fixed: float, if_limited: float) -> pd.Series:
        # Of unlimited options only the best would be used, so a mean of them would be wrong.
        return pd.Series(np.select([fixed, limited], [if_fixed, if_limited], 1 + 1e-9), index=c.static.index)

    running, investment = by_kind(RUNNING_SPREAD, RUNNING_SPREAD), by_kind(np.inf, SITE_COST_SPREAD)
    own = {
        "capital_cost": investment,
        "fom_cost": investment,
        "max_hours": by_kind(DURATION_SPREAD, 1 + 1e-9),
    }
    # Bands depend on their order: the price, then the investment, then the rest.
    first = ["marginal_cost", "capital_cost", "fom_cost"]
    order = sorted(treated(c, Space.CLOSE), key=lambda name: (name not in first, name != first[0], name))
    return {name: own.get(name, running) for name in order}


def _own_profiles(c: Components, attribute: str) -> pd.Series:
    """A mark of the profile, for the units in which a mean of different profiles would be another problem.

    Of extendable units the plan may build any, and only the weather is averaged. A unit with a limit on
    its ramps or its energy would lend what it cannot use while it is unavailable.
    """
    static, series = c.static, c.dynamic[attribute]
    strict = static[f"{CAPACITY[c.name]}_extendable"] & ((c.name, attribute) != ("Generator", "p_max_pu"))
    for limit in treated(c, Time.RAMP):
        strict |= _is_set(c, limit)
    if c.name == "Generator":
        strict |= np.isfinite(static.e_sum_min) | np.isfinite(static.e_sum_max)
    marks = _fingerprints(series[series.columns.intersection(static.index[strict])]).reindex(static.index)
    return marks.fillna(static[attribute].astype(str)).where(strict)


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


def _is_set(c: Components, attribute: str) -> pd.Series:
    series = c.dynamic.get(attribute, pd.DataFrame())
    return c.static[attribute].notna() | c.static.index.isin(series.dropna(axis=1, how="all").columns)


def _fingerprints(frame: pd.DataFrame) -> pd.Series:
    digests = [hashlib.sha256(column.tobytes()).hexdigest() for column in frame.round(9).to_numpy().T]
    return pd.Series(digests, index=frame.columns, dtype=object)


def _negative(frame: pd.DataFrame) -> pd.Index:
    return frame.columns[frame.min() < 0]
