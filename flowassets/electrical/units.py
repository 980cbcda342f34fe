"""The plants, storage and converters that can support the voltage of an electricity bus."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.electrical.injections import port_rates, series

ONE_PORTS = ("Generator", "StorageUnit", "Store")
OWN_RANGE = ["q_min", "q_max"]
# A store has no power capacity, and only generators and storage units have a `control`.
_DEFAULTS = {"p_nom": 0.0, "p_nom_max": np.inf, "p_nom_extendable": False, "control": "PQ"}
_DEFAULTS |= dict.fromkeys(OWN_RANGE, np.nan)

Columns = dict[str, Any]
"""Arrays by unit, or one value for all."""


def unit_table(n: pypsa.Network) -> pd.DataFrame:
    """A row for each unit and each of its electricity buses, without the generators that shed load.

    A unit `is_source` if it can feed the bus from outside the grid, and `is_converter` if it joins two
    electricity buses. One that only consumes is neither. `mw_per_p_nom` converts its capacity to that bus.
    """
    electric = topology.electricity_buses(n)
    parts = [_one_port(n, name) for name in ONE_PORTS if name == "Generator" or not n.c[name].empty]
    parts += [
        port for name in ("Link", "Process") if not n.c[name].empty for port in _ports(n, name, electric)
    ]
    columns = {
        name: np.concatenate([np.broadcast_to(part[name], len(part["name"])) for part in parts])
        for name in parts[0]
    }
    sheds = (columns["component"] == "Generator") & pd.Index(columns["name"]).isin(
        topology.shedding_generators(n)
    )
    kept = pd.Index(columns["bus"]).isin(electric) & ~sheds
    return pd.DataFrame({name: values[kept] for name, values in columns.items()})


def uses_control(n: pypsa.Network, asked: bool) -> bool:
    """Whether `control` tells PV from PQ. In PyPSA-Eur's files it means nothing, in MATPOWER's it does."""
    return asked or topology.is_matpower_case(n)


def _one_port(n: pypsa.Network, component: str) -> Columns:
    sign = n.c[component].static.sign.to_numpy(float)
    feeds = _feeds(n, component, sign[None]) if component == "Generator" else True
    return _columns(n, component, "bus") | {
        "mw_per_p_nom": abs(sign),
        "is_source": feeds,
        "is_converter": False,
    }


def _ports(n: pypsa.Network, component: str, electric: pd.Index) -> Iterator[Columns]:
    units = n.c[component].static
    within = (units.bus0.isin(electric) & units.bus1.isin(electric)).to_numpy()
    # A link and its reverse are one pair of converters.
    is_twin = units.index.isin(topology.reversed_twins(n).index if component == "Link" else [])
    for port in topology.link_ports(units):
        rate = port_rates(n, component, port)
        yield _columns(n, component, port) | {
            "mw_per_p_nom": np.where(within, np.where(is_twin, 0.0, 1.0), abs(rate).max(axis=0, initial=0)),
            "is_source": _feeds(n, component, rate) & ~within,
            "is_converter": within & (port in ("bus0", "bus1")),
        }


def _columns(n: pypsa.Network, component: str, port: str) -> Columns:
    static = n.c[component].static
    place = {"name": static.index.to_numpy(object), "component": component, "port": port}
    given = {
        name: np.asarray(static.get(name, default), type(default)) for name, default in _DEFAULTS.items()
    }
    return place | {"bus": static[port].to_numpy(object)} | given


def _feeds(n: pypsa.Network, component: str, rate: np.ndarray) -> np.ndarray:
    """Which units can give power to a bus that gets `rate` times their dispatch."""
    runs_backwards = series(n, component, "p_min_pu") < 0
    only_backwards = runs_backwards.any(axis=0) & (series(n, component, "p_max_pu") <= 0).all(axis=0)
    return np.any((rate > 0) & ~only_backwards | (rate < 0) & runs_backwards, axis=0)
