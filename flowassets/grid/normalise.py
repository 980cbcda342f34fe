"""Turn a network as it was saved into the planning problem that it means."""

import logging

import numpy as np
import pandas as pd
import pypsa
from pypsa.network.power_flow import apply_line_types, apply_transformer_types

from flowassets import topology
from flowassets.grid.editing import (
    ASSETS,
    all_series,
    components,
    drop,
    editable_copy,
    refuse,
    set_time,
)
from flowassets.study.problems import first_few

logger = logging.getLogger(__name__)

DISPATCHED = ("Generator", "StorageUnit", "Store", "Link")
# What a solve leaves behind besides the attributes that PyPSA declares as outputs.
DERIVED_COLUMNS = ["v_nom", "r_pu_planned", "x_pu_planned", "r_pu_built", "x_pu_built", "tangent_step_mw"]
# Network attributes that only versions before 1.0 wrote.
OLD_ATTRIBUTES = {"now", "max_memusage", "opts", "basis_fn"}


def normalise(network: pypsa.Network) -> pypsa.Network:
    """A copy with explicit impedances, plain snapshots, and nothing that takes no part in a plan."""
    n = editable_copy(network)
    _flatten_period(n)
    _forget_results(n)
    _release_old_dispatch(n)
    _name_grid_carriers(n)
    for name in ASSETS:
        drop(n.c[name], n.c[name].static.index[~n.c[name].static.active.astype(bool)])
    _drop_dead_branches(n)
    _apply_types(n)
    n.snapshot_weightings = n.snapshot_weightings.astype(float)
    return n


def dead_branches(n: pypsa.Network, component: str) -> pd.Index:
    """The lines or transformers that have no capacity."""
    branches = n.c[component].static
    typed = branches.type != ""
    rated = (branches.s_nom > 0) | (branches.s_nom_extendable & (branches.s_nom_min > 0))
    if component == "Transformer":
        rated |= typed
    return branches.index[~rated | (typed & (branches.num_parallel == 0))]


def _flatten_period(n: pypsa.Network) -> None:
    if n.has_scenarios:
        refuse(n, "scenarios", "stochastic networks are not covered", "Save one scenario as a network")
    if not isinstance(n.snapshots, pd.MultiIndex):
        return
    periods = n.snapshots.unique(0)
    if len(periods) > 1:
        cause = f"several investment periods ({first_few(periods)}) are not covered"
        refuse(n, "snapshots", cause, "Keep one investment period")
    _keep_period_assets(n, periods[0])
    limits = n.c["GlobalConstraint"]
    period = limits.static.investment_period
    drop(limits, period.index[period.notna() & (period != periods[0])])
    limits.static["investment_period"] = np.nan
    # These limits cover all years of the period, and the snapshots one of them.
    cumulative = limits.static.type.isin(["primary_energy", "operational_limit"])
    limits.static.loc[cumulative, "constant"] /= n.investment_period_weightings.years.get(periods[0], 1.0)
    n.stores["e_cyclic"] |= n.stores.e_cyclic_per_period
    n.storage_units["cyclic_state_of_charge"] |= n.storage_units.cyclic_state_of_charge_per_period
    set_time(n, n.snapshot_weightings.droplevel(0), all_series(n))
    n._investment_periods_data = n.investment_period_weightings.iloc[:0]
    n._multi_invest = 0


def _keep_period_assets(n: pypsa.Network, period: int) -> None:
    for c in components(n):
        if "build_year" not in c.static:
            continue
        built, lifetime = c.static.build_year, c.static.lifetime
        # Build year 0 is the default: such a lifetime serves the annuity and dates no retirement.
        absent = built.index[(built > period) | ((built > 0) & (built + lifetime <= period))]
        if len(absent):
            logger.warning("Dropped %s that do not exist in %s: %s", c.list_name, period, first_few(absent))
            drop(c, absent)


