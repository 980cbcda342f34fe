"""The admittances of branches and shunts, in per unit on 1 MVA."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical

# This reactance, 14 microohms at 380 kV, makes one bus of the ends of a branch without impedance.
LEAST_IMPEDANCE = 1e-10


def pi_model(branches: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each branch's series impedance, the sum of its two shunt admittances, and its taps at bus0 and bus1."""
    is_dc = branches.is_dc.to_numpy(bool)
    series = np.where(is_dc, branches.r, branches.r + 1j * branches.x)
    series = np.where(series == 0, np.where(is_dc, 1, 1j) * LEAST_IMPEDANCE, series)
    shunt = np.where(is_dc, branches.g, branches.g + 1j * branches.b)
    star_to_delta = np.where(branches.is_t_model, 1 + series * shunt / 4, 1)
    series, shunt = series * star_to_delta, shunt / star_to_delta
    tap0, tap1 = (np.where(branches.tap_side == side, branches.tap_ratio, 1.0) for side in (0, 1))
    return series, shunt, tap0, tap1


def branch_admittances(branches: pd.DataFrame) -> np.ndarray:
    """The Π model of each branch: its admittance at bus0, at bus1, and between them."""
    series, shunt, tap0, tap1 = pi_model(branches)
    own = 1 / series + shunt / 2
    return np.column_stack([own / tap0**2, own / tap1**2, -1 / (series * tap0 * tap1)])


def shunt_admittances(n: pypsa.Network) -> np.ndarray:
    shunts = n.shunt_impedances
    siemens = electrical.by_bus(n, shunts.g.to_numpy(float) + 1j * shunts.b.to_numpy(float), shunts.bus)
    return np.where(n.buses.carrier == "DC", siemens.real, siemens) * n.buses.v_nom.to_numpy() ** 2
