"""The tables of voltages, reactive power and compensation."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.electrical import reactive, topology, voltages
from flowassets.electrical.units import unit_table
from flowassets.results.draft import Rows
from flowassets.results.tabulate.series import long_rows
from flowassets.results.tabulate.units import COMPENSATION, compensation_costs, unit_labels

if TYPE_CHECKING:
    import pypsa


def voltage_tables(n: "pypsa.Network") -> Iterator[Rows]:
    """Those of a solve, if it planned voltages."""
    if not voltages.are_planned(n):
        return
    buses = topology.electricity_buses(n)
    values = {
        "v_mag_pu": voltages.set_points(n)[:, n.buses.index.get_indexer(buses)],
        "reactive_price_eur_per_mvarh": electrical.series(n, "Bus", "reactive_price", buses),
    }
    yield from long_rows("voltages", n, {"bus": buses}, values)
    yield from _of_units(n)
    for component in electrical.BRANCHES:
        flows = {f"{end}_mvar": electrical.series(n, component, end) for end in ("q0", "q1")}
        flows["apparent_mva"] = electrical.apparent_power(n, component)
        branches = {"component": component.lower(), "name": n.c[component].static.index}
        yield from long_rows("reactive_flows", n, branches, flows)
    capacity = n.buses[reactive.COMPENSATION]
    built = capacity.index[capacity > voltages.least_range_mvar(n)]
    cost = compensation_costs(n)[built]
    yield "compensation", {"bus": built, "capacity_mvar": capacity[built], "capital_cost_eur": cost}
    labels = {"component": COMPENSATION, "carrier": COMPENSATION, "name": built, "bus": built}
    dispatch = electrical.series(n, "Bus", "compensation_q", built)
    yield from long_rows("reactive_dispatch", n, labels, {"q_mvar": dispatch})


def voltage_range_tables(ranges: pd.DataFrame) -> Iterator[Rows]:
    """The rows of what `acflow.voltage_ranges` found."""
    yield "ac_voltage_ranges", dict(ranges, bus=ranges.index)


def _of_units(n: "pypsa.Network") -> Iterator[Rows]:
    """Of those that ever give or take any."""
    for (component, port), units in unit_table(n).groupby(["component", "port"]):
        static = n.c[component].static.loc[units.name]
        # PyPSA counts what a branch takes from a bus as positive.
        sign = static.sign.to_numpy(float) if port == "bus" else -1.0
        fed = sign * np.nan_to_num(electrical.series(n, component, port.replace("bus", "q"), static.index))
        used = fed.any(axis=0)
        labels = unit_labels(n, component).loc[static.index].assign(bus=static[port])[used]
        yield from long_rows("reactive_dispatch", n, dict(labels), {"q_mvar": fed[:, used]})
