"""The rows that keep a branch within its limit after an outage, and their shadow prices.

The loss of one of a branch's own circuits needs a row with just its flow and its capacity, which the barrier
eliminates in closed form. So all snapshots get those. Other outages get rows only where they are watched.
"""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import pypsa
from scipy import sparse

from flowassets import electrical
from flowassets.acflow.outages import LEAST_REMAINDER, Outages
from flowassets.adapters.linopy_internals import Grid
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.flow_model import Flows
from flowassets.time_axis import TimeAxis

WATCHED = "Outage-limit"
SIDES = {"forward": 1, "backward": -1}
# A bridge without a spare circuit may still carry this share of one, which covers its own idle losses.
IDLE_SHARE = 1e-4
# That allowance would overload a bridge whose outage leaves less than this share of a circuit.
SLIVER = 0.1
# An interior solution gives every row a trace of a price. Below this, in EUR/MWh, a row does not bind.
LEAST_PRICE = 1e-2


@dataclass(frozen=True)
class Cases:
    """Outages in snapshots, each with a branch and the direction of its flow. All are given by position."""

    outage: np.ndarray
    snapshot: np.ndarray
    branch: np.ndarray
    sign: np.ndarray


class OutageRows:
    """Adds the rows for one solve's outages. A limit is the flow allowed for each MW of capacity."""

    def __init__(self, n: pypsa.Network, flows: dict[str, Flows], outages: Outages) -> None:
        self.n, self.outages = n, outages
        self._flows = {component: _as_variable(n, component, own) for component, own in flows.items()}
        self._reactive = {component: own.reactive for component, own in flows.items()}
        self._cases: Cases | None = None
        self._keys = pd.Index([])

    def add_own(self, among: np.ndarray, limit: np.ndarray) -> None:
        """|p| ≤ limit · (P − c T) for these branches, with `limit` by snapshot and branch."""
        circuit = self.outages.branches.circuit_mw.to_numpy()
        lost_mw = np.where(among, circuit, 0.0) * self.outages.own_transfer
        of_component = self.outages.branches.index.get_level_values("component")
        kind = rows.RowKind(rows.ADDED.penalty, describe=self._describe_own)
        for component, flow in self._flows.items():
            branches, own = Assets(self.n, component), of_component == component
            given = np.where(branches.chosen | ~among[own], 0.0, branches.given_capacity)
            left = given / circuit[own] - 1
            has_allowance = self.outages.is_bridge[own] & ~((left > LEAST_REMAINDER) & (left < SLIVER))
            rhs = limit[:, own] * (given - lost_mw[own] * np.where(has_allowance, 1 - IDLE_SHARE, 1.0))
            capacity = [] if branches.capacity is None else [(-limit[:, own], branches.capacity)]
            for side, sign in SIDES.items():
                branches.constrain(f"outage-{side}", [(sign, flow), *capacity], "<=", rhs, among[own], kind)

    def add_watched(self, cases: Cases, limit: np.ndarray, keys: np.ndarray) -> None:
        """The flow after the outage ≤ limit · P, for each case. `keys` label the rows from solve to solve."""
        if not len(keys):
            return
        self._cases, self._keys = cases, pd.Index(keys, name="case")
        model, every = self.n.model, np.arange(len(keys))
        tables = [Assets(self.n, component) for component in self._flows]
        flow_labels = np.hstack([own.labels(self._flows[own.component]) for own in tables])
        capacity_labels = np.concatenate([own.capacity_labels for own in tables])[cases.branch]
        given = np.concatenate([own.given_capacity for own in tables])[cases.branch]

        terms = self.outages.coefficients(cases.outage, cases.branch).tocoo()
        row = np.concatenate([terms.row, every])
        label = np.concatenate([flow_labels[cases.snapshot[terms.row], terms.col], capacity_labels])
        factor = np.concatenate([cases.sign[terms.row] * terms.data, -limit])
        present = label >= 0
        entries = factor[present], (row[present], label[present])
        matrix = sparse.csr_array(entries, shape=(len(keys), model.shape[1]))
        rhs = np.where(capacity_labels >= 0, 0.0, limit * given)
        constraint = linopy.CSRConstraint(matrix, every, rhs, "<=", Grid.from_coords([self._keys]), model)
        with rows.of_kind(model, rows.RowKind(rows.ADDED.penalty, describe=self._describe_watched)):
            model.add_constraints(constraint, name=WATCHED)

    def add_reactive(self, limit: np.ndarray) -> None:
        """|q| ≤ limit · P, with `limit` by snapshot and branch, where that is finite."""
        of_component = self.outages.branches.index.get_level_values("component")
        kind = rows.RowKind(rows.ADDED.penalty, describe=self._describe_reactive)
        is_limited = np.isfinite(limit) & self.outages.closed
        for component, reactive in self._reactive.items():
            branches, own = Assets(self.n, component), of_component == component
            where, share = is_limited[:, own], np.nan_to_num(limit[:, own], posinf=0.0)
            rhs = share * np.where(branches.chosen | ~where, 0.0, branches.given_capacity)
            capacity = [] if branches.capacity is None else [(-share, branches.capacity)]
            for side, sign in SIDES.items():
                terms = [(sign * factor, variable) for factor, variable in reactive]
                branches.constrain(f"outage-reactive-{side}", [*terms, *capacity], "<=", rhs, where, kind)

    def binding(self) -> pd.DataFrame:
        """For each branch and outage that binds it in the solved model, the hours and the shadow price."""
        time, outages = TimeAxis.of(self.n), self.outages
        prices = pd.concat([self._own_prices(), self._watched_prices()])
        prices = prices[prices.price > LEAST_PRICE * time.cost_hours.clip(min=1)[prices.snapshot]]
        prices = prices.assign(hours=time.hours[prices.snapshot])
        total = prices.groupby(["branch", "outage"], as_index=False)[["hours", "price"]].sum()
        branches = outages.branches.index[total.branch]
        return branches.to_frame(index=False).assign(
            outage=total.outage, hours=total.hours, shadow_price_eur_per_mw=total.price
        )

    def _own_prices(self) -> pd.DataFrame:
        constraints, prices = self.n.model.constraints, []
        for component in electrical.BRANCHES:
            price = np.zeros((len(self.n.snapshots), len(self.n.c[component].static)))
            for name in (f"{component}-outage-{side}" for side in SIDES):
                if name in constraints:
                    price -= np.nan_to_num(constraints[name].dual.transpose("snapshot", "name").to_numpy())
            prices.append(price)
        price = np.hstack(prices)
        snapshot, branch = np.nonzero(price > LEAST_PRICE)
        found = {"outage": self.outages.labels[branch], "snapshot": snapshot, "branch": branch}
        return pd.DataFrame(found | {"price": price[snapshot, branch]})

    def _watched_prices(self) -> pd.DataFrame | None:
        if (cases := self._cases) is None:
            return None
        found = {
            "outage": self.outages.names[cases.outage],
            "snapshot": cases.snapshot,
            "branch": cases.branch,
        }
        return pd.DataFrame(found | {"price": -self.n.model.constraints[WATCHED].dual.to_numpy()})

    def _describe_own(self, breach: pd.Series) -> tuple[str, str]:
        name = breach["name"]
        return _finding(name, name, breach.amount, breach.snapshot)

    def _describe_reactive(self, breach: pd.Series) -> tuple[str, str]:
        return (
            f"the branch {breach['name']!r} carries {breach.amount:,.4g} Mvar more at {breach.snapshot} "
            "than leaves it room for an outage",
            "Let the grid grow further, allow voltage.compensation, or raise security.emergency_rating",
        )

    def _describe_watched(self, breach: pd.Series) -> tuple[str, str]:
        assert self._cases is not None
        case = self._keys.get_loc(breach["name"])
        outage, branch = self.outages.names[self._cases.outage[case]], self._cases.branch[case]
        when = self.n.snapshots[self._cases.snapshot[case]]
        return _finding(outage, self.outages.labels[branch], breach.amount, when)


def _finding(outage: str, branch: str, excess_mw: float, when: object) -> tuple[str, str]:
    return (
        f"the outage {outage!r} leaves the branch {branch!r} {excess_mw:,.4g} MW short at {when}",
        "Let the grid grow further, raise security.emergency_rating, or leave it out of security.outages",
    )


def _as_variable(n: pypsa.Network, component: str, flows: Flows) -> linopy.Variable:
    """A flow model may compose its flow of several variables."""
    if isinstance(flows.flow, linopy.Variable):
        return flows.flow
    flow = Assets(n, component).variable("outage-flow")
    n.model.add_constraints(flow - flows.flow, "=", 0, name=f"{component}-outage-flow-definition")
    return flow
