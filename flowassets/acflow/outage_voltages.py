"""Where an outage takes a plan with planned voltages beyond its voltage band or its reactive power."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.acflow.island import Island
from flowassets.acflow.newton import State
from flowassets.electrical import reactive, voltages
from flowassets.study.settings import Voltage
from flowassets.time_axis import TimeAxis

QUANTITIES = np.array(["low voltage", "high voltage", "inductive power", "capacitive power"])
VOLTAGE_TOLERANCE_PU = 1e-3
# Of the width of a bus's reactive range.
REACTIVE_TOLERANCE = 1e-3
_RECORD = np.dtype(
    [(name, "i4") for name in ("outage", "bus", "quantity", "snapshot")]
    + [(name, "f8") for name in ("value", "limit", "hours")]
)


class BusLimits:
    """Each quantity's limit by bus. They are objections to a plan, and do not make an outage fail."""

    def __init__(self, solved: pypsa.Network, settings: Voltage) -> None:
        settings = voltages.settings_of(solved, settings)
        least, most = reactive.bus_ranges(solved, settings)
        self._limits = np.array([*voltages.band(solved, settings), least, most])
        width = np.nan_to_num(most - least, posinf=0)
        mvar = REACTIVE_TOLERANCE * width + voltages.least_range_mvar(solved)
        self._tolerances = np.array([*np.full((2, len(mvar)), VOLTAGE_TOLERANCE_PU), mvar, mvar])
        self._hours = TimeAxis.of(solved).hours

    def exceeded(
        self, outage: int, island: Island, snapshots: np.ndarray, state: State, has_flow: np.ndarray
    ) -> Iterator[np.ndarray]:
        """For each quantity, a record of the worst at each bus that passes its limit."""
        snapshots, magnitude = snapshots[has_flow], state.magnitude[has_flow]
        support = state.power.imag[has_flow] - island.given.power.imag[snapshots]
        support = np.where(island.circuit.holds_voltage, support, np.nan)
        for quantity, (values, sign) in enumerate(
            [(magnitude, -1), (magnitude, 1), (support, -1), (support, 1)]
        ):
            limit = self._limits[quantity, island.buses]
            is_beyond = sign * (values - limit) > self._tolerances[quantity, island.buses]
            if len(buses := np.flatnonzero(is_beyond.any(axis=0))):
                worst, records = (sign * values[:, buses]).argmax(axis=0), np.empty(len(buses), _RECORD)
                records["outage"], records["quantity"] = outage, quantity
                records["bus"], records["snapshot"] = island.buses[buses], snapshots[worst]
                records["value"], records["limit"] = values[worst, buses], limit[buses]
                records["hours"] = self._hours[snapshots] @ is_beyond[:, buses]
                yield records


def objections(records: list[np.ndarray], outages: pd.Index, buses: pd.Index) -> pd.DataFrame:
    """One row for each outage, bus and quantity, from the records of several blocks of snapshots."""
    table, keys = (
        pd.DataFrame(np.concatenate([np.empty(0, _RECORD), *records])),
        ["outage", "bus", "quantity"],
    )
    groups = table.assign(excess=(table.value - table.limit).abs()).groupby(keys)
    table = table.assign(hours=groups.hours.transform("sum")).loc[groups.excess.idxmax()]
    names = {"outage": outages[table.outage], "bus": buses[table.bus], "quantity": QUANTITIES[table.quantity]}
    return table.assign(**names).reset_index(drop=True)
