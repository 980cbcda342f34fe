"""Reactive power in Mvar: what is fixed, what units can give, and who gives it in a plan."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical.injections import by_bus, load, series
from flowassets.electrical.units import ONE_PORTS, unit_table, uses_control
from flowassets.study.settings import ACCheck, Voltage
from flowassets.time_axis import HOURS_PER_YEAR, TimeAxis

# The column of buses that only a plan with planned voltages has.
COMPENSATION = "compensation_mvar"
# The series of such a plan that PyPSA does not know, by component.
OWN_SERIES = {"Bus": ("compensation_q", "reactive_price"), "Link": ("q0", "q1"), "Process": ("q0", "q1")}


def fixed(n: pypsa.Network, settings: Voltage) -> np.ndarray:
    """What the `q_set` of loads and of PQ units feeds in, by snapshot and bus."""
    total = -_reactive_load(n)
    for component, units in _pq_units(n, settings).groupby("component"):
        names = pd.Index(units.name)
        sign = n.c[component].static.sign[names].to_numpy(float)
        total += by_bus(n, sign * _q_set(n, component, names), units.bus)
    return total * _is_ac(n)


def per_mw_shed(n: pypsa.Network) -> np.ndarray:
    """The Mvar that go with each MW of load that is shed, by snapshot and bus: it keeps its power factor."""
    active, reactive = load(n), _reactive_load(n) * _is_ac(n)
    return np.divide(reactive, active, out=np.zeros(active.shape), where=active > 0)


def given(n: pypsa.Network, settings: Voltage) -> np.ndarray:
    """What a solved network feeds into each bus, apart from its plants' support and its compensation."""
    return fixed(n, settings) + per_mw_shed(n) * series(n, "Bus", "load_shed")


def ranges(n: pypsa.Network, settings: Voltage) -> pd.DataFrame:
    """A row for each unit and AC bus that it supports, with `component`, `name`, `port` and `bus`.

    It gives from `q_min + min_per_mw * P` to `q_max + max_per_mw * P`, where P is the capacity that a plan
    chooses. For a unit that is not extendable, the terms per MW are zero.
    """
    units = unit_table(n)
    by_default = (units.is_source | units.is_converter) & ~_is_pq(n, units, settings)
    default = settings.mvar_per_mw * units.mw_per_p_nom.where(by_default, 0.0)
    # A unit's own limits belong to its p_nom or, if it is yet to be built, to its p_nom_max.
    size = units.p_nom.where(units.p_nom > 0, units.p_nom_max)
    grows = units.p_nom_extendable & size.between(0, np.inf, "neither")
    table = units[["component", "name", "port", "bus"]].copy()
    for side, sign in (("min", -1), ("max", 1)):
        own = units[f"q_{side}"]
        scaled = grows & np.isfinite(own)
        of_capacity = sign * default * units.p_nom.where(~units.p_nom_extendable & (default > 0), 0.0)
        table[f"q_{side}"] = own.mask(scaled, 0.0).fillna(of_capacity)
        per_mw = (own / size).where(scaled, 0.0).mask(own.isna(), sign * default)
        table[f"{side}_per_mw"] = per_mw.where(units.p_nom_extendable, 0.0)
    has_range = (table[["q_min", "q_max", "min_per_mw", "max_per_mw"]] != 0).any(axis="columns")
    return table[has_range & table.bus.isin(n.buses.index[_is_ac(n)])].reset_index(drop=True)


def built_ranges(solved: pypsa.Network, settings: Voltage) -> pd.DataFrame:
    """The rows of `ranges`, with `q_min` and `q_max` at the planned capacities."""
    table = ranges(solved, settings)
    for component, rows in table[(table.min_per_mw != 0) | (table.max_per_mw != 0)].groupby("component"):
        built = solved.c[component].static.p_nom_opt[rows.name].to_numpy()
        for side in ("min", "max"):
            table.loc[rows.index, f"q_{side}"] += rows[f"{side}_per_mw"] * built
    return table.drop(columns=["min_per_mw", "max_per_mw"])


