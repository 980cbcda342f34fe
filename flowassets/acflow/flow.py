"""The AC power flow of a solved network, zone by zone and snapshot by snapshot."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.admittances import branch_admittances, shunt_admittances
from flowassets.acflow.control import Controls
from flowassets.acflow.island import Island
from flowassets.acflow.newton import Circuit, Schedule, State
from flowassets.acflow.pattern import analyse
from flowassets.acflow.results import Results
from flowassets.electrical import topology
from flowassets.study.settings import ACCheck, Voltage

# Round-off in a bus's power, as a share of its admittance. It matters beside lines of a few metres.
ROUND_OFF = 16 * np.finfo(float).eps


def ac_flow(
    solved: pypsa.Network, settings: ACCheck, voltage: Voltage | None = None
) -> dict[str, pd.DataFrame]:
    """Voltages and flows of a plan's dispatch on the grid as built, as frames indexed by snapshot.

    Where a zone fails in a snapshot, its numbers are NaN and `converged` is false.
    """
    flow = PowerFlow(solved, settings, voltage or Voltage())
    results = Results(solved, flow.ends)
    for island in flow.islands():
        results.add(island.buses, island.branches, island.circuit, island.given, flow.solve(island)[0])
    return results.frames()


class PowerFlow:
    """The whole network as arrays, from which each island takes its part."""

    def __init__(self, n: pypsa.Network, settings: ACCheck, voltage: Voltage) -> None:
        self.n, self.settings = n, settings
        self.is_dc = (n.buses.carrier == "DC").to_numpy()

        branches = electrical.branch_table(n)
        self.closed = ~branches.is_open.to_numpy(bool)
        self.ends = np.column_stack([n.buses.index.get_indexer(branches[end]) for end in ("bus0", "bus1")])
        self.admittance, self.shunt = branch_admittances(branches), shunt_admittances(n)
        self.phase_shift = electrical.phase_shifts(n)
        self.linear = electrical.LinearFlow(
            n.buses.index, branches, branches.drop_factor.where(self.closed, np.inf)
        )
        self.controls = Controls(n, settings.slack, voltage, self.linear.islands)
        self.scheduled = electrical.injections(n) + 1j * self.controls.reactive_power

        self.start_angle = self._linear_angles()

    def islands(self) -> Iterator[Island]:
        """A zone is one, or several where the plan builds nothing of the lines that joined it."""
        is_electric = self.n.buses.index.isin(topology.electricity_buses(self.n))
        for buses in self.linear.islands.groupby(self.linear.islands).indices.values():
            if is_electric[buses[0]]:
                yield self._island(buses)

    def solve(self, island: Island) -> tuple[State, np.ndarray]:
        """From the linear flow's angles or else the plan's own voltages. Also says where there is a flow."""
        n, buses = self.n, island.buses
        set_points = self.controls.start_magnitudes(buses)

        def linear(snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return self.start_angle[np.ix_(snapshots, buses)], set_points[snapshots]

        def planned(snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            own = np.ix_(snapshots, buses)
            magnitude = n.buses_t.v_mag_pu.reindex(columns=n.buses.index).fillna(1.0).to_numpy()[own]
            magnitude = np.where(island.circuit.holds_voltage, set_points[snapshots], magnitude)
            return electrical.series(n, "Bus", "v_ang")[own], magnitude

        return island.solve(np.arange(len(n.snapshots)), linear, planned)

    def _island(self, members: np.ndarray) -> Island:
        branches = np.flatnonzero(self.closed & np.isin(self.ends[:, 0], members))
        ends, reference = np.searchsorted(members, self.ends[branches]), self.controls.reference(members)
        order, pattern = analyse(len(members), ends, reference)
        buses = members[order]
        circuit = self._circuit(buses, branches, np.argsort(order)[ends])
        power = self.scheduled.take(buses, axis=1)
        shares = np.broadcast_to(self.controls.slack_shares(members, reference)[..., order], power.shape)
        given = Schedule(power, np.array(shares, order="C"), self.phase_shift.take(branches, axis=1))
        return Island(buses, branches, circuit, pattern, given, self.settings.max_iterations)

    def _linear_angles(self) -> np.ndarray:
        """The linear flow's angles, with each island's surplus for losses taken evenly from its buses."""
        islands = self.linear.islands.to_numpy()
        power = self.scheduled.real
        surplus = pd.DataFrame(power.T).groupby(islands).mean().to_numpy().T
        return self.linear.angles(power - surplus[:, islands], self.phase_shift) * ~self.is_dc

    def _circuit(self, buses: np.ndarray, branches: np.ndarray, ends: np.ndarray) -> Circuit:
        holds_voltage = self.controls.holds_voltage(buses)
        admittance = self.admittance[branches]
        total_admittance = np.bincount(ends.ravel(), np.abs(admittance[:, :2]).ravel(), len(buses))
        tolerance = np.maximum(self.settings.tolerance_mw, ROUND_OFF * total_admittance)
        return Circuit(np.ascontiguousarray(ends), admittance, self.shunt[buses], holds_voltage, tolerance)
