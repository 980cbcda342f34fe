"""Take the voltages of PQ buses from the plan's AC power flow, until the flows of the two agree."""

import logging

import numpy as np
import pandas as pd
import pypsa

from flowassets import acflow, electrical
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, State
from flowassets.study.settings import ACCheck

logger = logging.getLogger(__name__)

MAX_UPDATES = 12
AGREEMENT_MW = 0.05


class Magnitudes(Notes):
    updates: int = 0
    by_bus: dict[str, list[float]] | None = None


class Voltages(Refinement):
    @property
    def applies(self) -> bool:
        return self.inputs.flow_model.has_voltages

    def prepare(self, n: pypsa.Network, state: State) -> None:
        if by_bus := state.read(Magnitudes).by_bus:
            given = pd.DataFrame(by_bus, n.snapshots)
            n.buses_t["v_mag_pu"] = given.reindex(columns=n.buses.index, fill_value=1.0)

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        flow, updates = (
            acflow.ac_flow(solved, ACCheck(), self.inputs.scenario.voltage),
            state.read(Magnitudes).updates,
        )
        difference = _difference_mw(solved, flow)
        if difference <= AGREEMENT_MW or updates == MAX_UPDATES:
            _warn_unless_agreed(flow["converged"], difference)
            return None
        # A snapshot without an AC power flow keeps its voltages.
        magnitudes = flow["v_mag_pu"].fillna(solved.buses_t.v_mag_pu).fillna(1.0)
        return state.changed(Magnitudes(updates=updates + 1, by_bus=magnitudes.to_dict("list")))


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
