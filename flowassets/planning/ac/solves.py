"""Solve until a plan's flows are those of its AC power flow.

A solve takes voltage magnitudes as given. Where all buses hold 1 pu, one is enough. The others' voltages
come from the AC power flow of the solve before.
"""

import logging
from collections.abc import Callable

import numpy as np
import pandas as pd
import pypsa

from flowassets import acflow, electrical
from flowassets.planning.problem import Grid
from flowassets.study.settings import ACCheck

logger = logging.getLogger(__name__)

MAX_SOLVES = 12
AGREEMENT_MW = 0.05
NEGLIGIBLE_RENT = 1e-6  # of the objective


def solve_until_flows_agree(solve: Callable[[Grid, int], pypsa.Network]) -> pypsa.Network:
    """`solve` takes the grid and the number of the solve. The result's record covers all solves."""
    grid, effort = Grid(), {"iterations": 0, "solver_seconds": 0.0}
    for number in range(1, MAX_SOLVES + 1):
        solved = solve(grid, number)
        record = solved.meta["flowassets"]["solve"]
        effort = {name: total + record[name] for name, total in effort.items()}
        flow = acflow.ac_flow(solved, ACCheck())
        difference = _difference_mw(solved, flow)
        blocking = _unbuilt_and_binding(solved)
        if difference <= AGREEMENT_MW and blocking.empty:
            break
        # A snapshot without an AC power flow keeps its voltages.
        voltages = flow["v_mag_pu"].fillna(solved.buses_t.v_mag_pu).fillna(1.0)
        grid = Grid(
            voltages=voltages if difference > AGREEMENT_MW else grid.voltages,
            unbuilt=(*grid.unbuilt, *blocking),
        )
    record.update(effort, voltage_solves=number)
    _warn_unless_agreed(flow["converged"], difference)
    return solved


def _difference_mw(solved: pypsa.Network, flow: dict[str, pd.DataFrame]) -> float:
    """The largest at any end of a closed branch, in the snapshots that have an AC power flow."""
    closed = np.isfinite(electrical.branch_column(solved, "x_pu_built").to_numpy())
    differences = [
        np.hstack([flow[f"line_{end}_mw"], flow[f"transformer_{end}_mw"]])
        - electrical.branch_series(solved, end)
        for end in ("p0", "p1")
    ]
    return float(np.nan_to_num(np.abs(differences))[..., closed].max(initial=0))


def _unbuilt_and_binding(solved: pypsa.Network) -> pd.Index:
    """A branch of next to no capacity still limits the angle across it, as an open one would not."""
    table = electrical.branch_table(solved)
    binding = electrical.branch_series(solved, "mu_lower") - electrical.branch_series(solved, "mu_upper")
    rent = (binding * abs(electrical.mid_line_flows(solved))).sum(axis=0)
    return table.index[table.is_open & (rent > NEGLIGIBLE_RENT * abs(solved.objective))]


def _warn_unless_agreed(converged: pd.DataFrame, difference_mw: float) -> None:
    failed = ~converged.stack()
    if failed.any():
        snapshot, zone = failed.idxmax()
        logger.warning(
            "ac: the plan has no AC power flow in %d zone-snapshots, the first in %s at %s, as voltages collapse "
            "at buses that nothing holds. Add generators or shunt capacitors there, or lower grid.max_loading.",
            failed.sum(),
            zone,
            snapshot,
        )
    if difference_mw > AGREEMENT_MW:
        logger.warning(
            "ac: after %d solves, the plan's flows are still up to %.3g MW from its AC power flow, as the voltages "
            "of buses without a generator do not settle. Add generators or shunt capacitors there.",
            MAX_SOLVES,
            difference_mw,
        )
