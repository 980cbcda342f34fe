"""The constraints that a solve adds to the network's own: the workflow's rules, then the user's."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field
from itertools import product
from typing import Any, Literal

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets.constraints import Rule, prices, workflow_rules
from flowassets.grid.checks.structure import CONSTRAINT_TYPES
from flowassets.planning.formulation import capacities, user_function
from flowassets.planning.formulation.flow_model import Flows
from flowassets.planning.formulation.rows import ADDED, GLOBAL_LIMIT, of_kind
from flowassets.solver.program import beyond_barrier
from flowassets.study import InputError, Problem, Scenario

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Origin:
    """What a group of added rows is called, and where it comes from."""

    name: str
    origin: Literal["workflow", "user"]
    description: str
    components: int | None = None
    entered: str | None = None
    """The global constraint under which the user's function entered the row into the network."""


@dataclass
class Added:
    """The added constraints of one solve, by their names in its model."""

    n: pypsa.Network
    origins: dict[str, Origin]
    fixed: dict[str, xr.DataArray] = field(default_factory=dict)
    """The rows whose variables are all fixed."""

    def tolerate_fixed(self, *, waive: bool = False) -> None:
        """Once capacities are fixed, let the rows that hold nothing else pass with their round-off."""
        self.fixed = capacities.tolerate_fixed(self.n.model, self.origins, waive=waive)

    def record(self, before: pypsa.Network | None) -> None:
        """Keep the shadow prices of the solved model in the network's meta.

        A row whose variables are all fixed has no price in this solve, so it keeps the one from `before`.
        """
        if _is_integer(self.n.model):
            self.n.buses_t["marginal_price"] *= np.nan
            self.n.global_constraints["mu"] = np.nan
            for series, side in product(
                (self.n.lines_t, self.n.transformers_t, self.n.links_t), ("lower", "upper")
            ):
                series[f"mu_{side}"] *= np.nan
        earlier = prices.added(before) if before is not None and self.fixed else []
        entries = [self._entry(name, origin, earlier) for name, origin in self.origins.items()]
        own = {key: value for key, value in self.n.meta.get("flowassets", {}).items() if key != "added"}
        self.n.meta = {**self.n.meta, "flowassets": own | ({"added": entries} if entries else {})}

    def _entry(self, name: str, origin: Origin, earlier: list[dict[str, Any]]) -> dict[str, Any]:
        rows = self.n.model.constraints[name]
        active = rows.labels >= 0
        duals = xr.full_like(active, np.nan, float) if _is_integer(self.n.model) else rows.dual.where(active)
        entry = asdict(origin) | {"rows": int(active.sum())} | _layout(duals, self.n.snapshots)
        values = _by_snapshot(duals, entry)
        for before in earlier:
            if all(before[key] == entry[key] for key in ("name", "origin", "labels", "snapshots")):
                values = np.where(
                    _by_snapshot(self.fixed[name], entry), np.array(before["prices"], float), values
                )
        # JSON has no NaN.
        known = values.astype(object)
        known[np.isnan(values)] = None
        return entry | {"prices": known.tolist()}


def add_constraints(n: pypsa.Network, flows: Mapping[str, Flows], scenario: Scenario) -> Added:
    """Add them to the network's finished model. Call it under the user's own linopy options."""
    origins = {
        _add_rule(n, rule): Origin(
            rule.global_constraint or rule.name, "workflow", rule.description, rule.components
        )
        for rule in workflow_rules(n, scenario)
    }
    if function := scenario.extra_functionality:
        given = n.global_constraints.index
        with of_kind(n.model, ADDED):
            names = user_function.call(function, scenario.function_name, n, flows)
        entered = {f"GlobalConstraint-{name}": name for name in n.global_constraints.index.difference(given)}
        _warn_of_unapplied(n.global_constraints.filter(given, axis="index"), names)
        if any(of_branches.nonlinear for of_branches in flows.values()) and (why := beyond_barrier(n.model)):
            cause = f"adds what the flow model ac cannot take, such as integer variables: {why}"
            remedy = "Keep it linear, or choose other flow models"
            raise InputError([Problem(scenario.function_name, "extra_functionality", cause, remedy)])
        kept = {name: origin for name, origin in origins.items() if name in n.model.constraints}
        origins = kept | {
            name: Origin(name, "user", scenario.function_name, entered=entered.get(name)) for name in names
        }
    return Added(n, origins)


