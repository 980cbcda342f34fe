"""Lines and transformers in per unit on 1 MVA, with impedances that follow their capacity."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.electrical.circuits import circuit_ratings
from flowassets.electrical.injections import series

BRANCHES = ("Line", "Transformer")
# A branch left with less than this share of its rating is open. An interior solution never reaches zero.
LEAST_BUILT_SHARE = 1e-4
# The largest angle across a branch in a plan under AC physics.
AC_MAX_ANGLE_DEG = 60.0


def branch_table(n: pypsa.Network, capacity: str | None = "s_nom_opt") -> pd.DataFrame:
    """One row for each line, then each transformer, with parallel circuits added up to `capacity`.

    Without a `capacity`, each branch is at its `rating`: the capacity that its own impedance belongs to.
    `r`, `x`, `g` and `b` are the Π or T model's own. `loss_factor` times the squared flow is the loss,
    and `drop_factor` times the flow is the drop in angle, or in voltage on a DC line. A branch of infinite
    rating has its own impedance. `circuit_mw` is the rating of one circuit.
    """
    parts = [
        own(n) | _sizes(n, name, capacity)
        for name, own in zip(BRANCHES, (_lines, _transformers), strict=True)
    ]
    # Arrays, since on a small network the arithmetic of pandas would take most of a solve's time.
    table = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    with np.errstate(divide="ignore", invalid="ignore"):
        share = table["capacity"] / table["rating"]
    circuits = np.where(np.isfinite(share), share, 1.0).clip(min=LEAST_BUILT_SHARE)
    is_dc = pd.Index(table["bus0"]).isin(n.buses.index[n.buses.carrier.to_numpy() == "DC"])
    r, x = table["r"] / circuits, table["x"] / circuits
    built = {
        "r": r,
        "x": x,
        "g": table["g"] * circuits,
        "b": table["b"] * circuits,
        "is_dc": is_dc,
        "is_open": share < LEAST_BUILT_SHARE,
        "loss_factor": r.clip(min=0) * table["tap_ratio"],
        "drop_factor": np.where(is_dc, r, x) * table["tap_ratio"],
    }
    return pd.DataFrame(table | built, _rows(n))


def branch_labels(n: pypsa.Network) -> pd.Index:
    """A name of its own for each row of the branch table. A line keeps a name that a transformer shares."""
    lines = n.lines.index
    transformers = [f"transformer {name}" if name in lines else name for name in n.transformers.index]
    return pd.Index([*lines, *transformers], dtype=object)


def branch_series(n: pypsa.Network, attribute: str) -> np.ndarray:
    """An attribute by snapshot and row of the branch table."""
    return np.hstack([series(n, component, attribute) for component in BRANCHES])


def mid_line_flows(n: pypsa.Network) -> np.ndarray:
    """The planned flow from bus0 to bus1, by snapshot and row of the branch table."""
    return (branch_series(n, "p0") - branch_series(n, "p1")) / 2


def angle_limits(n: pypsa.Network, component: str) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most degrees from bus0 to bus1, phase shift included. PyPSA ignores v_ang_min."""
    static = n.c[component].static
    most = static.v_ang_max.fillna(np.inf).to_numpy(float)
    least = static.v_ang_min.fillna(-np.inf).to_numpy(float) if topology.is_matpower_case(n) else -most
    return least, most


def apparent_power(n: pypsa.Network, component: str) -> np.ndarray:
    """At the more loaded end, by snapshot and branch."""
    ends = (np.hypot(series(n, component, f"p{end}"), series(n, component, f"q{end}")) for end in "01")
    return np.maximum(*ends)


def branch_column(n: pypsa.Network, column: str) -> pd.Series:
    """A numeric column by row of the branch table."""
    parts = [n.c[name].static.get(column, np.full(len(n.c[name].static), np.nan)) for name in BRANCHES]
    return pd.Series(np.concatenate(parts).astype(float), _rows(n))


def set_branch_columns(n: pypsa.Network, **columns: pd.Series) -> None:
    """Write columns of the branch table into the network's lines and transformers."""
    for column, values in columns.items():
        n.lines[column], n.transformers[column] = np.split(values.to_numpy(), [len(n.lines)])


def _rows(n: pypsa.Network) -> pd.MultiIndex:
    names = [n.c[component].static.index.to_numpy(object) for component in BRANCHES]
    codes, distinct = pd.factorize(np.concatenate(names))
    components = np.repeat([0, 1], [len(own) for own in names])
    levels = [list(BRANCHES), pd.Index(distinct, dtype=object)]
    return pd.MultiIndex(levels, [components, codes], names=["component", "name"], verify_integrity=False)


def _sizes(n: pypsa.Network, component: str, capacity: str | None) -> dict[str, np.ndarray]:
    static = n.c[component].static
    rating = topology.rating(static).to_numpy(float)
    return {
        "bus0": static.bus0.to_numpy(object),
        "bus1": static.bus1.to_numpy(object),
        "rating": rating,
        "capacity": static[capacity].to_numpy(float) if capacity else rating,
        "circuit_mw": circuit_ratings(n, component).to_numpy(),
    }


def _lines(n: pypsa.Network) -> dict[str, np.ndarray]:
    r, x, g, b = (n.lines[column].to_numpy(float) for column in "rxgb")
    base_ohm = n.buses.v_nom.reindex(n.lines.bus0).to_numpy() ** 2
    return {
        "r": r / base_ohm,
        "x": x / base_ohm,
        "g": g * base_ohm,
        "b": b * base_ohm,
        "tap_ratio": np.ones(len(r)),
        "tap_side": np.zeros(len(r), int),
        "is_t_model": np.zeros(len(r), bool),
    }


def _transformers(n: pypsa.Network) -> dict[str, np.ndarray]:
    units = n.transformers
    r, x, g, b, tap_ratio = (units[column].to_numpy(float) for column in (*"rxgb", "tap_ratio"))
    base_mva = topology.rating(units).to_numpy(float)
    shunt_base = np.where(np.isinf(base_mva), 0.0, base_mva)
    with np.errstate(divide="ignore", invalid="ignore"):
        r, x = r / base_mva, x / base_mva
    return {
        "r": r,
        "x": x,
        "g": g * shunt_base,
        "b": b * shunt_base,
        "tap_ratio": np.where(tap_ratio > 0, tap_ratio, 1.0),
        "tap_side": units.tap_side.to_numpy(int),
        "is_t_model": units.model.to_numpy() == "t",
    }
