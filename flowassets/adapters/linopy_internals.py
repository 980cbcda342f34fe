"""All that flowassets takes from linopy beyond its public interface."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import linopy
import pandas as pd
import xarray as xr
from linopy.csr import Grid
from linopy.matrices import MatrixAccessor

__all__ = ["Grid", "MatrixAccessor", "array_places", "as_dense", "clear_objective_value", "relabelled"]


def clear_objective_value(model: linopy.Model) -> None:
    model.objective._value = None


def array_places(model: linopy.Model) -> Iterator[tuple[object, str]]:
    """The objects and attributes that hold the model's variables and rows. Its caches are dropped."""
    for group in model.variables, model.constraints:
        group.label_index.invalidate()
        for _, member in group.items():
            if isinstance(member, linopy.CSRConstraint):
                member._positional_cache = None
                yield from ((member._csr, name) for name in ("data", "indices", "indptr"))
                yield from ((member, name) for name in ("_rhs", "_scaling", "_active_positions"))
            else:
                yield from ((member.data.variables[name], "values") for name in member.data.data_vars)


class OnDemand(Protocol):
    """Constraints that are added only when they are asked for by name."""

    def offers(self, name: str) -> bool: ...

    def make(self, name: str) -> None: ...

    def advice(self, name: str) -> str: ...


@contextmanager
def as_dense(model: linopy.Model, on_demand: OnDemand | None = None) -> Iterator[None]:
    """PyPSA's models are dense. A sparse one refuses linopy's default arithmetic, and edits of its rows."""
    own = model.constraints
    model._sparse, model._constraints = False, _Editable(own.data, model)
    model._constraints.on_demand = on_demand
    try:
        yield
    finally:
        model._sparse, model._constraints = True, linopy.Constraints(own.data, model)


@contextmanager
def relabelled(model: linopy.Model, own: pd.Index, shown: pd.MultiIndex) -> Iterator[None]:
    """Within `as_dense`, show the snapshots under other labels, whose last level is the model's own."""
    _relabel_variables(model, shown)
    model.constraints.snapshots = shown
    yield
    model.constraints.snapshots = None
    _relabel_variables(model, own)
    for name, rows in list(model.constraints.items()):
        if isinstance(rows, linopy.Constraint):
            model.constraints.add(linopy.Constraint(_with_labels(rows.data, own), model, name))


def _relabel_variables(model: linopy.Model, snapshots: pd.Index) -> None:
    for _, variable in model.variables.items():
        variable._data = _with_labels(variable.data, snapshots)


def _with_labels(data: xr.Dataset, snapshots: pd.Index) -> xr.Dataset:
    """The data with its snapshots, all or some, labelled with their period or without, as these are."""
    if "timestep" in data.dims and "snapshot" not in data.dims:
        data = data.drop_vars(["snapshot", "period"], errors="ignore").rename(timestep="snapshot")
    if "snapshot" not in data.indexes:
        return data
    times = data.indexes["snapshot"].get_level_values(-1)
    data = data.drop_vars(["snapshot", "period", "timestep"], errors="ignore")
    if not isinstance(snapshots, pd.MultiIndex):
        return data.assign_coords(snapshot=times.rename("snapshot"))
    labels = pd.MultiIndex.from_product([snapshots.unique(0), times], names=snapshots.names)
    return data.assign_coords(xr.Coordinates.from_pandas_multiindex(labels, "snapshot"))


class _Editable(linopy.Constraints):
    """Makes a constraint dense when it is asked for by name, so that the others cost no memory."""

    on_demand: OnDemand | None = None
    snapshots: pd.MultiIndex | None = None

    def __getitem__(self, names: Any) -> Any:
        if not isinstance(names, str):
            return linopy.Constraints({name: self[name] for name in names}, self.model)
        self._require(names)
        rows = self.data[names].mutable()
        if self.snapshots is not None and _has_plain_snapshots(rows):
            rows = linopy.Constraint(_with_labels(rows.data, self.snapshots), self.model, names)
        return self.add(rows)

    def __getattr__(self, name: str) -> Any:
        return self[super().__getattr__(name).name]

    def __contains__(self, name: str) -> bool:
        return name in self.data or (self.on_demand is not None and self.on_demand.offers(name))

    def remove(self, name: str) -> None:
        self._require(name)
        super().remove(name)

    def _require(self, name: str) -> None:
        if name in self.data or self.on_demand is None:
            return
        if not self.on_demand.offers(name):
            raise KeyError(f"The model has no constraint {name!r}. {self.on_demand.advice(name)}.")
        self.on_demand.make(name)


def _has_plain_snapshots(rows: linopy.Constraint) -> bool:
    return "snapshot" in rows.data.indexes and not isinstance(rows.data.indexes["snapshot"], pd.MultiIndex)
