"""In a file with investment periods, PyPSA lets storage levels and commitment run on from period to period.

Each block is formulated with a start of its own. Here the end of the period before takes that start's place.
"""

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.grid.horizon.files import LEVELS, runs_on
from flowassets.planning.formulation.commitment import COMMITTABLE, committed
from flowassets.planning.formulation.model import Extension
from flowassets.planning.state import State
from flowassets.solver.stacking import Entries, Stack
from flowassets.time_axis import Horizon, TimeAxis


class NoHistory(Extension):
    """For a later period. With all units off before it, its rows lack just the terms that are added here."""

    def prepare(self, n: pypsa.Network, state: State) -> None:
        for component in COMMITTABLE:
            n.c[component].static.loc[committed(n, component), ["up_time_before", "down_time_before"]] = 0


def carry_levels(stack: Stack, horizon: Horizon, pathway: list[int]) -> None:
    for component, (_, cyclic, initial) in LEVELS.items():
        last = _last_levels(stack, horizon, pathway, component)
        for at in pathway:
            n, names = horizon[at], last[at].dropna().index
            # Cyclic storage starts from its last period.
            before = last.loc[names, last.columns < at].ffill(axis="columns").iloc[:, -1:].max(axis="columns")
            is_cyclic = n.c[component].static[cyclic][names].astype(bool)
            before = before.fillna(last.ffill(axis="columns").iloc[:, -1][names].where(is_cyclic)).dropna()
            if before.empty:
                continue
            names, is_cyclic = before.index, is_cyclic[before.index].to_numpy()
            rows = _first(stack.rows(at, f"{component}-energy_balance"), names)
            lost = electrical.series(n, component, "standing_loss", names)[0]
            kept = (1 - lost) ** TimeAxis.of(n).storage_hours[0]
            own = last[at][names].to_numpy(int)
            stack.add_entries(
                Entries(rows, before.to_numpy(int), kept), Entries(rows, own, -kept * is_cyclic)
            )
            stack.rhs[rows] += n.c[component].static[initial][names].to_numpy(float) * ~is_cyclic


def handed_on(stack: Stack, horizon: Horizon, pathway: list[int], at: int) -> tuple[np.ndarray, np.ndarray]:
    """The columns of the levels that a later period takes over from this one, and their initial values."""
    columns, initial = [], []
    for component, (_, _, attribute) in LEVELS.items():
        last = _last_levels(stack, horizon, pathway, component)
        own = last[at][last.loc[:, last.columns > at].notna().any(axis="columns")].dropna()
        columns.append(own.to_numpy(int))
        initial.append(horizon[at].c[component].static[attribute][own.index].to_numpy(float))
    return np.concatenate(columns), np.concatenate(initial)


def note_initial_levels(before: pypsa.Network, n: pypsa.Network) -> None:
    """Give a block's non-cyclic storage the levels that the solved period before has left."""
    for component, (level, cyclic, initial) in LEVELS.items():
        static = n.c[component].static
        names = static.index[runs_on(n, component) & ~static[cyclic].astype(bool)]
        names = names.intersection(before.c[component].static.index)
        static.loc[names, initial] = electrical.series(before, component, level, names)[-1]


def carry_commitment(stack: Stack, horizon: Horizon, pathway: list[int]) -> None:
    for period, at in enumerate(pathway[1:], start=1):
        for component in COMMITTABLE:
            if len(names := committed(horizon[at], component)):
                _Commitment(stack, horizon[at], at, pathway[:period], component, names).carry()


class _Commitment:
    """The committable units of one kind at the start of a later period."""

    def __init__(
        self, stack: Stack, n: pypsa.Network, at: int, earlier: list[int], component: str, names: pd.Index
    ) -> None:
        self.stack, self.n, self.at, self.earlier = stack, n, at, earlier
        self.component, self.names, self.units = component, names, n.c[component].static.loc[names]

    def carry(self) -> None:
        status, power = self._history("status", 1)[0], self._history("p", 1)[0]
        size = np.where(self.units.p_nom_extendable, 0.0, self.units.p_nom)
        least = electrical.series(self.n, self.component, "p_min_pu", self.names)[0] * size
        shut_down = self.units.ramp_limit_shut_down.fillna(1.0).to_numpy() * size
        terms = {
            "transition-start-up": (1.0, 0.0),
            "transition-shut-down": (-1.0, 0.0),
            "p-before": (-shut_down, 1.0),
            "partly-start-up": (least, -1.0),
            "partly-shut-down": (-shut_down, 1.0),
        }
        for name, (of_status, of_power) in terms.items():
            rows = _first(self.stack.rows(self.at, f"{self.component}-com-{name}"), self.names)
            self.stack.add_entries(Entries(rows, status, of_status), Entries(rows, power, of_power))
        self._carry_times("up", "start_up")
        self._carry_times("down", "shut_down")
        # Ramp limits lapse at a period's start.
        for name in self.stack.constraint_names(self.at):
            if name.startswith(f"{self.component}-") and "ramp" in name:
                rows = _first(self.stack.rows(self.at, name), self.names)
                self.stack.move_rows(rows[rows >= 0], -1)

    def _carry_times(self, kind: str, switch: str) -> None:
        if (found := self.stack.rows(self.at, f"{self.component}-com-{kind}-time")) is None:
            return
        least = self.units[f"min_{kind}_time"].to_numpy(int)
        rows = _frame(found, self.names)
        for lag, columns in enumerate(self._history(switch, least.max()), start=1):
            still_counts = np.arange(len(rows))[:, None] + lag < least
            self.stack.add_entries(Entries(rows, columns, still_counts.astype(float)))

    def _history(self, variable: str, length: int) -> np.ndarray:
        """Its columns in the snapshots before the period, the latest first."""
        parts = []
        for at in reversed(self.earlier):
            found = self.stack.columns(at, f"{self.component}-{variable}")
            parts.append(_frame(found, self.names)[::-1])
            if found is None:
                break
        return np.vstack(parts)[:length]


def _last_levels(stack: Stack, horizon: Horizon, pathway: list[int], component: str) -> pd.DataFrame:
    """By unit whose level runs on and by block, the column of its last level. NaN where it is not alive."""
    found = {}
    for at in pathway:
        names = horizon[at].c[component].static.index[runs_on(horizon[at], component)]
        columns = stack.columns(at, f"{component}-{LEVELS[component][0]}")
        found[at] = pd.Series(_frame(columns, names)[-1], names, float)
    return pd.DataFrame(found)


def _frame(positions: xr.DataArray | None, names: pd.Index) -> np.ndarray:
    """By snapshot and name; -1 for what the model lacks."""
    if positions is None:
        return np.full((1, len(names)), -1)
    table = positions.transpose("snapshot", "name").to_pandas()
    return table.reindex(columns=names, fill_value=-1).to_numpy(int)


def _first(positions: xr.DataArray | None, names: pd.Index) -> np.ndarray:
    return _frame(positions, names)[0]
