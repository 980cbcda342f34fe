"""The N-1 screen: one circuit of each line fails, in every snapshot, under the linear power flow."""

from functools import partial

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.threads import share_out
from flowassets.electrical import topology
from flowassets.machine.compiled import kernel
from flowassets.time_axis import TimeAxis

# Less than this share of a transfer finds another way round a line whose loss splits the grid.
LEAST_BYPASS = 1e-8
OVERLOADED = 1 + 1e-6


def screen_outages(solved: pypsa.Network) -> pd.DataFrame:
    """For each line, what the outage of one of its circuits does, and what the outages do to it.

    An outage that leaves nothing between two parts of the grid has no flows, so its figures are NaN.
    """
    n, lines = solved, len(solved.lines)
    branches = electrical.branch_table(n)
    grid = electrical.LinearFlow(n.buses.index, branches, branches.drop_factor.mask(branches.is_open, np.inf))
    closed = ~branches.is_open.to_numpy(bool)[:lines]
    per_mw = 1 / np.where(closed, n.lines.s_nom_opt, np.inf)
    # The plan's own flows may ignore the voltage law. Its losses stay as loads at the ends of each branch.
    flows = grid.flows(electrical.mid_line_flows(n) @ grid.incidence.T, electrical.phase_shifts(n))
    flows = np.ascontiguousarray(flows[:, :lines].T)
    circuits = np.where(closed, _circuits(n), 0)
    transfer = grid.flows(grid.incidence[:, :lines].T.toarray())[:, :lines]
    splits = closed & (np.abs(1 - transfer.diagonal()) < LEAST_BYPASS)
    screened = closed & ~(splits & (circuits == 1))

    factors = _outage_factors(transfer, circuits, screened)
    worst, after = np.zeros(flows.shape), np.zeros(factors.shape)
    share_out(partial(_screen, flows, factors, per_mw, worst, after), lines)

    base = np.abs(flows).max(axis=1) * per_mw
    post_outage = np.maximum(base, after[screened].max(axis=0, initial=0))
    as_outage = {
        "worst_loading_pu": worst.max(axis=1),
        "worst_line": n.lines.index[after.argmax(axis=1) if lines else []],
        "worst_snapshot": n.snapshots[worst.argmax(axis=1)],
        "overloaded_pct": 100 * TimeAxis.of(n).mean(worst.T > OVERLOADED),
    }
    table = pd.DataFrame({"circuits": circuits, "splits_grid": splits}, n.lines.index)
    return table.join(pd.DataFrame(as_outage, n.lines.index)[screened]).assign(
        base_loading_pu=base,
        post_outage_loading_pu=post_outage,
        secure_loading_pu=np.divide(base, post_outage, out=np.ones(lines), where=post_outage > 0),
    )


def _circuits(n: pypsa.Network) -> np.ndarray:
    """Whole, equal circuits as built. A `num_parallel` of 1 is PyPSA's default, so the rating decides."""
    lines, rating = n.lines, topology.rating(n.lines)
    voltage = n.buses.v_nom.reindex(lines.bus0).clip(lower=topology.CIRCUIT_KV).to_numpy()
    by_rating = (rating / (np.sqrt(3) * topology.CIRCUIT_KA * voltage)).round().clip(lower=1)
    rated = lines.num_parallel.where((lines.num_parallel > 0) & (lines.num_parallel != 1), by_rating)
    built = (rated * (lines.s_nom_opt / rating).fillna(1.0)).to_numpy(float)
    return np.rint(np.where(np.isfinite(built), built, 1)).clip(min=1).astype(int)


def _outage_factors(transfer: np.ndarray, circuits: np.ndarray, screened: np.ndarray) -> np.ndarray:
    """By outage and line, the change of flow for each MW that the failing line carried.

    `transfer` holds the flows when 1 MW is sent between a line's ends. A line that keeps some circuits
    gets the flow that would load all its circuits as those are loaded.
    """
    lost = np.where(screened, 1 / circuits.clip(min=1), 0.0)
    factors = transfer * (lost / (1 - lost * transfer.diagonal()))[:, None]
    np.fill_diagonal(factors, np.where(lost == 1, -1.0, factors.diagonal()))
    return np.ascontiguousarray(factors)


@kernel
def _screen(
    flows: np.ndarray,
    factors: np.ndarray,
    per_mw: np.ndarray,
    worst: np.ndarray,
    after: np.ndarray,
    first: int,
    stride: int,
) -> None:
    """Fill in the highest loading by outage and snapshot, and by outage and line."""
    lines, snapshots = flows.shape
    for outage in range(first, lines, stride):
        for line in range(lines):
            factor, scale, highest = factors[outage, line], per_mw[line], 0.0
            for t in range(snapshots):
                loading = abs(flows[line, t] + factor * flows[outage, t]) * scale
                worst[outage, t] = max(worst[outage, t], loading)
                highest = max(highest, loading)
            after[outage, line] = highest
