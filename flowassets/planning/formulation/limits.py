"""The scenario's limits on loading and reinforcing the grid."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.electrical.ratings import shared_margin
from flowassets.study.settings import GridLimits


def remove_shared_margin(n: pypsa.Network) -> None:
    """Outage constraints replace the 70 % rule. Dividing by it leaves dynamic ratings as they were."""
    margin = shared_margin(n)
    n.lines["s_max_pu"] /= margin
    n.lines_t["s_max_pu"] = n.lines_t.s_max_pu / margin


def apply_limits(n: pypsa.Network, limits: GridLimits) -> None:
    """Cap the loading of lines, and give a maximum to extendable transmission that has none."""
    cap = _loading_cap(n, limits)
    n.lines["s_max_pu"] = n.lines.s_max_pu.clip(upper=cap)
    varying = n.lines_t.s_max_pu
    if not varying.empty:
        n.lines_t["s_max_pu"] = varying.clip(upper=cap[varying.columns], axis="columns")
    if limits.max_angle_deg is not None:
        # No share of an infinite rating is a limit.
        unlimited = np.isinf(n.lines.s_nom)
        n.lines.loc[unlimited, "v_ang_max"] = np.fmin(n.lines.v_ang_max[unlimited], limits.max_angle_deg)
        n.lines.loc[unlimited, "v_ang_min"] = np.fmax(n.lines.v_ang_min[unlimited], -limits.max_angle_deg)
    for component in electrical.BRANCHES:
        branches = n.c[component].static
        start = branches.s_nom.where(branches.s_nom > 0, branches.s_nom_min)
        default = np.maximum(limits.line_max_factor * start, start + limits.line_max_added_mw)
        _fill_maximum(branches, "s_nom", default, branches.index)
    _fill_maximum(n.links, "p_nom", n.links.p_nom.clip(lower=limits.hvdc_max_mw), topology.hvdc_links(n))


def _loading_cap(n: pypsa.Network, limits: GridLimits) -> pd.Series:
    """As built, x·P is what it was, so a line's angle is that product times its loading."""
    cap = pd.Series(limits.max_loading, n.lines.index)
    if limits.max_angle_deg is None:
        return cap
    lines = electrical.branch_table(n, capacity=None).iloc[: len(n.lines)].droplevel("component")
    full_load_angle = (lines.x.abs() * lines.rating).where(~lines.is_dc & np.isfinite(lines.rating))
    return np.fmin(cap, np.radians(limits.max_angle_deg) / full_load_angle)


def _fill_maximum(static: pd.DataFrame, nominal: str, default: pd.Series, among: pd.Index) -> None:
    maximum = static[f"{nominal}_max"]
    missing = static[f"{nominal}_extendable"] & ~np.isfinite(maximum) & static.index.isin(among)
    required = static[[f"{nominal}_min", f"{nominal}_set"]].astype(float).max(axis="columns")
    static[f"{nominal}_max"] = maximum.mask(missing, np.fmax(default, required))
