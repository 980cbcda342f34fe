"""The AC power flow of a solved network, zone by zone and snapshot by snapshot."""

from functools import partial

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.admittances import branch_admittances, shunt_admittances
from flowassets.acflow.control import Controls
from flowassets.acflow.newton import Circuit, Schedule, State, solve_snapshots
from flowassets.acflow.pattern import Pattern, analyse
from flowassets.acflow.results import Results, succeeded
from flowassets.acflow.threads import share_out
from flowassets.study.settings import ACCheck, Voltage

# Round-off in a bus's power, as a share of its admittance. It matters beside lines of a few metres.
ROUND_OFF = 16 * np.finfo(float).eps


def ac_flow(
    solved: pypsa.Network, settings: ACCheck, voltage: Voltage | None = None
) -> dict[str, pd.DataFrame]:
    """Voltages and flows of a plan's dispatch on the grid as built, as frames indexed by snapshot.

    Where a zone fails in a snapshot, its numbers are NaN and `converged` is false.
    """
    flow = _PowerFlow(solved, settings, voltage or Voltage())
    for island in flow.islands():
        flow.solve(island)
    return flow.results.frames()


class _PowerFlow:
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
        self.results = Results(n, self.ends)

    def islands(self) -> list[np.ndarray]:
        """The zones' buses. A zone falls apart where the plan builds nothing of the lines that joined it."""
        islands = self.linear.islands.groupby(self.linear.islands).indices.values()
        return [buses for buses in islands if self.results.zone[buses[0]] >= 0]

    def solve(self, island: np.ndarray) -> None:
        branches = np.flatnonzero(self.closed & np.isin(self.ends[:, 0], island))
        ends, reference = np.searchsorted(island, self.ends[branches]), self.controls.reference(island)
        order, pattern = analyse(len(island), ends, reference)
        buses = island[order]
        circuit = self._circuit(buses, branches, np.argsort(order)[ends])
        power = self.scheduled.take(buses, axis=1)
        shares = np.broadcast_to(self.controls.slack_shares(island, reference)[..., order], power.shape)
        given = Schedule(power, np.array(shares, order="C"), self.phase_shift.take(branches, axis=1))
        start = self.controls.start_magnitudes(buses)
        state = self._newton(circuit, pattern, given, self.start_angle.take(buses, axis=1), start)
        # From one start, Newton's method may miss a root that it finds from another.
        failed = np.flatnonzero(~succeeded(circuit, given, state))
        if len(failed):
            again, own = Schedule(*(part[failed] for part in given)), np.ix_(failed, buses)
            magnitude = np.where(
                circuit.holds_voltage,
                start[failed],
                self.n.buses_t.v_mag_pu.reindex(columns=self.n.buses.index).fillna(1.0).to_numpy()[own],
            )
            retried = self._newton(
                circuit, pattern, again, electrical.series(self.n, "Bus", "v_ang")[own], magnitude
            )
            for whole, part in zip(state, retried, strict=True):
                whole[failed] = part
        self.results.add(buses, branches, circuit, given, state)

    def _linear_angles(self) -> np.ndarray:
        """The linear flow's angles, with each island's surplus for losses taken evenly from its buses."""
        islands = self.linear.islands.to_numpy()
        power = self.scheduled.real
        surplus = pd.DataFrame(power.T).groupby(islands).mean().to_numpy().T
        return self.linear.angles(power - surplus[:, islands], self.phase_shift) * ~self.is_dc

    def _circuit(self, buses: np.ndarray, branches: np.ndarray, ends: np.ndarray) -> Circuit:
        holds_voltage = self.controls.holds_voltage(buses)
        admittance = self.admittance[branches]
        stiffness = np.bincount(ends.ravel(), np.abs(admittance[:, :2]).ravel(), len(buses))
        tolerance = np.maximum(self.settings.tolerance_mw, ROUND_OFF * stiffness)
        return Circuit(np.ascontiguousarray(ends), admittance, self.shunt[buses], holds_voltage, tolerance)

    def _newton(
        self,
        circuit: Circuit,
        pattern: Pattern,
        given: Schedule,
        angle: np.ndarray,
        magnitude: np.ndarray,
    ) -> State:
        snapshots = len(angle)
        state = State(
            angle=angle - angle[:, -1:],
            magnitude=np.array(magnitude, order="C"),
            slack=np.zeros(snapshots),
            power=np.empty(angle.shape, complex),
            branch_power=np.empty((snapshots, len(circuit.ends), 2), complex),
            mismatch=np.zeros(snapshots),
            iterations=np.zeros(snapshots, int),
            converged=np.zeros(snapshots, bool),
        )
        work = partial(solve_snapshots, circuit, pattern, given, state, self.settings.max_iterations)
        share_out(work, snapshots)
        return state
