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
from flowassets.planning import user_function
from flowassets.planning.flow_models import Flows
from flowassets.study import InputError, Problem, Scenario

logger = logging.getLogger(__name__)

# Capacities that an earlier solve chose may miss a row by this share of its terms.
ROUND_OFF = 1e-4


@dataclass(frozen=True)
class Origin:
    """What a group of added rows is called, and where it comes from."""

    name: str
    origin: Literal["workflow", "user"]
    description: str
    components: int | None = None


@dataclass
class Added:
    """The added constraints of one solve, by their names in its model."""

    n: pypsa.Network
    origins: dict[str, Origin]
    settled: dict[str, xr.DataArray] = field(default_factory=dict)
    """The rows whose variables are all fixed."""
    earlier: list[dict[str, Any]] = field(default_factory=list)

    def admit_fixed(self, previous: pypsa.Network | None = None, *, waive: bool = False) -> None:
        """Once capacities are fixed, let the rows that hold nothing else pass with their round-off.

        With `waive`, they pass however far off they are. Such a row has no price in this solve, so it keeps
        the one from `previous`.
        """
        self.earlier = [] if previous is None else prices.added(previous)
        self.settled = admit_fixed_rows(self.n.model, self.origins, waive=waive)

    def record(self) -> None:
        """Keep the shadow prices of the solved model in the network's meta."""
        if _is_integer(self.n.model):
            self.n.buses_t["marginal_price"] *= np.nan
            self.n.global_constraints["mu"] = np.nan
            for series, side in product(
                (self.n.lines_t, self.n.transformers_t, self.n.links_t), ("lower", "upper")
            ):
                series[f"mu_{side}"] *= np.nan
        entries = [self._entry(name, origin) for name, origin in self.origins.items()]
        own = {key: value for key, value in self.n.meta.get("flowassets", {}).items() if key != "added"}
        self.n.meta = {**self.n.meta, "flowassets": own | ({"added": entries} if entries else {})}

    def _entry(self, name: str, origin: Origin) -> dict[str, Any]:
        rows = self.n.model.constraints[name]
        active = rows.labels >= 0
        duals = xr.full_like(active, np.nan, float) if _is_integer(self.n.model) else rows.dual.where(active)
        entry = asdict(origin) | {"rows": int(active.sum())} | _layout(duals, self.n.snapshots)
        values = _by_snapshot(duals, entry)
        for before in self.earlier:
            if all(before[key] == entry[key] for key in ("name", "origin", "labels", "snapshots")):
                values = np.where(
                    _by_snapshot(self.settled[name], entry), np.array(before["prices"], float), values
                )
        # JSON has no NaN.
        known = values.astype(object)
        known[np.isnan(values)] = None
        return entry | {"prices": known.tolist()}


def add_constraints(n: pypsa.Network, flows: Mapping[str, Flows], scenario: Scenario) -> Added:
    """Add them to the network's finished model. Call it under the user's own linopy options."""
    origins = {
        _add_rule(n.model, rule): Origin(
            rule.global_constraint or rule.name, "workflow", rule.description, rule.components
        )
        for rule in workflow_rules(n, scenario)
    }
    if function := scenario.extra_functionality:
        names = user_function.call(function, n, flows)
        if n.model.type != "LP" and any(of_branches.nonlinear for of_branches in flows.values()):
            cause = "adds integer variables or quadratic costs, which the flow model ac cannot take"
            remedy = "Keep it linear, or choose other flow models"
            raise InputError([Problem(scenario.function_name, "extra_functionality", cause, remedy)])
        kept = {name: origin for name, origin in origins.items() if name in n.model.constraints}
        origins = kept | {name: Origin(name, "user", scenario.function_name) for name in names}
    return Added(n, origins)


def admit_fixed_rows(model: linopy.Model, names: Collection[str], *, waive: bool) -> dict[str, xr.DataArray]:
    """Move the right-hand side of each row without a free variable to its value, and tell those rows."""
    values, settled = _fixed_values(model) if names else np.empty(0), {}
    for name in names:
        rows = model.constraints[name].mutable()
        terms = (rows.coeffs * rows.vars.copy(data=values[rows.vars])).where(rows.vars >= 0, 0.0)
        reached, size = (part.sum(rows.term_dim, skipna=False) for part in (terms, abs(terms)))
        settled[name] = reached.notnull()
        admitted = abs(reached - rows.rhs) <= ROUND_OFF * (1 + size)
        if waive:
            met = ((rows.sign == "<=") & (reached < rows.rhs)) | ((rows.sign == ">=") & (reached > rows.rhs))
            if (settled[name] & (rows.labels >= 0) & ~admitted & ~met).any():
                logger.warning("The plan's capacities do not meet %r, which is waived in operation.", name)
            admitted = settled[name]
        if admitted.any():
            model.constraints.add(rows.update(rhs=rows.rhs.where(~admitted, reached)), freeze=True)
    return settled


def _add_rule(model: linopy.Model, rule: Rule) -> str:
    """Add a rule's rows, and return their name."""
    terms = rule.terms.reset_index(drop=True)
    labels = pd.Series(-1, terms.index)
    for variable, names in terms.groupby("variable")["name"]:
        last = model[variable].labels.isel(snapshot=-1, missing_dims="ignore")
        labels[names.index] = last.to_pandas()[names].to_numpy()
    rows = pd.Index(rule.rhs.index, dtype=object, name="name")
    place = rows.get_indexer(terms.row), terms.groupby("row").cumcount().to_numpy()
    shape = len(rows), place[1].max() + 1
    variables, coefficients = np.full(shape, -1), np.zeros(shape)
    variables[place], coefficients[place] = labels, terms.coefficient
    dims = "name", linopy.constants.TERM_DIM
    data = xr.Dataset({"vars": (dims, variables), "coeffs": (dims, coefficients)}, {"name": rows})
    lhs, rhs = linopy.LinearExpression(data, model), xr.DataArray(rule.rhs.to_numpy(float), [rows])
    name = f"Rule-{rule.name}"
    if rule.global_constraint:
        name, lhs, rhs = f"GlobalConstraint-{rule.global_constraint}", lhs.sum(), rhs.item()
    model.add_constraints(lhs, rule.sense, rhs, name=name)
    return name


def _is_integer(model: linopy.Model) -> bool:
    """Such a model has no duals, though HiGHS reports zeros."""
    return model.type.startswith("MI")


def _fixed_values(model: linopy.Model) -> np.ndarray:
    """By label, the value of each variable whose bounds meet; NaN for the others."""
    values = np.full(max(variable.range[1] for _, variable in model.variables.items()), np.nan)
    for _, variable in model.variables.items():
        fixed = ((variable.labels >= 0) & (variable.lower == variable.upper)).to_numpy()
        values[variable.labels.to_numpy()[fixed]] = variable.lower.to_numpy()[fixed]
    return values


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
