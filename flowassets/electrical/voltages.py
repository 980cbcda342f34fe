"""Which buses hold their voltage, at what magnitude, and within which band a plan may choose it."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import reactive
from flowassets.electrical.injections import load, series
from flowassets.electrical.units import unit_table, uses_control
from flowassets.study.settings import Voltage

# An interior solution builds a trace everywhere. Below this share of the peak load, a range is round-off.
LEAST_RANGE_SHARE = 1e-6


def are_planned(n: pypsa.Network) -> bool:
    """Whether this is a plan that chose its voltages."""
    return reactive.COMPENSATION in n.buses


def settings_of(solved: pypsa.Network, settings: Voltage) -> Voltage:
    """The scenario's settings as they apply to this plan, since a linear flow model plans no voltages."""
    return settings.model_copy(update={"optimize": are_planned(solved)})


def holds_voltage(n: pypsa.Network, settings: Voltage, islands: pd.Series | np.ndarray) -> np.ndarray:
    """By bus, whether it is a PV bus. `islands` numbers the parts of the grid that closed branches join.

    Each island has at least one. A DC grid has no reactive power to hold voltages with, and has exactly one.
    """
    units, buses = unit_table(n), n.buses.index
    island = pd.Series(np.asarray(islands))
    if are_planned(n):
        least, most = reactive.bus_ranges(n, settings)
        holds = most - least > least_range_mvar(n)
    elif uses_control(n, settings.use_control):
        holds = buses.isin(units.bus[units.control != "PQ"])
    else:
        holds = buses.isin(units.bus[units.is_source])
        holds |= buses.isin(units.bus[units.is_converter]) & ~_in_island(holds, island)
    holds &= (n.buses.carrier != "DC").to_numpy()
    is_first = ~island[_by_preference(n, units)].duplicated().sort_index().to_numpy()
    return holds | is_first & ~_in_island(holds, island)


def set_points(n: pypsa.Network) -> np.ndarray:
    """The magnitudes that PV buses hold, by snapshot and bus."""
    if are_planned(n):
        return n.buses_t.v_mag_pu.reindex(columns=n.buses.index).fillna(1.0).to_numpy(float)
    given = series(n, "Bus", "v_mag_pu_set")
    return np.where(given > 0, given, 1.0)


def band(n: pypsa.Network, settings: Voltage) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest magnitude of each bus. PyPSA's defaults, 0 and infinity, set no limit."""
    lowest, highest = n.buses.v_mag_pu_min.to_numpy(float), n.buses.v_mag_pu_max.to_numpy(float)
    has_lowest, has_highest = lowest > 0, np.isfinite(highest)
    return np.where(has_lowest, lowest, settings.min_pu), np.where(has_highest, highest, settings.max_pu)


def least_range_mvar(n: pypsa.Network) -> float:
    """The reactive power below which a plan has built none."""
    return LEAST_RANGE_SHARE * float(abs(load(n)).sum(axis=1).max(initial=0) or 1.0)


def _in_island(marked: np.ndarray, island: pd.Series) -> np.ndarray:
    """By bus, whether its island has a marked bus."""
    return island.isin(island[marked]).to_numpy()


def _by_preference(n: pypsa.Network, units: pd.DataFrame) -> np.ndarray:
    """The buses' positions, best first for holding an island's voltage alone.

    Only inputs count, so that a plan and its AC check choose the same bus.
    """
    buses, keys = n.buses.index, []
    for kind in (units.control == "Slack", units.is_source, units.is_converter):
        keys.append(units.p_nom[kind].groupby(units.bus).sum().reindex(buses, fill_value=-1.0).to_numpy())
    return np.lexsort(-np.array(keys[::-1], float))
