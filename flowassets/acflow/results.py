"""Gather the islands' power flows into frames by bus, branch and zone."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.acflow.newton import Circuit, Schedule, State
from flowassets.electrical import topology

BY_BUS = ("v_mag_pu", "v_ang_deg", "p_mw", "q_mvar", "q_support_mvar")
BY_BRANCH = ("p0_mw", "p1_mw", "q0_mvar", "q1_mvar", "angle_deg")


@np.errstate(invalid="ignore", over="ignore")
def succeeded(circuit: Circuit, given: Schedule, state: State) -> np.ndarray:
    """By snapshot. Newton's method also finds roots on the unstable side of the power-angle curve."""
    has_failed = circuit.admittance[:, 2] == 0
    stable = ((np.abs(_angles_across(circuit, given, state)) < np.pi / 2) | has_failed).all(axis=1)
    return state.converged & stable & (state.magnitude > 0).all(axis=1)


def _angles_across(circuit: Circuit, given: Schedule, state: State) -> np.ndarray:
    across = state.angle[:, circuit.ends[:, 0]] - state.angle[:, circuit.ends[:, 1]] - given.phase_shift
    return across - 2 * np.pi * np.rint(across / (2 * np.pi))


class Results:
    """Arrays with one row a bus, branch or zone, and one column a snapshot. An open branch keeps zeros."""

    def __init__(self, n: pypsa.Network, ends: np.ndarray) -> None:
        zones, snapshots = topology.zones(n), len(n.snapshots)
        self._n = n
        self._zone_names = pd.Index(zones.unique(), name="zone")
        self.zone = self._zone_names.get_indexer(zones.reindex(n.buses.index))
        """The zone of each bus; -1 where it carries no electricity."""
        self._branch_zone = self.zone[ends[:, 0]]
        self._buses = {key: np.zeros((len(n.buses), snapshots)) for key in BY_BUS}
        self._branches = {key: np.zeros((len(ends), snapshots)) for key in BY_BRANCH}
        by_zone = (len(self._zone_names), snapshots)
        self._converged, self._iterations = np.ones(by_zone, bool), np.zeros(by_zone, int)
        self._mismatch, self._slack = np.zeros(by_zone), np.zeros(by_zone)

    @np.errstate(invalid="ignore", over="ignore")
    def add(
        self, buses: np.ndarray, branches: np.ndarray, circuit: Circuit, given: Schedule, state: State
    ) -> None:
        """Take in one island, whose failed snapshots may hold any numbers."""
        across = _angles_across(circuit, given, state)
        support = np.where(circuit.holds_voltage, state.power.imag - given.power.imag, 0.0)
        of_buses = state.magnitude, np.degrees(state.angle), state.power.real, state.power.imag, support
        for key, values in zip(BY_BUS, of_buses, strict=True):
            self._buses[key][buses] = values.T
        at0, at1 = state.branch_power[..., 0], state.branch_power[..., 1]
        of_branches = at0.real, at1.real, at0.imag, at1.imag, np.degrees(across)
        for key, values in zip(BY_BRANCH, of_branches, strict=True):
            self._branches[key][branches] = values.T

        zone = self.zone[buses[0]]
        self._converged[zone] &= succeeded(circuit, given, state)
        self._iterations[zone] = np.maximum(self._iterations[zone], state.iterations)
        self._mismatch[zone] = np.maximum(self._mismatch[zone], state.mismatch)
        self._slack[zone] += state.slack

    def frames(self) -> dict[str, pd.DataFrame]:
        n, electric, lines = self._n, self.zone >= 0, len(self._n.lines)
        frames = {
            key: self._masked(values[electric], self.zone[electric], n.buses.index[electric])
            for key, values in self._buses.items()
        }
        for kind, rows, names in (
            ("line", slice(lines), n.lines.index),
            ("transformer", slice(lines, None), n.transformers.index),
        ):
            for key, values in self._branches.items():
                frames[f"{kind}_{key}"] = self._masked(values[rows], self._branch_zone[rows], names)
        zones = np.arange(len(self._zone_names))
        return frames | {
            "converged": pd.DataFrame(self._converged.T, n.snapshots, self._zone_names),
            "iterations": pd.DataFrame(self._iterations.T, n.snapshots, self._zone_names),
            "mismatch_mw": self._masked(self._mismatch, zones, self._zone_names),
            "slack_mw": self._masked(self._slack, zones, self._zone_names),
        }

    def _masked(self, values: np.ndarray, zones: np.ndarray, names: pd.Index) -> pd.DataFrame:
        values[~self._converged[zones]] = np.nan
        return pd.DataFrame(values.T, self._n.snapshots, names, copy=False)
