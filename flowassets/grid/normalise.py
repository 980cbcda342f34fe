"""Turn a network as it was saved into the planning problem that it means."""

import logging

import numpy as np
import pandas as pd
import pypsa

from flowassets.adapters import pypsa_internals
from flowassets.constraints.emissions import mark_tracking_stores
from flowassets.constraints.prices import entered_constraints
from flowassets.electrical import reactive, topology
from flowassets.electrical.circuits import CIRCUIT, circuit_ratings
from flowassets.grid.editing import ASSETS, components, drop, editable_copy, refuse
from flowassets.grid.land import subtract_land_in_use
from flowassets.grid.period import flatten_period
from flowassets.grid.placeholders import clear_placeholders, unrated_in_matpower
from flowassets.grid.processes import processes_to_links
from flowassets.study.problems import first_few
from flowassets.time_axis import TimeAxis
from flowassets.time_axis.horizon import BLOCK, INHERITED, PAID

logger = logging.getLogger(__name__)

# What a solve leaves behind besides the attributes that PyPSA declares as outputs.
DERIVED_COLUMNS = ["v_nom", "r_pu_planned", "x_pu_planned", "r_pu_built", "x_pu_built", "tangent_step_mw"]


def normalise(network: pypsa.Network) -> pypsa.Network:
    """A copy with explicit impedances, plain snapshots, and nothing that takes no part in a plan."""
    if network.has_scenarios:
        refuse(
            network,
            "scenarios",
            "stochastic networks are not covered here",
            "Use flowassets.optimize, or a study",
        )
    n = editable_copy(network)
    flatten_period(n)
    subtract_land_in_use(n)
    _forget_results(n)
    clear_placeholders(n)
    _name_grid_carriers(n)
    for name in ASSETS:
        drop(n.c[name], n.c[name].static.index[~n.c[name].static.active.astype(bool)])
    processes_to_links(n)
    mark_tracking_stores(n)
    for name in ("Line", "Transformer"):
        _drop_dead_branches(n, name)
        _rate_new_branches(n, name)
    _apply_types(n)
    n.snapshot_weightings = TimeAxis.of(n).weightings
    return n


def dead_branches(n: pypsa.Network, component: str) -> pd.Index:
    """The lines or transformers that can carry nothing: without capacity or circuits, or open."""
    branches = n.c[component].static
    typed = branches.type != ""
    buildable = branches.s_nom_extendable & (branches.s_nom_max > 0) & (branches.s_nom_set != 0)
    rated = (branches.s_nom > 0) | buildable | unrated_in_matpower(branches)
    if component == "Transformer":
        rated |= typed
    is_open = np.where(typed, branches.num_parallel == 0, np.isinf(branches.r) | np.isinf(branches.x))
    return branches.index[~rated | is_open]


def _forget_results(n: pypsa.Network) -> None:
    drop(n.c["SubNetwork"], n.c["SubNetwork"].static.index)
    drop(n.c["GlobalConstraint"], entered_constraints(n))
    for c in components(n):
        outputs = c.defaults.default[c.defaults.status == "Output"]
        for attribute in outputs.index.intersection(c.static.columns):
            c.static[attribute] = pd.Series(outputs[attribute], c.static.index, c.static[attribute].dtype)
        for attribute in list(c.dynamic):
            if attribute in outputs:
                c.dynamic[attribute] = c.dynamic[attribute].iloc[:, :0]
            elif attribute in ("load_shed", *reactive.OWN_SERIES.get(c.name, ())) or attribute.startswith(
                "mu_"
            ):
                del c.dynamic[attribute]
        if PAID in c.static:
            c.static = c.static.drop(columns=[INHERITED, PAID])
        if c.name in ("Line", "Transformer", "ShuntImpedance"):
            c.static = c.static.drop(columns=DERIVED_COLUMNS, errors="ignore")
    n.buses = n.buses.drop(columns=reactive.COMPENSATION, errors="ignore")
    pypsa_internals.forget_objective(n)
    for entry in ("solve", BLOCK, "finds_voltages"):
        n.meta.get("flowassets", {}).pop(entry, None)


def _name_grid_carriers(n: pypsa.Network) -> None:
    """PyPSA applies the AC voltage law only where the carrier is spelt "AC"."""
    electric = topology.electricity_buses(n)
    n.buses.loc[electric, "carrier"] = np.where(electric.isin(topology.dc_buses(n)), "DC", "AC")
    unnamed = n.lines.index[n.lines.carrier == ""]
    n.lines.loc[unnamed, "carrier"] = n.lines.bus0[unnamed].map(n.buses.carrier)


def _drop_dead_branches(n: pypsa.Network, component: str) -> None:
    c, dead = n.c[component], dead_branches(n, component)
    if len(dead):
        logger.warning("Dropped %d %s with no capacity: %s", len(dead), c.list_name, first_few(dead))
        drop(c, dead)


def _rate_new_branches(n: pypsa.Network, component: str) -> None:
    """Impedances follow capacity from a rating, which a branch that is yet to be built lacks."""
    c = n.c[component]
    branches = c.static
    branches["s_nom"] = branches.s_nom.mask(branches.s_nom_extendable & np.isinf(branches.s_nom), 0.0)
    new = branches.s_nom_extendable & (topology.rating(branches) == 0)
    current_ka = pd.Series(topology.CIRCUIT_KA, branches.index)
    if component == "Line":
        of_type = branches.type.map(n.line_types.i_nom).astype(float)
        current_ka = of_type.where(of_type > 0, current_ka)
    else:
        new &= branches.type == ""
    if not new.any():
        return
    circuits = branches.num_parallel.where(branches.num_parallel > 0, 1.0)
    thermal = np.sqrt(3) * branches.bus0.map(n.buses.v_nom) * current_ka * circuits
    rating = branches.s_nom_set.fillna(branches.s_nom_min.where(branches.s_nom_min > 0))
    rating = rating.fillna(thermal.clip(upper=branches.s_nom_max))
    branches[topology.UNBUILT] = rating.where(new, branches.get(topology.UNBUILT, 0.0))
    logger.warning(
        "%d new %s have no s_nom for their r and x to belong to. For %r, %.6g MW are assumed. To choose "
        "that capacity, give it as s_nom and leave s_nom_min at 0.",
        new.sum(),
        c.list_name,
        new.idxmax(),
        rating[new].iloc[0],
    )


def _apply_types(n: pypsa.Network) -> None:
    for name, known in (("Line", n.line_types), ("Transformer", n.transformer_types)):
        branches = n.c[name].static
        unknown = pd.Index(branches.type.unique()).difference(["", *known.index])
        if len(unknown):
            remedy = f"Add it to {name.lower()}_types, or clear the type and give r and x"
            refuse(n, n.c[name].list_name, f"the type {first_few(unknown)} is not defined", remedy)
        # Values that an earlier solve left would draw a warning from PyPSA.
        branches.loc[branches.type != "", ["r", "x", "b"]] = 0.0
    pypsa_internals.apply_types(n)
    for name in ("Line", "Transformer"):
        # A type decides how circuits are counted, so they are counted before it goes.
        n.c[name].static[CIRCUIT] = circuit_ratings(n, name)
        n.c[name].static["type"] = ""
