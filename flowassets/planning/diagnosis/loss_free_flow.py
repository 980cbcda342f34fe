"""Warn of a plan whose tangents are too far apart to give its flows a loss."""

import logging

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.time_axis import TimeAxis

logger = logging.getLogger(__name__)

MUCH_LOSS_FREE_FLOW = 0.25


def warn(solved: pypsa.Network, flow_model: str) -> None:
    """Up to half the first tangent's flow, no tangent rises above zero."""
    step = electrical.branch_column(solved, "tangent_step_mw").to_numpy()
    resistive = np.isfinite(step) & (electrical.branch_column(solved, "r_pu_planned").to_numpy() > 0)
    flow = np.abs(electrical.mid_line_flows(solved)[:, resistive])
    energy = flow * TimeAxis.of(solved).hours[:, None]
    free = energy[flow <= step[resistive] / 2].sum()
    # A grid that stands idle carries round-off only.
    if free > MUCH_LOSS_FREE_FLOW * energy.sum() and (flow > 1e-4 * step[resistive]).any():
        logger.warning(
            "%s: %.0f %% of the flow lies in the loss-free zone below the first tangent, so losses are "
            "understated. Raise losses.tangents. Where lines are far below their maximum, lower "
            "grid.line_max_added_mw and grid.line_max_factor, or use a capacity-aware model.",
            flow_model,
            100 * free / energy.sum(),
        )
