"""Which buses hold their voltage, and which take up an island's imbalance."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import reactive, topology, voltages
from flowassets.electrical.units import unit_table
from flowassets.study.settings import Voltage

# Less than this, in MW, is what an interior solution leaves of nothing.
LEAST_POWER_MW = 1e-3


class Controls:
    """What each bus of a solved network can do. Methods take an island's positions among the buses."""

    def __init__(self, n: pypsa.Network, slack: str, voltage: Voltage, islands: pd.Series) -> None:
        generators = n.generators
        is_shedding = generators.index.isin(topology.shedding_generators(n))
        scale = generators.sign.clip(lower=0).mask(is_shedding, 0.0).to_numpy(float)
        dispatch = electrical.series(n, "Generator", "p").clip(min=0)
        capacity = np.where(np.isfinite(generators.p_nom_opt), generators.p_nom_opt, dispatch.max(axis=0))
        self._slack = slack
        self._capacity = electrical.by_bus(n, scale * capacity, generators.bus)
        self._dispatch = (
            electrical.by_bus(n, scale * dispatch, generators.bus) if slack == "dispatch" else None
        )
        self._reserve = _reserve(n)
        self._is_marked = n.buses.index.isin(generators.bus[(generators.control == "Slack") & (scale > 0)])

        voltage = voltages.settings_of(n, voltage)
        self._holds_voltage = voltages.holds_voltage(n, voltage, islands)
        self._set_points, self._is_planned = voltages.set_points(n), voltage.optimize
        self.reactive_power = reactive.given(n, voltage)
        """By snapshot and bus, what is fed in besides what holds the bus's voltage."""
        if voltage.optimize:
            planned = electrical.series(n, "Bus", "q")
            self.reactive_power = np.where(self._holds_voltage, self.reactive_power, planned)

    def reference(self, island: np.ndarray) -> int:
        """Where in the island the PV bus with the angle zero is: the marked one, or else the strongest."""
        holds = self._holds_voltage[island]
        marked = self._is_marked[island] & holds
        return int(marked.argmax() if marked.any() else np.where(holds, self._strength(island), -1).argmax())

    def holds_voltage(self, island: np.ndarray) -> np.ndarray:
        return self._holds_voltage[island]

    def start_magnitudes(self, island: np.ndarray) -> np.ndarray:
        """By snapshot, the set points of PV buses. PQ buses start as planned, or else at their mean."""
        set_points, holds = self._set_points[:, island], self._holds_voltage[island]
        if self._is_planned:
            return set_points
        return np.where(holds, set_points, set_points[:, holds].mean(axis=1, keepdims=True))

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


def _reserve(n: pypsa.Network) -> np.ndarray:
    """By bus, the capacity of storage and of the links that can feed it."""
    units = unit_table(n)
    units = units[(units.component != "Generator") & (units.is_source | units.is_converter)]
    total = np.zeros(len(n.buses))
    for component, rows in units.groupby("component"):
        built = n.c[component].static["e_nom_opt" if component == "Store" else "p_nom_opt"][rows.name]
        total += electrical.by_bus(n, built.clip(upper=np.finfo(np.float32).max).to_numpy(float), rows.bus)
    return total
