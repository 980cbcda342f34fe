"""The AC power flow after an outage, and the screen that says where it need not be solved."""

from typing import NamedTuple

import numpy as np

from flowassets.acflow.flow import PowerFlow
from flowassets.acflow.island import Island
from flowassets.acflow.newton import State
from flowassets.acflow.outages import Outages

# The screen's margin for a branch's loading is these shares of two linear changes, its own and the largest
# in its island, and a constant for shunts. `benchmarks/outages.py` measures how much of it is ever used.
OWN_MARGIN, SHARED_MARGIN, LEAST_MARGIN = 0.5, 0.4, 0.002
# An outage is solved if it may take a branch beyond this angle, since the flow may then cease to exist.
SAFE_ANGLE_DEG = 65
# The mismatch that a bus may keep, as a share of the island's smallest branch.
LOADING_TOLERANCE = 1e-7


class Bounds(NamedTuple):
    """What the screen knows of the flow after an outage."""

    lowest: np.ndarray
    highest: np.ndarray
    """The loading, by snapshot and branch."""
    is_doubtful: np.ndarray
    """By snapshot, whether only the AC flow can tell that there is one."""


class OutageFlow:
    """One island with the AC flow of its intact grid, from which that after each outage is found."""

    def __init__(self, flow: PowerFlow, island: Island, per_mw: np.ndarray, *, apparent: bool) -> None:
        self.island, self.branches = island, island.branches
        self._apparent, self._per_mw = apparent, per_mw.take(island.branches, axis=1)
        tolerance_mw = LOADING_TOLERANCE / self._per_mw.max() if self._per_mw.any() else 0.0
        self._tolerance = np.maximum(island.circuit.tolerance, tolerance_mw)
        # The linear flow knows nothing of voltages and reactive power, so it bounds nothing where they vary.
        self._can_screen = island.circuit.holds_voltage.all() and not apparent

        base, self.has_flow = flow.solve(island)
        self._angle, self._magnitude = base.angle, base.magnitude
        power = np.where(self.has_flow[:, None, None], base.branch_power, 0.0)
        self._flows = (power[..., 0].real - power[..., 1].real) / 2
        self.loading = self._larger_end(power) * self._per_mw
        """With the grid intact, by snapshot and branch."""
        voltages = np.where(self.has_flow[:, None], base.magnitude, 1.0)[:, island.circuit.ends].prod(axis=2)
        self._most_flow = voltages * np.abs(island.circuit.admittance[:, 2].imag) + np.finfo(float).eps
        """At an angle of 90°. A flow over this is the sine of its angle."""

    def bounds(self, outages: Outages, outage: int, snapshots: slice) -> Bounds:
        """The intact grid's AC loading with the linear change, and a margin that grows with that change."""
        loading, per_mw, flows = self.loading[snapshots], self._per_mw[snapshots], self._flows[snapshots]
        if not self._can_screen:
            return Bounds(
                np.zeros(loading.shape), np.full(loading.shape, np.inf), np.ones(len(loading), bool)
            )
        own, failing, left = self._failing(outages, outage)
        change = flows[:, failing] @ outages.factors(outage)[own][:, self.branches]
        after, moved, most = np.abs(flows + change), np.abs(change), self._most_flow[snapshots]
        estimate = loading + (after - np.abs(flows)) * per_mw
        estimate[:, left == 0] = moved[:, left == 0] = 0
        losses = left * self._losses(after, snapshots) - self._losses(flows, snapshots)
        loss_change = np.abs(losses).sum(axis=1, keepdims=True)
        margin = _margin(moved, loss_change, per_mw)
        sine = after / most + _margin(moved, loss_change, 1 / most)
        is_doubtful = sine.max(axis=1) >= np.sin(np.radians(SAFE_ANGLE_DEG))
        return Bounds(estimate - margin, estimate + margin, is_doubtful)

    @np.errstate(invalid="ignore", over="ignore")
    def solve(
        self, outages: Outages, outage: int, snapshots: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, State]:
        """In these snapshots: whether there is an AC flow, the loading of what is left, and the solution."""
        island, left = self.island, self._failing(outages, outage)[2]
        circuit = island.circuit._replace(
            admittance=island.circuit.admittance * left[:, None], tolerance=self._tolerance
        )
        state, has_flow = island._replace(circuit=circuit).solve(
            snapshots,
            lambda rows: (self._angle[rows], self._magnitude[rows]),
            # Without any angles, the first step is the linear flow after the outage.
            lambda rows: (np.zeros((len(rows), len(island.buses))), self._magnitude[rows]),
            in_threads=False,
        )
        per_mw = self._per_mw[snapshots] / np.where(left > 0, left, np.inf)
        return has_flow, self._larger_end(state.branch_power) * per_mw, state

    def _failing(self, outages: Outages, outage: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which of the outage's branches are in this island, where, and the share left of each branch."""
        branches, shares = outages.failing(outage)
        own = np.isin(branches, self.branches)
        failing, left = np.searchsorted(self.branches, branches[own]), np.ones(len(self.branches))
        left[failing] -= shares[own]
        return own, failing, left

    def _losses(self, flows: np.ndarray, snapshots: slice) -> np.ndarray:
        """Those of mid-line flows, at voltages near 1 pu."""
        cosine = np.sqrt(1 - np.minimum((flows / self._most_flow[snapshots]) ** 2, 1))
        return 2 * np.abs(self.island.circuit.admittance[:, 2].real) * (1 - cosine)

    def _larger_end(self, power: np.ndarray) -> np.ndarray:
        size = np.abs(power if self._apparent else power.real)
        return np.maximum(size[..., 0], size[..., 1])


def _margin(moved: np.ndarray, loss_change: np.ndarray, per_mw: np.ndarray) -> np.ndarray:
    """The slack makes up for the change in losses, all of which may pass through any one branch."""
    change = moved * per_mw
    largest = change.max(axis=1, keepdims=True)
    return OWN_MARGIN * change + SHARED_MARGIN * largest + loss_change * per_mw + LEAST_MARGIN
