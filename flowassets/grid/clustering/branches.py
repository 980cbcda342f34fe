"""Bring lines and transformers to one voltage, and merge them into corridors between clusters."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.clustering import geography
from flowassets.grid.clustering.likeness import number_rows
from flowassets.grid.clustering.merging import merge, name_groups, shares_within, unique_names
from flowassets.grid.editing import drop

KEPT_APART_BY = ["bus0", "bus1", "carrier", "s_nom_extendable", "s_nom_mod", "v_ang_min", "v_ang_max"]


def level_voltages(n: pypsa.Network, v_nom: pd.Series) -> None:
    """Give the buses these voltages and keep every per-unit impedance."""
    squared = (v_nom / n.buses.v_nom).reindex(n.buses.index).fillna(1.0) ** 2
    for static, port in ((n.lines, "bus0"), (n.shunt_impedances, "bus")):
        factor = static[port].map(squared).astype(float)
        for attribute in static.columns.intersection(["r", "x", "g", "b"]):
            static[attribute] *= factor if attribute in ("r", "x") else 1 / factor
    n.buses.loc[v_nom.index, "v_nom"] = v_nom


def merge_branches(n: pypsa.Network, busmap: pd.Series, places: pd.DataFrame) -> None:
    """Reduce the levelled grid to corridors between clusters that lie at `places`."""
    for c in (n.c["Line"], n.c["Transformer"]):
        drop(c, c.static.index[c.static.bus0.map(busmap) == c.static.bus1.map(busmap)])
    _transformers_to_lines(n)
    for static in (n.lines, n.transformers):
        static["bus0"], static["bus1"] = static.bus0.map(busmap), static.bus1.map(busmap)
    if n.lines.empty:
        return
    _orient(n.lines)
    _stretch(n.lines, places)
    _merge_parallel(n)


def _transformers_to_lines(n: pypsa.Network) -> None:
    """Between equal voltages a transformer is a line of no length, unless it shifts the phase."""
    c = n.c["Transformer"]
    shifting = (c.static[["phase_shift", "phase_shift_min", "phase_shift_max"]] != 0).any(axis=1)
    plain = c.static[~shifting].drop(c.dynamic["phase_shift"].columns, errors="ignore")
    if plain.empty:
        return
    ohms = plain.bus0.map(n.buses.v_nom) ** 2 / plain.s_nom * plain.tap_ratio
    inputs = n.c["Line"].defaults.query("status != 'Output'").index.intersection(c.defaults.index)
    lines = plain[inputs.drop("name")].assign(
        r=plain.r * ohms, x=plain.x * ohms, g=plain.g / ohms, b=plain.b / ohms, carrier="AC"
    )
    names = dict(zip(plain.index, unique_names(plain.index, taken=n.lines.index), strict=True))
    n.add("Line", list(names.values()), **lines.rename(index=names))
    for name in c.dynamic["s_max_pu"].columns.intersection(plain.index):
        n.lines_t.s_max_pu[names[name]] = c.dynamic["s_max_pu"][name]
    drop(c, plain.index)


def _orient(lines: pd.DataFrame) -> None:
    backward = lines.bus0 > lines.bus1
    lines.loc[backward, ["bus0", "bus1"]] = lines.loc[backward, ["bus1", "bus0"]].to_numpy()
    lines.loc[backward, ["v_ang_min", "v_ang_max"]] = -lines.loc[
        backward, ["v_ang_max", "v_ang_min"]
    ].to_numpy()


def _stretch(lines: pd.DataFrame, places: pd.DataFrame) -> None:
    """Lead each line from centre to centre, at its own impedance and cost per km."""
    length = geography.route_km(places.loc[lines.bus0], places.loc[lines.bus1])
    length = lines.length.mask(length > 0, length)
    factor = (length / lines.length).where(lines.length > 0, 1.0)
    for attribute in ("r", "x", "g", "b", "capital_cost", "fom_cost"):
        lines[attribute] *= factor
    lines["length"] = length


def _merge_parallel(n: pypsa.Network) -> None:
    c, lines = n.c["Line"], n.lines
    keys = lines[KEPT_APART_BY].assign(
        limited=np.isfinite(lines.s_nom_max) & lines.s_nom_extendable,
        individual=lines.index.to_series().where(lines.s_nom_set.notna()),
    )
    names = name_groups(number_rows(keys), lines.bus0 + " - " + lines.bus1)
    # Flow divides by susceptance. Summing z * share^2 keeps both the angle and the loss of the corridor.
    reactive = (lines.x > 0).groupby(names).transform("all")
    share = shares_within((1 / lines.x).where(reactive, lines.s_nom), names)
    impedance = lines[["r", "x"]].mul(share**2, axis=0).groupby(names).sum()
    merge(c, names, lines.s_nom)
    c.static[["r", "x"]] = impedance
