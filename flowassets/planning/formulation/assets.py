"""The components of one kind in a model, and the variables and limits that scale with their capacity."""

from dataclasses import dataclass
from typing import TypeAlias

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from scipy.sparse import csr_array

from flowassets import electrical
from flowassets.adapters.linopy_internals import Grid
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import topology
from flowassets.planning.formulation import rows
from flowassets.study import Scenario

Expression: TypeAlias = linopy.Variable | linopy.LinearExpression
Values: TypeAlias = float | pd.Series | np.ndarray
"""One number, one a component, or one a snapshot and component."""
Terms: TypeAlias = list[tuple[Values, linopy.Variable]]
"""A sum of coefficients times variables."""


@dataclass(frozen=True)
class Assets:
    """All components of one kind. Variables and constraints are named "<component>-<name>", as in PyPSA."""

    n: pypsa.Network
    component: str

    @property
    def static(self) -> pd.DataFrame:
        return self.n.c[self.component].static

    @property
    def nominal(self) -> str:
        """The name of the capacity: p_nom, s_nom or e_nom."""
        return NOMINAL[self.component]

    @property
    def extendable(self) -> pd.Series:
        return self.static[f"{self.nominal}_extendable"].astype(bool)

    @property
    def chosen(self) -> np.ndarray:
        """Whose capacity the solve chooses: those that are extendable, unless it is set."""
        return (self.extendable & self.static[f"{self.nominal}_set"].isna()).to_numpy()

    @property
    def capacity(self) -> linopy.Variable | None:
        """The variable of the chosen capacities, if there are any."""
        if not self.chosen.any():
            return None
        variable = self.n.model[f"{self.component}-{self.nominal}"]
        if np.array_equal(self.chosen, self.extendable):
            return variable
        return variable.where(self.array(self.chosen).sel(name=variable.indexes["name"]))

    @property
    def given_capacity(self) -> np.ndarray:
        """The capacity of those that are not `chosen`."""
        given = self.static[f"{self.nominal}_set"].where(self.extendable)
        return given.fillna(self.static[self.nominal]).to_numpy(float)

    @property
    def priced(self) -> np.ndarray:
        """Whose limits have shadow prices in the plan: lines, transformers and HVDC links."""
        if self.component == "Link":
            return self.static.index.isin(topology.hvdc_links(self.n))
        return np.full(len(self.static), self.component in electrical.BRANCHES)

    @property
    def max_capacity(self) -> pd.Series:
        return self.static[f"{self.nominal}_max"].where(self.extendable, self.static[self.nominal])

    @property
    def coords(self) -> list[pd.Index]:
        return [self.n.snapshots, pd.Index(self.static.index, dtype=object, name="name")]

    def array(self, values: Values) -> xr.DataArray:
        """Label values for linopy's arithmetic."""
        coords = self.coords if np.ndim(values) == 2 else self.coords[1:]
        return xr.DataArray(np.broadcast_to(values, [len(index) for index in coords]), coords=coords)

    def attribute(self, name: str) -> np.ndarray:
        """An attribute by component, and by snapshot too if it varies."""
        varying = self.n.c[self.component].dynamic.get(name)
        if varying is None or varying.empty:
            return self.static[name].to_numpy(float)
        return electrical.series(self.n, self.component, name)

    def variable(
        self, name: str, lower: Values = -np.inf, upper: Values = np.inf, where: Values = True
    ) -> linopy.Variable:
        """Add a variable for each snapshot and component."""
        low, high = (self.array(self._everywhere(bound).astype(float)) for bound in (lower, upper))
        mask = None if np.all(where) else self.array(self._everywhere(where))
        return self.n.model.add_variables(low, high, name=f"{self.component}-{name}", mask=mask)

    def limited_variable(
        self, name: str, lower_pu: Values, upper_pu: Values, where: Values = True
    ) -> linopy.Variable:
        """Add a variable between two multiples of the capacity.

        A limit is a row where the capacity is chosen or the limit is `priced`, and else a bound.
        """
        low, high, in_rows = np.asarray(lower_pu), np.asarray(upper_pu), self.chosen | self.priced
        lower = np.where(in_rows & (low != 0), -np.inf, self._of_rating(low))
        upper = np.where(in_rows & (high != 0), np.inf, self._of_rating(high))
        variable = self.variable(name, lower, upper, where)
        in_rows = in_rows & np.asarray(where)
        self.limit(f"{name}-lower", [(1, variable)], ">=", low, where=in_rows & (low != 0))
        self.limit(f"{name}-upper", [(1, variable)], "<=", high, where=in_rows & (high != 0))
        return variable

    def limit(self, name: str, lhs: Terms, sign: str, per_unit: Values, where: Values = True) -> None:
        """Constrain `lhs` against `per_unit` times the capacity, be that a variable or a constant."""
        share = np.asarray(per_unit)
        if (capacity := self.capacity) is not None:
            lhs = [*lhs, (-share, capacity)]
        rhs = np.where(self.chosen, 0.0, self._of_rating(share))
        self.constrain(name, lhs, sign, rhs, np.asarray(where) & np.isfinite(share), rows.CAPACITY)

    def constrain(
        self,
        name: str,
        lhs: Terms,
        sign: str,
        rhs: Values,
        where: Values = True,
        kind: rows.RowKind = rows.OTHER,
    ) -> None:
        """Add a row for each snapshot and component that has a finite `rhs`.

        The rows go straight into linopy's sparse form, which spares the copies and the alignment of its
        arithmetic: for a small network, most of the time of a solve.
        """
        model, wanted = self.n.model, self._everywhere(np.asarray(where) & np.isfinite(np.asarray(rhs)))
        if not wanted.any():
            return
        labels = np.column_stack([self._everywhere(self.labels(variable))[wanted] for _, variable in lhs])
        factors = np.column_stack([self._everywhere(factor)[wanted] for factor, _ in lhs]).astype(float)
        present = labels >= 0
        starts = np.zeros(len(labels) + 1, labels.dtype)
        np.cumsum(present.sum(axis=1), out=starts[1:])
        matrix = csr_array((factors[present], labels[present], starts), shape=(len(labels), model.shape[1]))
        matrix.sum_duplicates()
        constant = self._everywhere(rhs)[wanted].astype(float)
        grid = Grid.from_coords(self.coords)
        constraint = linopy.CSRConstraint(matrix, np.flatnonzero(wanted), constant, sign, grid, model)
        with rows.of_kind(model, kind):
            model.add_constraints(constraint, name=f"{self.component}-{name}")

    @property
    def capacity_labels(self) -> np.ndarray:
        """The number of each chosen capacity's variable; -1 for the others."""
        capacity = self.capacity
        return np.full(len(self.static), -1) if capacity is None else self.labels(capacity)

    def labels(self, variable: linopy.Variable) -> np.ndarray:
        """The variable's number for each component; -1 for those that lack it."""
        columns = variable.indexes["name"].get_indexer(self.static.index)
        return np.where(columns >= 0, variable.labels.to_numpy()[..., columns], -1)

    def _of_rating(self, per_unit: np.ndarray) -> np.ndarray:
        """A multiple of the rating. None of an infinite rating is nothing, and no limit stays no limit."""
        return per_unit * np.where((per_unit == 0) | np.isinf(per_unit), 1.0, self.given_capacity)

    def _everywhere(self, values: Values) -> np.ndarray:
        return np.broadcast_to(np.asarray(values), (len(self.n.snapshots), len(self.static)))


@dataclass(frozen=True)
class Branches(Assets):
    """The lines, or the transformers, of one solve."""

    scenario: Scenario

    @property
    def max_loading(self) -> np.ndarray:
        return self.attribute("s_max_pu")

    @property
    def unlimited(self) -> np.ndarray:
        return np.isinf(self.max_capacity.to_numpy(float))

    @property
    def r_times_capacity(self) -> np.ndarray:
        """What reinforcement leaves unchanged. An unlimited branch has nothing to reinforce."""
        rated = electrical.branch_table(self.n, capacity=None).loc[self.component]
        return (rated.loss_factor * rated.rating.replace(np.inf, 0.0)).to_numpy()

    @property
    def peak_load(self) -> float:
        """Of the whole system."""
        return electrical.load(self.n).clip(min=0).sum(axis=1).max()

    def flow_with_loss(self, loss: linopy.Variable) -> linopy.Variable:
        """Add a flow that shares the usable capacity with its loss: |p| + ψ ≤ p̄P."""
        flow = self.variable("s")
        self.limit("s-lower", [(1, flow), (-1, loss)], ">=", -self.max_loading)
        self.limit("s-upper", [(1, flow), (1, loss)], "<=", self.max_loading)
        return flow
