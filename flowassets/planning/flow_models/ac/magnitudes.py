"""The voltage magnitudes of one solve. `buses_t.v_mag_pu` has those that are held, and NaN for the others."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology, voltages
from flowassets.study.settings import Voltage

SQUARED_VOLTAGE = "Bus-w"


def hold_set_points(n: pypsa.Network, settings: Voltage) -> None:
    is_electric = n.buses.index.isin(topology.electricity_buses(n))
    holds = ~is_electric if settings.optimize else pv_buses(n, settings)
    n.buses_t["v_mag_pu"] = pd.DataFrame(
        np.where(holds, voltages.set_points(n), np.nan), n.snapshots, n.buses.index
    )


def pv_buses(n: pypsa.Network, settings: Voltage) -> np.ndarray:
    """By bus, in the islands of the branches that are closed in this solve."""
    closed = np.isfinite(_planned(n, "x"))
    ends = (pd.Series(np.append(n.lines[bus], n.transformers[bus])[closed]) for bus in ("bus0", "bus1"))
    return voltages.holds_voltage(n, settings, topology.islands(n.buses.index, *ends))


def magnitudes(n: pypsa.Network) -> np.ndarray:
    """By snapshot and bus; a single row if they are the same throughout. What is not stored is 1 pu."""
    stored = n.buses_t.v_mag_pu.reindex(index=n.snapshots, columns=n.buses.index, fill_value=1.0).to_numpy(
        float
    )
    return stored[:1] if (stored == stored[:1]).all() else stored


def is_free(n: pypsa.Network) -> np.ndarray:
    """By bus, whether the solve finds its voltage."""
    return n.buses_t.v_mag_pu.iloc[0].isna().to_numpy()


def finds_voltages(n: pypsa.Network) -> bool:
    """Whether the solve has variables for them. Another period or condition may ask for that."""
    return bool(is_free(n).any() or n.meta.get("flowassets", {}).get("finds_voltages"))


def voltage_unit(n: pypsa.Network) -> float:
    """The model holds a squared voltage w as this times w − 1: about the MVA it drives through a branch."""
    impedance = np.hypot(_planned(n, "r"), _planned(n, "x"))
    impedance = impedance[np.isfinite(impedance) & (impedance > 0)]
    return float(1 / np.median(impedance)) if len(impedance) else 1.0


def _planned(n: pypsa.Network, part: str) -> np.ndarray:
    return electrical.branch_column(n, f"{part}_pu_planned").to_numpy()
