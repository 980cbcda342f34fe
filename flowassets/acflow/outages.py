"""The outages of a grid, and how each of them moves the flows under the linear power flow."""

import numpy as np
import pandas as pd
import pypsa
from scipy.sparse import csr_array

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.study.problems import Problem, raise_errors
from flowassets.study.settings import Security

# A branch that would keep less than this share is lost whole. An interior solution overshoots a circuit.
LEAST_REMAINDER = 1e-3
# A branch may be a bridge if less than this share of a transfer between its ends takes another way.
LEAST_BYPASS = 1e-4
_TRANSFERS_AT_ONCE = 512


class Outages:
    """One circuit of each closed line and transformer that the settings choose, and then their groups.

    Branches are numbered as in the branch table, which is at `s_nom_opt` unless another is given.
    The flow on a branch that loses circuits is scaled to its whole capacity: over that capacity, it is the
    loading of the circuits that are left. An outage that splits the grid moves no flows here.
    """

    def __init__(self, n: pypsa.Network, security: Security, branches: pd.DataFrame | None = None) -> None:
        self.branches = electrical.branch_table(n) if branches is None else branches
        self.labels = electrical.branch_labels(n)
        """The name of each branch in the settings."""
        raise_errors(Problem(n.name or "network", *fault) for fault in security.faults(self.labels))
        self.closed = ~self.branches.is_open.to_numpy(bool)
        self.monitored = self._among(security.monitored)
        self.grid = electrical.LinearFlow(
            n.buses.index, self.branches, self.branches.drop_factor.where(self.closed, np.inf)
        )

        singles = np.flatnonzero(self._among(security.outages))
        self.names = pd.Index([*self.labels[singles], *security.groups], dtype=object, name="outage")
        self.branch = np.concatenate([singles, np.full(len(security.groups), -1)])
        """By outage, the branch that loses a circuit; -1 for a group."""
        groups = [self.labels.get_indexer(list(members)) for members in security.groups.values()]
        self.lost = self._lost_shares([*singles[:, None], *groups])
        """By outage and branch, the share of the capacity that is lost."""

        self.own_transfer, self._factors = self._transfers()
        """By branch, the flow that it carries of 1 MW sent between its ends."""
        self.is_bridge = self.closed & (np.abs(1 - self.own_transfer) < LEAST_BYPASS)
        """By branch, whether the grid falls apart without all of its circuits."""
        for branch in np.flatnonzero(self.is_bridge):
            self.is_bridge[branch] = self._falls_apart(np.array([branch]))
        self.splits = np.array([self._splits(outage) for outage in range(len(self))], bool)
        """By outage, whether it splits the grid."""
        for outage in range(len(self)):
            self._turn_transfers_into_factors(outage)

    def __len__(self) -> int:
        return len(self.names)

    def failing(self, outage: int) -> tuple[np.ndarray, np.ndarray]:
        """The branches that an outage strikes, and the share that each of them loses."""
        terms = self._terms(outage)
        return self.lost.indices[terms], self.lost.data[terms]

    def factors(self, outage: int) -> np.ndarray:
        """By failing branch and branch, the change of flow for each MW that the failing one carried."""
        return self._factors[self._terms(outage)]

    def flows_after(self, outage: int, flows: np.ndarray) -> np.ndarray:
        """The flows after an outage from those before, both by snapshot and branch."""
        return flows + flows[:, self.failing(outage)[0]] @ self.factors(outage)

    def coefficients(self, outages: np.ndarray, branches: np.ndarray) -> csr_array:
        """For each pair of an outage and a branch, the row that gives its flow from the flows before."""
        pairs, shape = np.arange(len(branches)), (len(branches), len(self.labels))
        counts = np.diff(self.lost.indptr)[outages]
        rows = np.repeat(pairs, counts)
        terms = np.arange(len(rows)) + np.repeat(self.lost.indptr[outages] - counts.cumsum() + counts, counts)
        moved = csr_array((self._factors[terms, branches[rows]], (rows, self.lost.indices[terms])), shape)
        return moved + csr_array((np.ones(len(pairs)), (pairs, branches)), shape)

    def islands_after(self, outage: int) -> pd.Series:
        """Number the connected parts of the grid after an outage, by bus."""
        failing, shares = self.failing(outage)
        return self._islands_without(failing[shares == 1])

    def _among(self, names: tuple[str, ...] | None) -> np.ndarray:
        return self.closed.copy() if names is None else self.closed & self.labels.isin(names)

    def _terms(self, outage: int) -> slice:
        return slice(self.lost.indptr[outage], self.lost.indptr[outage + 1])

    def _lost_shares(self, members: list[np.ndarray]) -> csr_array:
        outages = np.repeat(np.arange(len(members)), [len(listed) for listed in members])
        branches = np.concatenate([np.empty(0, int), *members])
        built = self.closed[branches]
        # Mentions of one branch add up.
        lost = csr_array(
            (np.ones(built.sum()), (outages[built], branches[built])), (len(members), len(self.labels))
        )
        capacity = self.branches.capacity
        circuit_share = (self.branches.circuit_mw / capacity).where(np.isfinite(capacity), 1.0)
        shares = lost.data * circuit_share.to_numpy(float)[lost.indices]
        lost.data = np.where(shares < 1 - LEAST_REMAINDER, shares, 1.0)
        return lost

    def _transfers(self) -> tuple[np.ndarray, np.ndarray]:
        """What 1 MW sent between a branch's ends puts on that branch, and for the failing ones on all."""
        count, failing = len(self.labels), self.lost.indices
        own, on_all = np.zeros(count), np.zeros((len(failing), count))
        ends = self.grid.incidence.T.tocsr()
        for first in range(0, count, _TRANSFERS_AT_ONCE):
            flows = self.grid.flows(ends[first : first + _TRANSFERS_AT_ONCE].toarray())
            own[first : first + len(flows)] = flows.diagonal(first)
            here = (first <= failing) & (failing < first + len(flows))
            on_all[here] = flows[failing[here] - first]
        return own, on_all

    def _splits(self, outage: int) -> bool:
        failing, shares = self.failing(outage)
        gone = failing[shares == 1]
        return bool(self.is_bridge[gone].any()) or (len(gone) > 1 and self._falls_apart(gone))

    def _falls_apart(self, gone: np.ndarray) -> bool:
        return bool(self._islands_without(gone).max() > self.grid.islands.max())

    def _islands_without(self, gone: np.ndarray) -> pd.Series:
        left = self.closed.copy()
        left[gone] = False
        return topology.islands(self.grid.islands.index, self.branches.bus0[left], self.branches.bus1[left])

    def _turn_transfers_into_factors(self, outage: int) -> None:
        """The lost circuits are cancelled by sending between their ends just what they would then carry."""
        (failing, shares), transfers = self.failing(outage), self.factors(outage)
        if self.splits[outage]:
            transfers[:] = 0
            return
        identity = np.eye(len(failing))
        transfers[:] = np.linalg.solve(
            identity - shares[:, None] * transfers[:, failing], shares[:, None] * transfers
        )
        transfers[:, failing[shares == 1]] = -identity[:, shares == 1]
