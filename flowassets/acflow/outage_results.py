"""Condense the loadings after each outage into what the N-1 check returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa

from flowassets.acflow.outage_splits import cut_off
from flowassets.acflow.outage_voltages import objections
from flowassets.acflow.outages import Outages
from flowassets.machine.compiled import kernel
from flowassets.time_axis import TimeAxis

# A loading counts as within its limit up to this share above it.
OVERLOAD_TOLERANCE = 0.002
_NEAR_LIMIT = np.dtype(
    [("outage", "i4"), ("snapshot", "i4"), ("branch", "i4"), ("linear", "f4"), ("ac", "f4")]
)


@dataclass(frozen=True)
class OutageCheck:
    """Snapshots are positions. An outage that splits the grid has no flows, so its figures are NaN."""

    outages: Outages
    is_ac: bool
    """Whether the AC flow decided, and not the linear estimate alone."""
    emergency_rating: float
    near_limit: np.ndarray
    """Records of the monitored branches above `near` in the island of an outage: `outage`, `snapshot` and
    `branch` as positions, the signed `linear` loading, and the `ac` loading or NaN."""
    no_flow: np.ndarray
    """By outage and snapshot, whether there is no stable AC flow."""
    by_outage: pd.DataFrame
    """Over the monitored branches: `worst_loading_pu`, `worst_branch`, `worst_snapshot`, whether that
    loading `is_ac`, the weighted `overloaded_pct` and `no_ac_flow_pct`, and whether the outage `fails`."""
    by_outage_on_lines: pd.DataFrame
    """The same over the monitored lines alone."""
    by_branch: pd.DataFrame
    """`base_loading_pu` and `post_outage_loading_pu`, with its `outage`, `snapshot` and `is_ac`, and
    whether the branch `is_overloaded`."""
    objections: pd.DataFrame
    """With planned voltages, each `outage`, `bus` and `quantity` beyond its `limit`: the worst `value`, its
    `snapshot`, and the `hours` beyond."""
    ac_flows: int
    """The pairs of outage and snapshot that the screen left to be solved."""

    @property
    def passed(self) -> bool:
        """Whether every outage that leaves the grid whole has a flow within the emergency rating."""
        return not self.by_outage.fails.any()

    def cut_off(self, solved: pypsa.Network) -> pd.DataFrame:
        """What each outage that splits the grid cuts off from the plan that was checked."""
        return cut_off(solved, self.outages)


class AfterOutage(NamedTuple):
    """One outage in a block of snapshots. Arrays are by snapshot and branch."""

    outage: int
    snapshots: slice
    linear: np.ndarray
    loading: np.ndarray
    is_ac: np.ndarray
    no_flow: np.ndarray
    ac_flows: int
    near: np.ndarray
    """By branch, the loading above which it is listed."""
    objections: list[np.ndarray]


class _Highest(NamedTuple):
    """The highest loadings along one axis, where on it they are, and whether they come from the AC flow."""

    loading: np.ndarray
    place: np.ndarray
    is_ac: np.ndarray


class _Condensed(NamedTuple):
    outage: int
    snapshots: slice
    by_snapshot: list[_Highest]
    by_branch: _Highest
    near_limit: np.ndarray
    no_flow: np.ndarray
    ac_flows: int
    objections: list[np.ndarray]


class Tally:
    """Gathers the cases. `condense` changes nothing, so threads may share it."""

    def __init__(self, outages: Outages, lines: int, intact: np.ndarray, is_ac: np.ndarray) -> None:
        self._outages, shape = outages, (len(outages), len(intact))
        self._watched = outages.monitored, outages.monitored & (np.arange(len(outages.labels)) < lines)
        self._by_snapshot = [
            _Highest(np.zeros(shape), np.full(shape, -1, np.int32), np.zeros(shape, bool))
            for _ in self._watched
        ]
        self._by_branch = _highest_by_branch(intact, is_ac)
        self._base, self._cause = self._by_branch.loading.copy(), np.full(len(outages.labels), -1)
        self._no_flow, self._ac_flows = np.zeros(shape, bool), 0
        self._near_limit, self._objections = [np.empty(0, _NEAR_LIMIT)], list[np.ndarray]()

    def condense(self, case: AfterOutage) -> _Condensed:
        by_snapshot = []
        for watched in self._watched:
            loading, branch = _row_maxima(case.loading, watched)
            by_snapshot.append(_Highest(loading, branch, case.is_ac[np.arange(len(branch)), branch]))
        by_branch = _highest_by_branch(case.loading, case.is_ac)
        by_branch.place[:] += case.snapshots.start
        return _Condensed(
            case.outage,
            case.snapshots,
            by_snapshot,
            by_branch,
            _near_limit(case),
            case.no_flow,
            case.ac_flows,
            case.objections,
        )

    def add(self, found: _Condensed) -> None:
        for kept, new in zip(self._by_snapshot, found.by_snapshot, strict=True):
            for whole, part in zip(kept, new, strict=True):
                whole[found.outage, found.snapshots] = part
        higher = found.by_branch.loading > self._by_branch.loading
        for whole, part in zip(self._by_branch, found.by_branch, strict=True):
            whole[higher] = part[higher]
        self._cause[higher] = found.outage
        self._near_limit.append(found.near_limit)
        self._no_flow[found.outage, found.snapshots] = found.no_flow
        self._ac_flows += found.ac_flows
        self._objections += found.objections

    def result(self, time: TimeAxis, emergency_rating: float, *, is_ac: bool) -> OutageCheck:
        limit = emergency_rating * (1 + OVERLOAD_TOLERANCE)
        by_outage, on_lines = (self._by_outage(highest, time, limit) for highest in self._by_snapshot)
        by_branch = {
            "base_loading_pu": self._base,
            "post_outage_loading_pu": self._by_branch.loading,
            "is_ac": self._by_branch.is_ac,
            "outage": _named(self._outages.names, self._cause),
            "snapshot": self._by_branch.place,
            "is_overloaded": self._by_branch.loading > limit,
        }
        return OutageCheck(
            outages=self._outages,
            is_ac=is_ac,
            emergency_rating=emergency_rating,
            near_limit=np.concatenate(self._near_limit),
            no_flow=self._no_flow,
            by_outage=by_outage,
            by_outage_on_lines=on_lines,
            by_branch=pd.DataFrame(by_branch, self._outages.labels),
            objections=objections(self._objections, self._outages.names, self._outages.grid.islands.index),
            ac_flows=self._ac_flows,
        )

    def _by_outage(self, highest: _Highest, time: TimeAxis, limit: float) -> pd.DataFrame:
        names, overloaded = self._outages.names, highest.loading > limit
        worst = np.arange(len(names)), highest.loading.argmax(axis=1)
        figures = {
            "worst_loading_pu": highest.loading[worst],
            "worst_branch": _named(self._outages.labels, highest.place[worst]),
            "worst_snapshot": worst[1],
            "overloaded_pct": 100 * time.mean(overloaded.T),
            "no_ac_flow_pct": 100 * time.mean(self._no_flow.T),
        }
        table = pd.DataFrame(figures, names)[~self._outages.splits].reindex(names)
        return table.assign(is_ac=highest.is_ac[worst], fails=(overloaded | self._no_flow).any(axis=1))


def _named(names: pd.Index, positions: np.ndarray) -> np.ndarray:
    """None for the position -1."""
    return np.array([*names, None], object)[positions]


def _near_limit(case: AfterOutage) -> np.ndarray:
    listed = np.flatnonzero(np.isfinite(case.near))
    above = np.maximum(np.abs(case.linear[:, listed]), case.loading[:, listed]) > case.near[listed]
    rows, columns = np.nonzero(above)
    cells, records = (rows, listed[columns]), np.empty(len(rows), _NEAR_LIMIT)
    records["outage"], records["snapshot"], records["branch"] = (
        case.outage,
        rows + case.snapshots.start,
        cells[1],
    )
    records["linear"] = case.linear[cells]
    records["ac"] = np.where(case.is_ac[cells], case.loading[cells], np.nan)
    return records


def _highest_by_branch(loading: np.ndarray, is_ac: np.ndarray) -> _Highest:
    highest, snapshot = _column_maxima(loading)
    return _Highest(highest, snapshot, is_ac[snapshot, np.arange(len(snapshot))])


@kernel
def _row_maxima(values: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """0 in the column -1 where there is none to choose from."""
    highest, place = np.zeros(len(values)), np.full(len(values), -1)
    for row in range(len(values)):
        for column in range(len(among)):
            if among[column] and (values[row, column] > highest[row] or place[row] < 0):
                highest[row], place[row] = values[row, column], column
    return highest, place


@kernel
def _column_maxima(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    highest, place = np.zeros(values.shape[1]), np.zeros(values.shape[1], np.int64)
    for row in range(len(values)):
        for column in range(len(highest)):
            if values[row, column] > highest[column]:
                highest[column], place[column] = values[row, column], row
    return highest, place
