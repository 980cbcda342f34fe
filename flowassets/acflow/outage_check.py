"""The N-1 check: every outage in every snapshot, screened linearly and decided by the AC flow."""

from itertools import product

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.acflow.flow import PowerFlow
from flowassets.acflow.outage_flow import OutageFlow
from flowassets.acflow.outage_results import AfterOutage, OutageCheck, Tally
from flowassets.acflow.outage_voltages import BusLimits
from flowassets.acflow.outages import Outages
from flowassets.acflow.threads import map_cases
from flowassets.electrical import voltages
from flowassets.machine.compiled import kernel
from flowassets.study import Scenario
from flowassets.time_axis import TimeAxis

# Snapshots are taken in blocks of about this many branch flows, which bounds the memory of a thread.
BLOCK_SIZE = 2**16
# A branch that may carry nothing in a snapshot is measured against this share of its capacity.
LEAST_RATING_PU = 1e-3


def check_outages(
    solved: pypsa.Network,
    scenario: Scenario,
    *,
    ratings: np.ndarray | None = None,
    near: float | np.ndarray = np.inf,
    linear: bool = False,
    exact_worst: bool = False,
) -> OutageCheck:
    """What each outage of the scenario does to a plan, whose dispatch stays as it is.

    A loading is the flow over the rating of what is left of a branch. That rating is its capacity, times
    `ratings` by snapshot and branch if they are given. Every loading above `near`, one number or one for
    each branch, is listed. The AC flow is solved where a loading may pass `near` or the emergency rating,
    or an angle may be unstable; with `exact_worst`, also where it may be the highest of its outage or
    branch. Elsewhere, and everywhere with `linear`, the linear estimate stands.
    """
    outages = Outages(solved, scenario.security)
    check = _Check(solved, scenario, outages, ratings, near, linear=linear)
    step = max(1, BLOCK_SIZE // max(1, len(outages.labels)))
    blocks = [slice(first, first + step) for first in range(0, len(solved.snapshots), step)]
    cases = list(product(np.flatnonzero(~outages.splits), blocks))
    if exact_worst and not linear:
        check.lower_thresholds(cases)
    tally = Tally(outages, len(solved.lines), *check.intact())
    for found in map_cases(lambda case: tally.condense(check.examine(*case)), cases):
        tally.add(found)
    return tally.result(TimeAxis.of(solved), scenario.security.emergency_rating, is_ac=not linear)


class _Check:
    """Finds the loadings after one outage in one block of snapshots."""

    def __init__(
        self,
        n: pypsa.Network,
        scenario: Scenario,
        outages: Outages,
        ratings: np.ndarray | None,
        near: float | np.ndarray,
        *,
        linear: bool,
    ) -> None:
        self.outages, self.lines = outages, len(n.lines)
        self.near = np.where(outages.monitored, near, np.inf)
        self.flows = electrical.mid_line_flows(n)
        capacity = np.where(outages.closed, outages.branches.capacity, np.inf)
        shares = np.ones(self.flows.shape) if ratings is None else ratings.clip(min=LEAST_RATING_PU)
        self.per_mw = np.ascontiguousarray(1 / (capacity * shares))
        self.island_of = outages.grid.islands.reindex(outages.branches.bus0).to_numpy()
        self.islands: dict[int, OutageFlow] = {}
        is_planned = voltages.are_planned(n) and not linear
        self.bus_limits = BusLimits(n, scenario.voltage) if is_planned else None
        if linear:
            # The plan's own flows may ignore the voltage law. Its losses stay as loads at the branches' ends.
            injections = self.flows @ outages.grid.incidence.T
            self.flows = outages.grid.flows(injections, electrical.phase_shifts(n))
        else:
            flow = PowerFlow(n, scenario.ac, scenario.voltage)
            self.islands = {
                self.island_of[island.branches[0]]: OutageFlow(flow, island, self.per_mw, apparent=is_planned)
                for island in flow.islands()
                if len(island.branches)
            }
        self.flows = np.ascontiguousarray(self.flows)
        # The loadings from which the AC flow is solved: by branch, and by outage for lines and for all.
        limit = np.where(outages.monitored, scenario.security.emergency_rating, np.inf)
        self.by_branch, self.by_outage = np.minimum(self.near, limit), np.full((len(outages), 2), np.inf)

    def intact(self) -> tuple[np.ndarray, np.ndarray]:
        """The loadings before any outage, and which of them come from the AC flow."""
        every = slice(None)
        loading, is_ac = np.abs(self.flows) * self.per_mw, np.zeros(self.flows.shape, bool)
        for island in self.islands.values():
            _enter_intact(island, every, loading, is_ac)
        return loading, is_ac

    def lower_thresholds(self, cases: list[tuple[int, slice]]) -> None:
        """Have solved whatever may exceed the least that the worst loading of a branch or outage can be."""
        by_branch, by_outage = self.intact()[0].max(axis=0, initial=0), np.zeros(self.by_outage.shape)
        for (outage, _), lowest in zip(cases, map_cases(self._lowest, cases), strict=True):
            np.maximum(by_branch, lowest, out=by_branch)
            watched = np.where(self.outages.monitored, lowest, 0)
            reached = watched[: self.lines].max(initial=0), watched.max(initial=0)
            np.maximum(by_outage[outage], reached, out=by_outage[outage])
        self.by_branch, self.by_outage = np.minimum(self.by_branch, by_branch), by_outage

    def examine(self, outage: int, snapshots: slice) -> AfterOutage:
        outages, failing = self.outages, self.outages.failing(outage)[0]
        linear = _loading_after(
            self.flows[snapshots], self.per_mw[snapshots], failing, outages.factors(outage)
        )
        loading, is_ac = np.abs(linear), np.zeros(linear.shape, bool)
        no_flow, solved = np.zeros(len(linear), bool), np.zeros(len(linear), bool)
        struck, objections = set(self.island_of[failing]), list[np.ndarray]()
        for number, island in self.islands.items():
            if number not in struck:
                _enter_intact(island, snapshots, loading, is_ac)
                continue
            is_wanted = self._is_wanted(island, outage, snapshots, loading)
            no_flow |= ~island.has_flow[snapshots]
            if len(rows := np.flatnonzero(is_wanted & island.has_flow[snapshots])):
                positions = rows + snapshots.start
                has_flow, found, state = island.solve(outages, outage, positions)
                cells = np.ix_(rows[has_flow], island.branches)
                loading[cells], is_ac[cells] = found[has_flow], True
                no_flow[rows[~has_flow]] = solved[rows] = True
                if self.bus_limits:
                    objections += self.bus_limits.exceeded(outage, island.island, positions, state, has_flow)
        near = np.where(np.isin(self.island_of, list(struck)), self.near, np.inf)
        return AfterOutage(
            outage, snapshots, linear, loading, is_ac, no_flow, int(solved.sum()), near, objections
        )

    def _is_wanted(self, island: OutageFlow, outage: int, snapshots: slice, linear: np.ndarray) -> np.ndarray:
        on_lines, on_all = self.by_outage[outage]
        of_outage = np.where(island.branches < self.lines, on_lines, on_all)
        of_outage[~self.outages.monitored[island.branches]] = np.inf
        threshold = np.minimum(self.by_branch[island.branches], of_outage)
        bounds = island.bounds(self.outages, outage, snapshots)
        highest = np.maximum(bounds.highest, linear[:, island.branches])
        # An unlimited branch has the loading 0, which is then its threshold too.
        return bounds.is_doubtful | ((highest >= threshold) & (highest > 0)).any(axis=1)

    def _lowest(self, case: tuple[int, slice]) -> np.ndarray:
        outage, snapshots = case
        lowest = np.zeros(len(self.island_of))
        for number in set(self.island_of[self.outages.failing(outage)[0]]):
            island = self.islands[number]
            bounds = island.bounds(self.outages, outage, snapshots)
            # Where there may be no AC flow, nothing is sure to be reached.
            lowest[island.branches] = bounds.lowest[~bounds.is_doubtful].max(axis=0, initial=0)
        return lowest


def _enter_intact(island: OutageFlow, snapshots: slice, loading: np.ndarray, is_ac: np.ndarray) -> None:
    has_flow = island.has_flow[snapshots]
    cells = np.ix_(has_flow, island.branches)
    loading[cells], is_ac[cells] = island.loading[snapshots][has_flow], True


@kernel
def _loading_after(
    flows: np.ndarray, per_mw: np.ndarray, failing: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """The signed linear loading, by snapshot and branch."""
    loading = flows.copy()
    for t in range(len(flows)):
        for term in range(len(failing)):
            carried = flows[t, failing[term]]
            for branch in range(flows.shape[1]):
                loading[t, branch] += carried * factors[term, branch]
        for branch in range(flows.shape[1]):
            loading[t, branch] *= per_mw[t, branch]
    return loading