def _warn_of_unapplied(limits: pd.DataFrame, added: Collection[str]) -> None:
    """A global constraint of an unknown type is there for the function to apply, under its name."""
    for name, kind in limits.type[~limits.type.isin(CONSTRAINT_TYPES)].items():
        if not any(name in row for row in added):
            logger.warning(
                "The global constraint %r is not applied: its type %r is unknown to PyPSA, and "
                "extra_functionality adds no constraint of that name.",
                name,
                kind,
            )


def _add_rule(n: pypsa.Network, rule: Rule) -> str:
    """Add a rule's rows, and return their name."""
    model, terms = n.model, rule.terms.reset_index(drop=True)
    rows = pd.Index(rule.rows, dtype=object, name="name")
    coords = [n.snapshots, rows] if rule.in_each_snapshot else [rows]
    place = rows.get_indexer(terms.row), terms.groupby("row").cumcount().to_numpy()
    shape = *map(len, coords), place[1].max() + 1
    variables, coefficients = np.full(shape, -1), np.zeros(shape)
    for variable, own in terms.groupby("variable"):
        labels = model[variable].labels.transpose(..., "name")
        numbers, columns = np.atleast_2d(labels), labels.indexes["name"].get_indexer(own["name"])
        when = slice(None) if rule.in_each_snapshot else own.snapshot.to_numpy()
        variables[..., place[0][own.index], place[1][own.index]] = numbers[when, columns]
    coefficients[..., place[0], place[1]] = terms.coefficient
    rhs = xr.DataArray(rule.rhs.to_numpy(float), coords)
    dims = *rhs.dims, linopy.constants.TERM_DIM
    data = xr.Dataset({"vars": (dims, variables), "coeffs": (dims, coefficients)}, rhs.coords)
    lhs = linopy.LinearExpression(data, model)
    name = f"Rule-{rule.name}"
    if rule.global_constraint:
        name, lhs, rhs = f"GlobalConstraint-{rule.global_constraint}", lhs.sum(), rhs.item()
    with of_kind(model, GLOBAL_LIMIT if rule.global_constraint else ADDED):
        model.add_constraints(lhs, rule.sense, rhs, name=name)
    return name


def _is_integer(model: linopy.Model) -> bool:
    """Such a model has no duals, though HiGHS reports zeros."""
    return model.type.startswith("MI")


def _layout(duals: xr.DataArray, snapshots: pd.Index) -> dict[str, Any]:
    """Labels for the rows. A dimension of the network's snapshots goes by their positions instead."""
    positions = snapshots.get_indexer(duals.indexes.get("snapshot", snapshots[:0]))
    timed = positions.size and (positions >= 0).all()
    others = [duals.get_index(dim) for dim in duals.dims if not (timed and dim == "snapshot")]
    labels = [", ".join(map(str, _flat(keys))) for keys in product(*others)]
    return {"labels": labels, "snapshots": positions.tolist() if timed else None}


def _flat(keys: tuple[object, ...]) -> list[object]:
    return [part for key in keys for part in (key if isinstance(key, tuple) else [key])]


def _by_snapshot(values: xr.DataArray, layout: dict[str, Any]) -> np.ndarray:
    ordered = values.transpose("snapshot", ...) if layout["snapshots"] else values
    return ordered.to_numpy().reshape(len(layout["snapshots"] or [None]), len(layout["labels"]))
