"""The solves of a plan under AC physics.

One is enough where all buses hold 1 pu and all branches are built. Otherwise the branches that came out
unbuilt are opened, and then voltages are taken from the plan's AC power flow until the flows agree.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pypsa

from flowassets import acflow, electrical
from flowassets.planning.problem import Grid
from flowassets.study.settings import ACCheck

logger = logging.getLogger(__name__)

MAX_VOLTAGE_UPDATES = 12
AGREEMENT_MW = 0.05
EQUALLY_CHEAP = 10  # gaps


def solve_until_flows_agree(solve: Callable[[Grid, int], pypsa.Network], start: Grid) -> pypsa.Network:
    """`solve` takes the grid and the number of the solve. The result's record covers all solves."""
    solves = _Solves(solve)
    grid, solved = _open_unbuilt_branches(solves, start)
    for updates in range(MAX_VOLTAGE_UPDATES + 1):
        flow = acflow.ac_flow(solved, ACCheck())
        difference = _difference_mw(solved, flow)
        if difference <= AGREEMENT_MW or updates == MAX_VOLTAGE_UPDATES:
            break
        # A snapshot without an AC power flow keeps its voltages.
        solved = solves(replace(grid, voltages=flow["v_mag_pu"].fillna(solved.buses_t.v_mag_pu).fillna(1.0)))
    _warn_unless_agreed(flow["converged"], difference)
    totals = {
        name: sum(record[name] for record in solves.records) for name in ("iterations", "solver_seconds")
    }
    _record(solved).update(totals, voltage_solves=len(solves.records))
    return solved


@dataclass
class _Solves:
    solve: Callable[[Grid, int], pypsa.Network]
    records: list[dict] = field(default_factory=list)

    def __call__(self, grid: Grid) -> pypsa.Network:
        solved = self.solve(grid, len(self.records) + 1)
        self.records.append(_record(solved))
        return solved


def _open_unbuilt_branches(solves: _Solves, grid: Grid) -> tuple[Grid, pypsa.Network]:
    """A branch of next to no capacity still limits the angle across it, as an open one does not."""
    solved = solves(grid)
    while True:
        table = electrical.branch_table(solved)
        unbuilt = table.index[table.is_open & (table.capacity > 0)].difference(list(grid.unbuilt))
        if unbuilt.empty:
            return grid, solved
        opened = replace(grid, unbuilt=(*grid.unbuilt, *unbuilt))
        trial = solves(opened)
        if trial.objective - solved.objective > EQUALLY_CHEAP * _record(solved)["gap"] * abs(
            solved.objective
        ):
            return grid, solved
        grid, solved = opened, trial


def _record(solved: pypsa.Network) -> dict:
    return solved.meta["flowassets"]["solve"]


def _difference_mw(solved: pypsa.Network, flow: dict[str, pd.DataFrame]) -> float:
    """The largest at any end of a closed branch, in the snapshots that have an AC power flow."""
    closed = np.isfinite(electrical.branch_column(solved, "x_pu_built").to_numpy())
    checked = [np.hstack([flow[f"line_{end}_mw"], flow[f"transformer_{end}_mw"]]) for end in ("p0", "p1")]
    planned = [electrical.branch_series(solved, end) for end in ("p0", "p1")]
    return float(np.nan_to_num(abs(np.subtract(checked, planned)))[..., closed].max(initial=0))


def _warn_unless_agreed(converged: pd.DataFrame, difference_mw: float) -> None:
    failed = ~converged.stack()
    if failed.any():
        snapshot, zone = failed.idxmax()
        logger.warning(
            "ac: the plan has no AC power flow in %d zone-snapshots, the first in %s at %s. Voltages "
            "collapse at buses without a generator: add one or a capacitor, or lower grid.max_loading.",
            failed.sum(),
            zone,
            snapshot,
        )
    if difference_mw > AGREEMENT_MW:
        logger.warning(
            "ac: the plan's flows stay up to %.3g MW from its AC power flow. Voltages do not settle at buses "
            "without a generator: add one or a capacitor, or lower grid.max_loading.",
            difference_mw,
        )
