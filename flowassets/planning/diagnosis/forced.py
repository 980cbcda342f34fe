"""Power that a plan has no say in: loads, set points, and the least dispatch of capacity that must exist."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.planning.formulation.assets import Assets


class Forced(NamedTuple):
    """What the components of one kind must feed into `buses`, in MW by snapshot. A draw is negative."""

    component: str
    buses: pd.Series
    power: np.ndarray


def forced_power(n: pypsa.Network) -> Iterator[Forced]:
    for component in ("Generator", "StorageUnit", "Store"):
        units = n.c[component].static
        yield Forced(component, units.bus, units.sign.to_numpy(float) * _dispatch(Assets(n, component)))
    for component in ("Link", "Process"):
        units, dispatch = n.c[component].static, _dispatch(Assets(n, component))
        for port in topology.link_ports(units):
            yield Forced(component, units[port], electrical.port_rates(n, component, port) * dispatch)
    yield Forced("Load", n.loads.bus, n.loads.sign.to_numpy(float) * electrical.series(n, "Load", "p_set"))


def _dispatch(units: Assets) -> np.ndarray:
    static, nominal = units.static, units.nominal
    least = static[f"{nominal}_set"].fillna(static[f"{nominal}_min"]).where(units.extendable, static[nominal])
    low, high, set_point = (
        electrical.series(units.n, units.component, name) for name in ("p_min_pu", "p_max_pu", "p_set")
    )
    share = np.clip(0.0, low, high)
    return np.where(np.isnan(set_point), share * np.where(share == 0, 0.0, least.clip(lower=0)), set_point)
