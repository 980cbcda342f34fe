"""Bring lines and transformers to one voltage, and merge them into corridors between clusters."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical.circuits import CIRCUIT, circuit_ratings
from flowassets.grid.attributes import Space, treated
from flowassets.grid.clustering import geography
from flowassets.grid.clustering.likeness import has_set_point, number_rows
from flowassets.grid.clustering.merging import merge, name_groups, shares_within, unique_names
from flowassets.grid.editing import drop, warn_of


def level_voltages(n: pypsa.Network, v_nom: pd.Series) -> None:
    """Give the buses these voltages and keep every per-unit impedance."""
    squared = (v_nom / n.buses.v_nom).reindex(n.buses.index).fillna(1.0) ** 2
    for static, port in ((n.lines, "bus0"), (n.shunt_impedances, "bus")):
        factor = static[port].map(squared).astype(float)
        for attribute in static.columns.intersection(["r", "x", "g", "b"]):
            static[attribute] *= factor if attribute in ("r", "x") else 1 / factor
    n.buses.loc[v_nom.index, "v_nom"] = v_nom


def merge_branches(n: pypsa.Network, busmap: pd.Series, places: pd.DataFrame) -> None:
    """Reduce the levelled grid to corridors between the merged buses, which lie at `places`."""
    for c in (n.c["Line"], n.c["Transformer"]):
        c.static["bus0"], c.static["bus1"] = c.static.bus0.map(busmap), c.static.bus1.map(busmap)
        drop(c, c.static.index[c.static.bus0 == c.static.bus1])
    _transformers_to_lines(n)
    if n.lines.empty:
        return
    _orient(n.lines)
    _stretch(n, places)
    _merge_parallel(n)
    effect = (
        "their reactance is not positive, and now lies between whole clusters, which may distort the flows"
    )
    warn_of(n.c["Line"], n.lines.index[(n.lines.x <= 0) & ~_is_direct(n)], effect)


def _transformers_to_lines(n: pypsa.Network) -> None:
    """Between equal voltages a transformer is a line of no length, unless it shifts the phase."""
    c = n.c["Transformer"]
    shifting = (c.static[["phase_shift", "phase_shift_min", "phase_shift_max"]] != 0).any(axis=1)
    # Its impedance is per unit of its rating.
    rated = c.static.s_nom.between(0, np.inf, "neither")
    plain = c.static[rated & ~shifting].drop(c.dynamic["phase_shift"].columns, errors="ignore")
    if plain.empty:
        return
    ohms = plain.bus0.map(n.buses.v_nom) ** 2 / plain.s_nom * plain.tap_ratio
    inputs = n.c["Line"].defaults.query("status != 'Output'").index.intersection(c.defaults.index)
    lines = plain[inputs.drop("name")].assign(
        r=plain.r * ohms, x=plain.x * ohms, g=plain.g / ohms, b=plain.b / ohms, carrier="AC"
    )
    lines[CIRCUIT] = circuit_ratings(n, "Transformer")
    names = dict(zip(plain.index, unique_names(plain.index, taken=n.lines.index), strict=True))
    n.add("Line", list(names.values()), **lines.rename(index=names))
    for name in c.dynamic["s_max_pu"].columns.intersection(plain.index):
        n.lines_t.s_max_pu[names[name]] = c.dynamic["s_max_pu"][name]
    drop(c, plain.index)


def _orient(lines: pd.DataFrame) -> None:
    """Let parallel lines point the same way, unless their angle limits have a direction.

    PyPSA reads v_ang_max alone, so a line that was turned round with its limits would lose that one.
    """
    backward = (lines.bus0 > lines.bus1) & (lines.v_ang_min == -lines.v_ang_max)
    lines.loc[backward, ["bus0", "bus1"]] = lines.loc[backward, ["bus1", "bus0"]].to_numpy()


def _stretch(n: pypsa.Network, places: pd.DataFrame) -> None:
    """Lead each line from centre to centre, at its own impedance and cost per km."""
    lines = n.lines
    length = geography.route_km(places.loc[lines.bus0], places.loc[lines.bus1])
    # A capacitor's reactance does not come from its length.
    length = lines.length.mask((length > 0) & (lines.x >= 0), length)
    factor = (length / lines.length).where(lines.length > 0, 1.0)
    rating = lines.s_nom_max.where(lines.s_nom_extendable, lines.s_nom)
    angle = np.degrees(rating * lines.x * factor.clip(lower=1) / lines.bus0.map(n.buses.v_nom) ** 2)
    effect = "v_ang_max keeps its degrees, and so allows another flow at the length between the clusters"
    warn_of(n.c["Line"], lines.index[(angle > lines.v_ang_max) & (factor != 1)], effect)
    for attribute in ("r", "x", "g", "b", "capital_cost", "fom_cost"):
        lines[attribute] *= factor
    lines["length"] = length


def _merge_parallel(n: pypsa.Network) -> None:
    c, lines = n.c["Line"], n.lines
    # A line yet to be built has no rating to weigh it by. A negative reactance may cancel a positive one.
    alone = has_set_point(c) | (lines.s_nom == 0) | (lines.x < 0) | np.isinf(lines[["r", "x"]]).any(axis=1)
    keys = lines[["bus0", "bus1", *treated(c, Space.EQUAL)]].assign(
        rated=np.isfinite(lines.s_nom),
        limited=np.isfinite(lines.s_nom_max) & lines.s_nom_extendable,
        individual=lines.index.to_series().where(alone),
    )
    names = name_groups(number_rows(keys), lines.bus0 + " - " + lines.bus1)
    # Flow divides by admittance. Summing z * share^2 keeps both the angle and the loss of the corridor.
    dividing = lines.r.where(_is_direct(n), lines.x)
    divides = (dividing > 0).groupby(names).transform("all")
    share = shares_within((1 / dividing).where(divides, lines.s_nom), names)
    impedance = lines[["r", "x"]].mul(share**2, axis=0).groupby(names).sum()
    merge(c, names, lines.s_nom)
    c.static[["r", "x"]] = impedance


def _is_direct(n: pypsa.Network) -> pd.Series:
    return n.lines.bus0.map(n.buses.carrier) == "DC"
