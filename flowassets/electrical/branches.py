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


def branch_table(n: pypsa.Network, capacity: str | None = "s_nom_opt") -> pd.DataFrame:
    """One row for each line, then each transformer, with parallel circuits added up to `capacity`.

    Without a `capacity`, each branch is at its `rating`: the capacity that its own impedance belongs to.
    `r`, `x`, `g` and `b` are the Π or T model's own. `loss_factor` times the squared flow is the loss,
    and `drop_factor` times the flow is the drop in angle, or in voltage on a DC line. A branch of infinite
    rating has its own impedance. `circuit_mw` is the rating of one circuit.
    """
    tables = {"Line": _lines(n), "Transformer": _transformers(n)}
    for name, own in tables.items():
        static = n.c[name].static
        rating = topology.rating(static)
        built = static[capacity] if capacity else rating
        tables[name] = own.join(static[["bus0", "bus1"]]).assign(
            rating=rating, capacity=built, circuit_mw=circuit_ratings(n, name)
        )
    table = pd.concat(tables, names=["component", "name"])
    share = table.capacity / table.rating
    circuits = share.where(np.isfinite(share), 1.0).clip(lower=LEAST_BUILT_SHARE)
    is_dc = table.bus0.isin(n.buses.index[n.buses.carrier == "DC"])
    r, x = table.r / circuits, table.x / circuits
    return table.assign(
        r=r,
        x=x,
        g=table.g * circuits,
        b=table.b * circuits,
        is_dc=is_dc,
        is_open=share < LEAST_BUILT_SHARE,
        loss_factor=r.clip(lower=0) * table.tap_ratio,
        drop_factor=x.mask(is_dc, r) * table.tap_ratio,
    )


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
    parts = {name: n.c[name].static.get(column, pd.Series()).astype(float) for name in BRANCHES}
    return pd.concat(parts, names=["component", "name"])


def set_branch_columns(n: pypsa.Network, **columns: pd.Series) -> None:
    """Write columns of the branch table into the network's lines and transformers."""
    for column, values in columns.items():
        n.lines[column], n.transformers[column] = np.split(values.to_numpy(), [len(n.lines)])


def _lines(n: pypsa.Network) -> pd.DataFrame:
    lines = n.lines
    base_ohm = n.buses.v_nom.reindex(lines.bus0).to_numpy() ** 2
    return pd.DataFrame(
        {"r": lines.r / base_ohm, "x": lines.x / base_ohm, "g": lines.g * base_ohm, "b": lines.b * base_ohm}
    ).assign(tap_ratio=1.0, tap_side=0, is_t_model=False)


def _transformers(n: pypsa.Network) -> pd.DataFrame:
    units = n.transformers
    base_mva = topology.rating(units)
    shunt_base = base_mva.replace(np.inf, 0.0)
    return pd.DataFrame(
        {
            "r": units.r / base_mva,
            "x": units.x / base_mva,
            "g": units.g * shunt_base,
            "b": units.b * shunt_base,
            "tap_ratio": units.tap_ratio.where(units.tap_ratio > 0, 1.0),
            "tap_side": units.tap_side.astype(int),
            "is_t_model": units.model == "t",
        }
    )
