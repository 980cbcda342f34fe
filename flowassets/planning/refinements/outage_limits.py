"""What earlier checks have taught: which outages to watch, and how far to trust linear flows."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.outage_results import OVERLOAD_TOLERANCE, OutageCheck
from flowassets.acflow.outages import Outages
from flowassets.planning.formulation.outage_rows import Cases
from flowassets.planning.state import Notes

# An outage is watched once it takes a branch above this share of its limit.
NEAR = 0.95
# For each snapshot and branch, a check adds rows for at most this many outages, the worst.
OUTAGES_AT_ONCE = 2
# In coarse networks the angle fails before the rating. Up to this one, the AC flow has a solution to spare.
STABLE_ANGLE = np.radians(65)
# Where there is no AC flow all the same, the branch that is nearest to that angle gives up this share.
BACK_OFF = 0.1
# Beyond this, the loading has little to do with the active power that the rows can limit.
LARGEST_EXCESS = 10.0


class Watch(Notes):
    """An outage is numbered as its branch, and groups follow, so that the numbers hold on every grid."""

    cases: tuple[int, ...] = ()
    """Positions in an array by outage, snapshot, branch and direction."""
    excess: tuple[tuple[int, float], ...] = ()
    """The AC loading over its linear estimate, by position in an array by outage and branch."""


class Limits:
    """The linear flow that a branch may carry after an outage, for each MW of its capacity."""

    def __init__(
        self, outages: Outages, watch: Watch, ratings: np.ndarray, emergency_rating: float, has_angles: bool
    ) -> None:
        self._outages, self._watch, self._ratings, self._emergency = outages, watch, ratings, emergency_rating
        snapshots, branches = ratings.shape
        is_group = outages.branch < 0
        self._numbers = np.where(is_group, branches + np.cumsum(is_group) - 1, outages.branch)
        self._shape = branches + is_group.sum(), snapshots, branches, 2
        self._excess = pd.Series(dict(watch.excess), dtype=float)
        self._stable = _stable_loading(outages.branches) if has_angles else np.full(branches, np.inf)

    def near(self) -> np.ndarray:
        """By branch, the loading from which a check must list an outage."""
        return NEAR * np.minimum(self._emergency, self._stable / self._ratings.max(axis=0).clip(min=1e-3))

    def of_own_outages(self) -> np.ndarray:
        """By snapshot and branch."""
        every = np.arange(len(self._stable))
        return np.minimum(self._emergency * self._ratings / self._excess_of(every, every), self._stable)

    def of(self, cases: Cases) -> np.ndarray:
        thermal = self._emergency * self._ratings[cases.snapshot, cases.branch]
        excess = self._excess_of(self._numbers[cases.outage], cases.branch)
        return np.minimum(thermal / excess, self._stable[cases.branch])

    def watched(self) -> tuple[Cases, np.ndarray]:
        """The watched cases that this grid has, and their keys."""
        keys = np.array(self._watch.cases, np.int64)
        number, snapshot, branch, is_backward = np.unravel_index(keys, self._shape)
        outage = pd.Index(self._numbers).get_indexer(number)
        exists = (outage >= 0) & self._outages.closed[branch]
        exists[exists] = ~self._outages.splits[outage[exists]]
        return Cases(*(part[exists] for part in (outage, snapshot, branch, 1 - 2 * is_backward))), keys[
            exists
        ]

    def learn(
        self, solved: pypsa.Network, check: OutageCheck, own: np.ndarray, *, only_tighten: bool
    ) -> tuple[Watch, bool]:
        """The watch after a check, and whether a case that had no row was overloaded.

        `own` are the branches that have rows for their own outage in every snapshot.
        """
        parts = [pd.DataFrame(check.near_limit), self._without_ac_flow(solved, check)]
        found = pd.concat(parts, ignore_index=True)
        number, branch, size = self._numbers[found.outage], found.branch.to_numpy(), found.linear.abs()
        angle = size * self._ratings[found.snapshot, branch] / self._stable[branch]
        place = number, found.snapshot, branch, (found.linear < 0).to_numpy(int)
        found = found.assign(
            use=np.fmax(found.ac.fillna(size) / self._emergency, angle),
            key=np.ravel_multi_index(place, self._shape),
            pair=number * len(own) + branch,
            is_own=(number == branch) & own[branch],
        )
        found = found[found.use > NEAR].sort_values("use", ascending=False)
        # An outage that does less to a branch than the loss of its own circuit needs no row.
        places = [found.snapshot.to_numpy(), found.branch.to_numpy()]
        is_worse = found.is_own.groupby(places).cumsum().to_numpy() == 0
        new = found[is_worse].groupby(["snapshot", "branch"]).head(OUTAGES_AT_ONCE)
        new = new[~new.key.isin(self._watch.cases)]
        cases = tuple(sorted({*self._watch.cases, *new.key.tolist()}))
        return Watch(cases=cases, excess=self._new_excess(found, only_tighten)), bool((new.use > 1).any())

    def _new_excess(self, found: pd.DataFrame, only_tighten: bool) -> tuple[tuple[int, float], ...]:
        heavy = found[found.ac > NEAR * self._emergency]
        ratio = heavy.ac / heavy.linear.abs()
        if only_tighten:
            # A row can be met and its branch still overloaded, where an outage leaves only a sliver of it.
            has_row = heavy.is_own | heavy.key.isin(self._watch.cases)
            overload = heavy.ac / self._emergency
            overload = overload.where(has_row & (overload > 1 + OVERLOAD_TOLERANCE))
            ratio = np.fmax(ratio, overload * self._excess.reindex(heavy.pair, fill_value=1.0).to_numpy())
        measured = ratio.clip(1, LARGEST_EXCESS).groupby(heavy.pair.to_numpy()).max()
        old, new = self._excess.align(measured.astype(float))
        excess = np.fmax(old, new) if only_tighten else new.fillna(old)
        return tuple(zip(map(int, excess.index), excess.tolist(), strict=True))

    def _excess_of(self, numbers: np.ndarray, branches: np.ndarray) -> np.ndarray:
        return self._excess.reindex(numbers * len(self._stable) + branches, fill_value=1.0).to_numpy()

    def _without_ac_flow(self, solved: pypsa.Network, check: OutageCheck) -> pd.DataFrame | None:
        """Each such case, as an overload of the branch whose angle has grown most."""
        parts, flows, capacity = [], electrical.mid_line_flows(solved), self._outages.branches.capacity
        capacity = np.where(self._outages.closed, capacity, np.inf)
        for outage in np.flatnonzero(check.no_flow.any(axis=1)).tolist():
            snapshot = np.flatnonzero(check.no_flow[outage])
            before, after = flows[snapshot], self._outages.flows_after(outage, flows[snapshot])
            angle = np.abs(after) / capacity / self._stable
            branch = (angle * (np.abs(after) > np.abs(before))).argmax(axis=1)
            place = np.arange(len(snapshot)), branch
            linear = after[place] / capacity[branch] / self._ratings[snapshot, branch].clip(min=1e-3)
            # Beyond the stable angle, its row is enough. Short of it, the voltage has collapsed.
            ac = np.where(angle[place] > 1.001, np.nan, self._emergency / (1 - BACK_OFF))
            columns = {"outage": outage, "snapshot": snapshot, "branch": branch, "linear": linear, "ac": ac}
            parts.append(pd.DataFrame(columns).query("linear != 0"))
        return pd.concat(parts) if parts else None


def _stable_loading(branches: pd.DataFrame) -> np.ndarray:
    """The flow at `STABLE_ANGLE`, over the capacity. Reinforcement leaves it unchanged."""
    has_angle = ~branches.is_dc & ~branches.is_open & (branches.x != 0) & np.isfinite(branches.capacity)
    susceptance = branches.x.abs() / (branches.r**2 + branches.x**2) / branches.tap_ratio
    return (np.sin(STABLE_ANGLE) * susceptance / branches.capacity).where(has_angle, np.inf).to_numpy(float)
