"""The components of one kind in a model, and the variables and limits that scale with their capacity."""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pypsa.descriptors import nominal_attrs

from flowassets import electrical

Expression = linopy.Variable | linopy.LinearExpression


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
        return nominal_attrs[self.component]

    @property
    def extendable(self) -> pd.Series:
        return self.static[f"{self.nominal}_extendable"].astype(bool)

    @property
    def max_capacity(self) -> pd.Series:
        return self.static[f"{self.nominal}_max"].where(self.extendable, self.static[self.nominal])

    def array(self, values: pd.Series | np.ndarray | float) -> xr.DataArray:
        """One value a component, labelled for the model."""
        names = self.static.index.astype(object).rename("name")
        return xr.DataArray(np.broadcast_to(values, len(names)).copy(), coords=[names])

    def attribute(self, name: str) -> xr.DataArray:
        """An attribute by component, and by snapshot too if it varies."""
        if self.n.c[self.component].dynamic.get(name, pd.DataFrame()).empty:
            return self.array(self.static[name])
        return self._everywhere(self.array(0.0)).copy(data=electrical.series(self.n, self.component, name))

    def variable(
        self,
        name: str,
        lower: xr.DataArray | float = -np.inf,
        upper: xr.DataArray | float = np.inf,
        where: xr.DataArray | None = None,
    ) -> linopy.Variable:
        """Add a variable for each snapshot and component."""
        grid = self._everywhere(self.array(0.0))
        return self.n.model.add_variables(
            grid + lower, grid + upper, name=f"{self.component}-{name}", mask=where
        )

    def limited_variable(
        self,
        name: str,
        lower_pu: xr.DataArray | float,
        upper_pu: xr.DataArray | float,
        where: xr.DataArray | None = None,
    ) -> linopy.Variable:
        """Add a variable between two multiples of the capacity. Only an extendable one needs rows."""
        lower_pu, upper_pu = self.array(0.0) + lower_pu, self.array(0.0) + upper_pu
        variable = self.variable(name, self._bound(lower_pu, -np.inf), self._bound(upper_pu, np.inf), where)
        extendable = self.array(self.extendable) & (True if where is None else where)
        self.limit(f"{name}-lower", variable, ">=", lower_pu, where=extendable & (lower_pu != 0))
        self.limit(f"{name}-upper", variable, "<=", upper_pu, where=extendable & (upper_pu != 0))
        return variable

    def limit(
        self,
        name: str,
        expression: Expression,
        sign: str,
        per_unit: xr.DataArray,
        where: xr.DataArray | bool = True,
    ) -> None:
        """Constrain `expression` against `per_unit` times the capacity, be that a variable or a constant."""
        rating = self.array(self.static[self.nominal].mask(self.extendable, 0.0))
        constant = _times(per_unit, rating)
        where = where & np.isfinite(per_unit) & np.isfinite(constant)
        used = np.flatnonzero(where.any(set(where.dims) - {"name"}))
        if not len(used):
            return
        expression = expression.isel(name=used)
        where, per_unit, constant = (array.isel(name=used) for array in (where, per_unit, constant))
        if self.extendable.iloc[used].any():
            capacity = self.n.model[f"{self.component}-{self.nominal}"].to_linexpr()
            capacity = capacity.reindex(name=where.indexes["name"]).fillna(0)
            expression = expression - capacity * per_unit.where(where, 0.0)
        self.constrain(name, expression, sign, constant.where(where, 0.0), where)

    def constrain(
        self, name: str, lhs: Expression, sign: str, rhs: xr.DataArray, where: xr.DataArray | None = None
    ) -> None:
        self.n.model.add_constraints(lhs, sign, rhs, name=f"{self.component}-{name}", mask=where)

    def _bound(self, per_unit: xr.DataArray, unbounded: float) -> xr.DataArray:
        known = ~self.array(self.extendable) & np.isfinite(per_unit) | (per_unit == 0)
        return _times(per_unit, self.array(self.static[self.nominal])).where(known, unbounded)

    def _everywhere(self, values: xr.DataArray) -> xr.DataArray:
        return values.expand_dims(snapshot=self.n.snapshots)


def _times(per_unit: xr.DataArray, capacity: xr.DataArray) -> xr.DataArray:
    """The product, in which nothing of an infinite capacity is nothing."""
    return (per_unit * capacity).fillna(0.0)
