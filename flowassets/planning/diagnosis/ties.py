"""Why several periods or conditions have no plan: one of them has none, or they cannot agree."""

import numpy as np
import xarray as xr

from flowassets.planning.diagnosis import elastic
from flowassets.planning.diagnosis.elastic import Slack
from flowassets.planning.diagnosis.infeasibility import MOST_FINDINGS, ROUND_OFF, find_causes
from flowassets.planning.horizon.joint import Joint
from flowassets.study import Scenario
from flowassets.time_axis import TimeBlock

_SHARED = (
    "Each period and condition has a plan of its own, but no capacities or storage levels serve them all. "
    "Look for minimums in one that break a limit in another."
)


def among_blocks(joint: Joint, scenario: Scenario) -> list[str] | None:
    """Sentences on the cause. None if an elastic solve fails."""
    if missed := _missed_ties(joint, scenario):
        return missed[:MOST_FINDINGS]
    for formulation in joint.formulations:
        if (causes := find_causes(formulation, scenario)) is None:
            return None
        if causes:
            return [TimeBlock.of(formulation.n).labelled("There is no plan") + ".", *causes]
    return [_SHARED]


def _missed_ties(joint: Joint, scenario: Scenario) -> list[str]:
    assert joint.stacked is not None
    ties, rows = joint.stacked.ties, joint.model.constraints["rows"].labels
    most = np.zeros(rows.size)
    most[np.concatenate([np.empty(0, int), *ties.values()])] = np.inf
    if not most.any():
        return []
    slacks = [Slack("rows", direction, 1.0, xr.DataArray(most, rows.coords)) for direction in (1, -1)]
    breaches = elastic.least_breaches(joint, slacks, scenario.solver)
    if breaches is None:
        return []
    breaches = breaches[breaches.amount > ROUND_OFF * (1 + breaches.rhs.abs())]
    worst = {name: breaches.amount[breaches.label.isin(own)].max() for name, own in ties.items()}
    return [
        f"Over all periods, {name} is missed by {amount:.6g}. Loosen that, or the limits that it runs into."
        for name, amount in worst.items()
        if amount > 0
    ]