def bus_ranges(solved: pypsa.Network, settings: Voltage) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that the plants and the compensation of each bus can give."""
    least, most = _by_bus(solved, built_ranges(solved, settings))
    compensation = solved.buses.get(COMPENSATION, pd.Series(0.0, solved.buses.index)).to_numpy(float)
    return least - compensation, most + compensation


def compensation_cost(n: pypsa.Network, settings: ACCheck) -> float:
    """Of one Mvar, over the hours that the network's snapshots stand for."""
    return settings.reactive_cost_eur_per_mvar * float(TimeAxis.of(n).cost_hours.sum()) / HOURS_PER_YEAR


def assign_dispatch(solved: pypsa.Network, settings: Voltage, supply: np.ndarray) -> None:
    """Share out each bus's `supply`: its plants give what they can, and its compensation the rest."""
    n, table = solved, built_ranges(solved, settings)
    built = n.buses[COMPENSATION].to_numpy(float)
    compensation = (supply - supply.clip(*_by_bus(n, table))).clip(-built, built)
    of_units = _shares(n, table, supply - compensation)
    pq_units = _pq_units(n, settings)
    for component in ONE_PORTS:
        static, own = n.c[component].static, (table.component == component).to_numpy()
        dispatch = pd.DataFrame(of_units[:, own], n.snapshots, table.name[own])
        dispatch = dispatch.reindex(columns=static.index, fill_value=0.0) / static.sign
        is_pq = static.index.isin(pq_units.name[pq_units.component == component])
        n.c[component].dynamic["q"] = dispatch + _q_set(n, component) * is_pq
    for (component, port), rows in table[table.port != "bus"].groupby(["component", "port"]):
        drawn = pd.DataFrame(-of_units[:, rows.index], n.snapshots, rows.name)
        names = n.c[component].static.index
        n.c[component].dynamic[port.replace("bus", "q")] = drawn.reindex(columns=names, fill_value=0.0)
    n.loads_t["q"] = pd.DataFrame(_q_set(n, "Load"), n.snapshots, n.loads.index)
    n.buses_t["compensation_q"] = pd.DataFrame(compensation, n.snapshots, n.buses.index)
    n.buses_t["q"] = pd.DataFrame(given(n, settings) + supply, n.snapshots, n.buses.index)


def _shares(n: pypsa.Network, table: pd.DataFrame, total: np.ndarray) -> np.ndarray:
    """By snapshot and row. Each unit starts nearest to zero, and moves in proportion to the room it has."""
    buses = n.buses.index.get_indexer(table.bus)
    least, most = table.q_min.to_numpy(), table.q_max.to_numpy()
    start = np.clip(0.0, least, most)
    rest = (total - by_bus(n, start, table.bus))[:, buses]
    moves = []
    for room in (most - start, start - least):
        unlimited = np.isinf(room)
        room = np.where(by_bus(n, unlimited.astype(float), table.bus)[buses] > 0, unlimited, room)
        of_bus = by_bus(n, room, table.bus)[buses]
        moves.append(rest * np.divide(room, of_bus, out=np.zeros(len(room)), where=of_bus > 0))
    return start + np.where(rest > 0, *moves)


def _by_bus(n: pypsa.Network, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return by_bus(n, table.q_min.to_numpy(), table.bus), by_bus(n, table.q_max.to_numpy(), table.bus)


def _pq_units(n: pypsa.Network, settings: Voltage) -> pd.DataFrame:
    """The units that give their `q_set`. Where voltages are planned, a range of their own overrides it."""
    units = unit_table(n)
    is_pq = _is_pq(n, units, settings) | ~units.is_source
    if settings.optimize:
        is_pq &= units.q_min.isna() & units.q_max.isna()
    return units[is_pq & units.component.isin(ONE_PORTS)]


def _is_pq(n: pypsa.Network, units: pd.DataFrame, settings: Voltage) -> pd.Series:
    has_control = units.component.isin(ONE_PORTS) & uses_control(n, settings.use_control)
    return has_control & (units.control == "PQ")


def _q_set(n: pypsa.Network, component: str, names: pd.Index | None = None) -> np.ndarray:
    return np.nan_to_num(series(n, component, "q_set", names))


def _reactive_load(n: pypsa.Network) -> np.ndarray:
    return by_bus(n, -n.loads.sign.to_numpy(float) * _q_set(n, "Load"), n.loads.bus)


def _is_ac(n: pypsa.Network) -> np.ndarray:
    return (n.buses.carrier != "DC").to_numpy()
