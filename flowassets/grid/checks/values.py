"""Numbers that are missing, infinite, of the wrong sign or at odds with each other."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.checks.findings import Finding, assets, extreme, where
from flowassets.grid.editing import CAPACITY
from flowassets.time_axis import TimeAxis

# A type overwrites these, and the check of branches looks at what results.
_IMPEDANCES = ("r", "x", "g", "b")
_NOT_IN_A_PLAN = ("q_set", "lifetime", "weight", "terrain_factor")
_NEVER_NEGATIVE = ("p_nom", "s_nom", "e_nom", "max_hours", "s_max_pu", "num_parallel", "standing_loss")
# Bounds that cross by less are rounding in the program that wrote them.
_ROUNDING = 1e-9


def numbers(n: pypsa.Network) -> Iterator[Finding]:
    yield from _gaps(n.c["Carrier"], n.carriers, "co2_emissions")
    limits = n.global_constraints
    is_no_limit = (limits.constant == np.inf) & (limits.sense == "<=")
    yield from _gaps(n.c["GlobalConstraint"], limits[~is_no_limit], "constant")
    for c, static in assets(n):
        for attribute in _finite_attributes(c).intersection(static.columns):
            yield from _gaps(c, static, attribute)
        for attribute in static.columns.intersection(_NEVER_NEGATIVE):
            negative = extreme(c, static, attribute, "min") < -_ROUNDING
            yield from where(c, negative, f"{attribute} is negative", "Give a value of 0 or more")
        if "standing_loss" in static:
            remedy = "Give the share lost in an hour, not a percentage"
            yield from where(
                c, extreme(c, static, "standing_loss", "max") > 1, "standing_loss is above 1", remedy
            )
        if "efficiency_dispatch" in static:
            useless = extreme(c, static, "efficiency_dispatch", "min") <= 0
            yield from where(c, useless, "efficiency_dispatch is not positive", "Give a value above 0")
        for delay in static.columns[static.columns.str.fullmatch(r"delay\d*")]:
            endless = (static[delay] > 0) & (static[delay] >= TimeAxis.of(n).total_hours)
            cause, remedy = f"{delay} is as long as all snapshots together", "Give it in hours"
            yield from where(c, endless, cause, remedy, "warning")
        if "overnight_cost" in static:
            incomplete = static.overnight_cost.notna() & static.discount_rate.isna()
            remedy = "Give a discount_rate and a lifetime, or an annual capital_cost instead"
            yield from where(c, incomplete, "overnight_cost has no discount_rate", remedy)


def bounds(n: pypsa.Network) -> Iterator[Finding]:
    remedy = "Lower the minimum or raise the maximum"
    for c, static in assets(n):
        if capacity := CAPACITY.get(c.name):
            low, high = f"{capacity}_min", f"{capacity}_max"
            crossed = static[f"{capacity}_extendable"] & _above(static[low], static[high])
            yield from where(c, crossed, f"{low} is above {high}", remedy)
        if "e_sum_min" in static:
            yield from where(
                c, _above(static.e_sum_min, static.e_sum_max), "e_sum_min is above e_sum_max", remedy
            )
        for low, high in (("p_min_pu", "p_max_pu"), ("e_min_pu", "e_max_pu")):
            if low in static and capacity:
                sized = static[(static[capacity] > 0) | static[f"{capacity}_extendable"]]
                yield from where(c, _ever_above(n, c, sized, low, high), f"{low} is above {high}", remedy)


def _finite_attributes(c: Any) -> pd.Index:
    """Inputs whose default is a finite number. For the others, NaN or infinity means "not set"."""
    defaults = c.defaults[(c.defaults.status != "Output") & c.defaults.typ.isin([float])]
    finite = defaults.index[np.isfinite(defaults.default.astype(float))]
    return finite.difference([*_IMPEDANCES, *_NOT_IN_A_PLAN], sort=False)


def _gaps(c: Any, static: pd.DataFrame, attribute: str) -> Iterator[Finding]:
    if port := re.fullmatch(r"(?:efficiency|rate)(\d+)", attribute):
        static = static[static[f"bus{port[1]}"].fillna("") != ""]
    series = c.dynamic.get(attribute, pd.DataFrame())
    series = series.loc[:, series.columns.isin(static.index)]
    constant = static[attribute].drop(series.columns).astype(float)
    # An unlimited slack generator, store or line is a common device, and a sound one.
    faulty = constant.isna() if attribute in ("p_nom", "e_nom", "s_nom") else ~np.isfinite(constant)
    yield from where(c, faulty, f"{attribute} is NaN or infinite", "Give a finite number")
    gaps = ~np.isfinite(series.astype(float))
    if count := gaps.to_numpy().sum():
        first = gaps.index[gaps.any(axis=1)][0]
        cause = f"the series {attribute} is NaN or infinite in {count:,} place(s), first at {first}"
        yield from where(c, gaps.any(), cause, "Fill the gaps with numbers")


def _above(low: Any, high: Any) -> Any:
    return (low > high) & ~np.isclose(low, high, rtol=_ROUNDING, atol=_ROUNDING)


def _ever_above(n: pypsa.Network, c: Any, static: pd.DataFrame, low: str, high: str) -> pd.Series:
    suspects = static.index[extreme(c, static, low, "max") > extreme(c, static, high, "min")]
    lows, highs = (n.get_switchable_as_dense(c.name, attribute, inds=suspects) for attribute in (low, high))
    return _above(lows[suspects], highs[suspects]).any()
