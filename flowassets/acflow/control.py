"""Which buses hold their voltage, and which take up an island's imbalance."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology

# Less than this, in MW, is what an interior solution leaves of nothing.
LEAST_POWER_MW = 1e-3


class Controls:
    """What each bus of a solved network can do. Methods take an island's positions among the buses."""

    def __init__(self, n: pypsa.Network, slack: str) -> None:
        generators = n.generators
        is_shedding = generators.index.isin(topology.shedding_generators(n))
        scale = generators.sign.clip(lower=0).mask(is_shedding, 0.0).to_numpy(float)
        dispatch = electrical.series(n, "Generator", "p").clip(min=0)
        capacity = np.where(np.isfinite(generators.p_nom_opt), generators.p_nom_opt, dispatch.max(axis=0))
        storage, converters = _storage_and_converters(n)
        sources = [*generators.bus[scale > 0], *storage.index]
        self._slack = slack
        self._capacity = electrical.by_bus(n, scale * capacity, generators.bus)
        self._dispatch = (
            electrical.by_bus(n, scale * dispatch, generators.bus) if slack == "dispatch" else None
        )
        reserve = pd.concat([storage, converters]).clip(upper=np.finfo(np.float32).max)
        self._reserve = electrical.by_bus(n, reserve.to_numpy(float), reserve.index.to_series())
        self._is_marked = n.buses.index.isin(generators.bus[(generators.control == "Slack") & (scale > 0)])
        self._has_source = n.buses.index.isin(sources)
        self._has_converter = n.buses.index.isin(converters.index)

    def reference(self, island: np.ndarray) -> int:
        """Where in the island the bus with the angle zero is: the marked one, or else the strongest."""
        marked = self._is_marked[island]
        return int(marked.argmax() if marked.any() else self._strength(island).argmax())

    def holds_voltage(self, island: np.ndarray) -> np.ndarray:
        """Buses with generation or storage. In an island with neither, the HVDC converters."""
        sources = self._has_source[island]
        return sources if sources.any() else self._has_converter[island]

    def slack_shares(self, island: np.ndarray, reference: int) -> np.ndarray:
        """Each bus's share of the imbalance, by snapshot where it varies."""
        weights = self._strength(island)
        if self._slack == "single":
            weights = np.eye(1, len(island), reference)[0]
        elif self._dispatch is not None:
            dispatch = self._dispatch[:, island]
            weights = np.where(dispatch.sum(axis=1, keepdims=True) > LEAST_POWER_MW, dispatch, weights)
        return weights / weights.sum(axis=-1, keepdims=True)

    def _strength(self, island: np.ndarray) -> np.ndarray:
        """Generation capacity; without any, that of storage and converters; without those, equal parts."""
        for capacity in (self._capacity[island], self._reserve[island]):
            if capacity.sum() > LEAST_POWER_MW:
                return capacity
        return np.ones(len(island))


def _storage_and_converters(n: pypsa.Network) -> tuple[pd.Series, pd.Series]:
    """Capacities by bus: of storage and what converts into electricity, and of converters within the grid."""
    electric = topology.electricity_buses(n)
    storage = [n.storage_units.set_index("bus").p_nom_opt, n.stores.set_index("bus").e_nom_opt]
    converters = []
    for component in ("Link", "Process"):
        units = n.c[component].static
        within = (units.bus0.isin(electric) & units.bus1.isin(electric)).to_numpy()
        converters += [units[within].set_index(port).p_nom_opt for port in ("bus0", "bus1")]
        reverses = electrical.series(n, component, "p_min_pu") < 0
        for port in topology.link_ports(units):
            rate = electrical.port_rates(n, component, port)
            feeds = ((rate > 0) | (rate < 0) & reverses).any(axis=0)
            storage.append(units[feeds & ~within].set_index(port).p_nom_opt)
    return pd.concat(storage), pd.concat(converters)