def _forget_results(n: pypsa.Network) -> None:
    drop(n.c["SubNetwork"], n.c["SubNetwork"].static.index)
    for c in components(n):
        outputs = c.defaults.default[c.defaults.status == "Output"]
        for attribute in outputs.index.intersection(c.static.columns):
            c.static[attribute] = pd.Series(outputs[attribute], c.static.index, c.static[attribute].dtype)
        for attribute in list(c.dynamic):
            if attribute in outputs:
                c.dynamic[attribute] = c.dynamic[attribute].iloc[:, :0]
            elif attribute == "load_shed" or attribute.startswith("mu_"):
                del c.dynamic[attribute]
        if c.name in ("Line", "Transformer", "ShuntImpedance"):
            c.static = c.static.drop(columns=DERIVED_COLUMNS, errors="ignore")
    n._objective = n._objective_constant = None
    n.meta.get("flowassets", {}).pop("solve", None)


def _release_old_dispatch(n: pypsa.Network) -> None:
    """Before PyPSA 1.0, p_set served the power flow alone. Since then it fixes the dispatch."""
    pinned = {name: _pinned(n, name) for name in DISPATCHED}
    summary = ", ".join(f"{len(names)} {n.c[c].list_name}" for c, names in pinned.items() if len(names))
    if not summary:
        return
    version = str(n.meta.get("flowassets", {}).get("written_by") or "")
    if version[:1].isdigit():
        old = version.startswith("0.")
    else:
        # PyPSA forgets a file's version on opening it, so go by the traces.
        old = bool(OLD_ATTRIBUTES & vars(n).keys()) or 1 < len(pinned["Generator"]) == len(n.generators)
        if not old:
            logger.warning("p_set fixes the dispatch of %s. Clear it if it is for power flow only.", summary)
    if old:
        logger.warning("Ignored the p_set of %s: it was meant for power flow, not to fix dispatch.", summary)
        for name in DISPATCHED:
            n.c[name].static["p_set"] = np.nan
            n.c[name].dynamic["p_set"] = n.c[name].dynamic["p_set"].iloc[:, :0]


def _pinned(n: pypsa.Network, component: str) -> pd.Index:
    static, series = n.c[component].static.p_set, n.c[component].dynamic["p_set"]
    return static.index[static.notna() | static.index.isin(series.columns[series.notna().any()])]


def _name_grid_carriers(n: pypsa.Network) -> None:
    """PyPSA applies the AC voltage law only where the carrier is spelt "AC"."""
    electric = topology.electricity_buses(n)
    n.buses.loc[electric, "carrier"] = np.where(electric.isin(topology.dc_buses(n)), "DC", "AC")
    unnamed = n.lines.index[n.lines.carrier == ""]
    n.lines.loc[unnamed, "carrier"] = n.lines.bus0[unnamed].map(n.buses.carrier)


def _drop_dead_branches(n: pypsa.Network) -> None:
    for name in ("Line", "Transformer"):
        c, dead = n.c[name], dead_branches(n, name)
        if len(dead):
            logger.warning("Dropped %d %s with no capacity: %s", len(dead), c.list_name, first_few(dead))
            drop(c, dead)
        # Impedances follow capacity from a rating, which for a line yet to be built is its minimum.
        c.static["s_nom"] = c.static.s_nom.where(c.static.s_nom > 0, c.static.s_nom_min)


def _apply_types(n: pypsa.Network) -> None:
    for name, known in (("Line", n.line_types), ("Transformer", n.transformer_types)):
        branches = n.c[name].static
        unknown = pd.Index(branches.type.unique()).difference(["", *known.index])
        if len(unknown):
            mend = f"Add it to {name.lower()}_types, or clear the type and give r and x"
            refuse(n, n.c[name].list_name, f"the type {first_few(unknown)} is not defined", mend)
        # Values that an earlier solve left would draw a warning from PyPSA.
        branches.loc[branches.type != "", ["r", "x", "b"]] = 0.0
    apply_line_types(n)
    apply_transformer_types(n)
    n.lines["type"] = ""
    n.transformers["type"] = ""
