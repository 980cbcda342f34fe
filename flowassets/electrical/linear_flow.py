"""The linear power flow of a grid, factorised once for all snapshots."""

import numpy as np
import pandas as pd
import pypsa
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from flowassets.electrical import topology
from flowassets.electrical.branches import branch_series

# A branch without impedance gets this share of the typical one, which keeps the equations regular.
LEAST_DROP_SHARE = 1e-6


class LinearFlow:
    """Angles and flows from injections. Arrays have one row a case, and one column a bus or a branch.

    A branch whose drop factor is infinite is open. The first bus of each island has the angle zero
    and takes up the island's imbalance.
    """

    def __init__(self, buses: pd.Index, branches: pd.DataFrame, drop_factor: pd.Series) -> None:
        drop = drop_factor.to_numpy(float)
        closed = np.isfinite(drop)
        sizes = np.abs(drop[closed & (drop != 0)])
        typical = np.median(sizes) if len(sizes) else 1.0
        self._drop = np.where(closed, drop, 0.0)
        self.susceptance = 1 / np.where(drop == 0, LEAST_DROP_SHARE * typical, drop)
        ends = np.column_stack([buses.get_indexer(branches.bus0), buses.get_indexer(branches.bus1)]).ravel()
        self.incidence = csr_array(
            (np.tile([1.0, -1.0], len(drop)), (ends, np.arange(len(ends)) // 2)),
            shape=(len(buses), len(drop)),
        )
        self.islands = topology.islands(buses, branches.bus0[closed], branches.bus1[closed])
        self._free = np.flatnonzero(self.islands.duplicated())
        free = self.incidence[self._free]
        self._factor = splu((free @ diags_array(self.susceptance) @ free.T).tocsc())

    def angles(self, injections: np.ndarray, shifts: np.ndarray | None = None) -> np.ndarray:
        if shifts is not None and shifts.any():
            injections = injections + (shifts * self.susceptance) @ self.incidence.T
        angles = np.zeros(injections.shape)
        angles[:, self._free] = self._factor.solve(injections[:, self._free].T).T
        return angles

    def flows(self, injections: np.ndarray, shifts: np.ndarray | None = None) -> np.ndarray:
        drops = self.angles(injections, shifts) @ self.incidence
        return (drops if shifts is None else drops - shifts) * self.susceptance

    def loop_flows(self, flows: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The flows around cycles that `flows` lack to obey the voltage law."""
        return self.flows(np.zeros((len(flows), len(self.islands))), shifts + flows * self._drop)


def phase_shifts(n: pypsa.Network) -> np.ndarray:
    """The phase shift of a solved network in radians, by snapshot and row of the branch table."""
    shifts = branch_series(n, "phase_shift")
    optimised = len(n.lines) + np.flatnonzero(n.transformers.phase_shift_min < n.transformers.phase_shift_max)
    if len(optimised):
        shifts[:, optimised] = branch_series(n, "phase_shift_opt")[:, optimised]
    return np.radians(shifts, out=shifts)
