"""Limits on the reactive flow of branches that an outage overloads, where voltages are planned.

The outage rows limit active power. Voltages can steer that around a branch, at the price of reactive flow on
it. So a tighter row alone is answered with more reactive flow, and the overload stays.
"""

from typing import Self

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.outage_results import OutageCheck
from flowassets.planning.refinements.outage_limits import NEAR
from flowassets.planning.state import Notes

# A reactive flow below this share of the capacity adds less than 0.5 % to a full loading.
SMALL_SHARE = 0.1


class ReactiveLimits(Notes):
    shares: tuple[tuple[int, float], ...] = ()
    """The most reactive flow over the capacity, by position in an array by snapshot and branch."""

    def as_array(self, shape: tuple[int, ...]) -> np.ndarray:
        """Infinite where there is no limit."""
        limit, shares = np.full(shape, np.inf), dict(self.shares)
        limit.flat[list(shares)] = list(shares.values())
        return limit

    def tightened(self, solved: pypsa.Network, check: OutageCheck, *, can_compensate: bool) -> Self:
        """Limit each overloaded branch in the snapshots in which an outage takes it near its rating.

        Its largest reactive flow among those shrinks by the overload, as its active flow does. Without new
        compensation a load may depend on that flow, so then it is only kept from growing.
        """
        cases, branches = check.near_limit, check.by_branch
        cases = cases[cases["ac"] > NEAR * check.emergency_rating]
        cases = cases[branches.is_overloaded.to_numpy()[cases["branch"]]]
        snapshot, branch = cases["snapshot"], cases["branch"]

        reactive = (electrical.branch_series(solved, "q0") - electrical.branch_series(solved, "q1")) / 2
        share = np.abs(reactive[snapshot, branch]) / check.outages.branches.capacity.to_numpy()[branch]
        most = pd.Series(share).groupby(branch).transform("max").to_numpy()
        if can_compensate:
            most = most * check.emergency_rating / branches.post_outage_loading_pu.to_numpy()[branch]

        limit = self.as_array(reactive.shape)
        np.minimum.at(limit, (snapshot, branch), np.where(most > SMALL_SHARE, most, np.inf))
        limited = np.flatnonzero(np.isfinite(limit))
        return self.changed(shares=tuple(zip(limited.tolist(), limit.flat[limited].tolist(), strict=True)))
