"""PyPSA's rows for limits on dispatch and capacity, made when a user's function asks for them by name.

A plan's own model keeps most of those limits as bounds of variables, which is far smaller.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

import linopy
import numpy as np
import pypsa
import xarray as xr

from flowassets.adapters.pypsa_internals import BALANCE, NOMINAL
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.flow_model import Flows

_NAME = re.compile(r"(\w+)-(fix|ext)-(\w+)-(lower|upper)")
_SIGNS = {"lower": ">=", "upper": "<="}
_NO_BOUND = {"lower": -np.inf, "upper": np.inf}
# By variable, the attributes that give its least and its greatest share of the capacity, with their signs.
_SHARES = {
    "p": {"lower": (1, "p_min_pu"), "upper": (1, "p_max_pu")},
    "e": {"lower": (1, "e_min_pu"), "upper": (1, "e_max_pu")},
    "s": {"lower": (-1, "s_max_pu"), "upper": (1, "s_max_pu")},
    "p_dispatch": {"lower": (0, "p_max_pu"), "upper": (1, "p_max_pu")},
    "p_store": {"lower": (0, "p_min_pu"), "upper": (-1, "p_min_pu")},
    "state_of_charge": {"lower": (0, "max_hours"), "upper": (1, "max_hours")},
}
_INSTEAD = {
    r"Bus-.*nodal_balance": f"Write {BALANCE!r}, which has all buses",
    r"Kirchhoff-Voltage-Law": "Choose a flow model with the voltage law, or add a constraint on 'Line-s'",
    r"\w+-loss_.*": "Add a constraint on 'Line-loss', which ac and the flow models with tangents have",
    r"\w+-[pes]_nom_set": "Change that capacity in the network",
}


@dataclass
class PyPSARows:
    n: pypsa.Network
    flows: Mapping[str, Flows]
    dispatch_limits: set[str] = field(default_factory=set)
    """The names that were made for dispatch. They are the network's own limits, and no added ones."""
    _capacity_limits: set[tuple[str, str]] = field(default_factory=set)
    _doubled: dict[str, xr.DataArray] = field(default_factory=dict)
    """The right-hand sides of rows that repeat a limit which the flow model keeps in a form of its own."""

    def offers(self, name: str) -> bool:
        """Whether PyPSA would have this constraint, and it is yet to be made."""
        if not (match := _NAME.fullmatch(name)) or match[1] not in NOMINAL or name in self.dispatch_limits:
            return False
        component, kind, attribute, side = match.groups()
        assets = Assets(self.n, component)
        if f"{component}-{attribute}" not in self.n.model.variables:
            return False
        if attribute == assets.nominal:
            return kind == "ext" and (component, side) not in self._capacity_limits
        is_limited = attribute in _SHARES and _SHARES[attribute][side][1] in assets.static
        return is_limited and (component, attribute) != ("Store", "p") and bool(_of_kind(assets, kind).any())

    def make(self, name: str) -> None:
        """Add a constraint that is on offer, in place of the model's own form of that limit."""
        component, _, attribute, side = name.split("-")
        assets = Assets(self.n, component)
        if attribute == assets.nominal:
            self._make_capacity_limit(assets, side)
        else:
            self._make_dispatch_limits(assets, attribute, side)

    def advice(self, name: str) -> str:
        """What to write instead of a name that the model lacks."""
        for pattern, remedy in _INSTEAD.items():
            if re.fullmatch(pattern, name):
                return remedy
        if match := _NAME.fullmatch(name):
            kind = "extendable" if match[2] == "ext" else "fixed"
            return f"It exists only if the network has such a limit on a {match[1]} that is {kind}"
        similar = get_close_matches(name, list(self.n.model.constraints), n=1)
        return (
            f"Write {similar[0]!r} if that is what you mean" if similar else "See `list(n.model.constraints)`"
        )

    def loosened_in_vain(self) -> Iterator[str]:
        """The constraints that the function has removed or widened, while the flow model's limit holds."""
        present = dict(self.n.model.constraints.items())
        for name, before in self._doubled.items():
            outward = 1 if name.endswith("upper") else -1
            now = present[name].rhs.to_numpy() if name in present else outward * np.inf
            if np.shape(now) in ((), before.shape) and (outward * (now - before.to_numpy()) > 0).any():
                yield name

    def release_capacities(self) -> None:
        """A solved capacity is clipped to its limits, and must not be where rows have taken those over."""
        present = dict(self.n.model.constraints.items())
        for component, side in self._capacity_limits:
            assets = Assets(self.n, component)
            column = f"{assets.nominal}_{'min' if side == 'lower' else 'max'}"
            limit, own = present.get(f"{component}-ext-{assets.nominal}-{side}"), assets.extendable
            if limit is None or not _is_bound(limit, own.sum()):
                assets.static.loc[own, column] = _NO_BOUND[side]
            else:
                assets.static.loc[own, column] = limit.rhs.fillna(_NO_BOUND[side]).to_numpy()

    def _make_capacity_limit(self, assets: Assets, side: str) -> None:
        self._capacity_limits.add((assets.component, side))
        capacity = self.n.model[f"{assets.component}-{assets.nominal}"]
        column = f"{assets.nominal}_{'min' if side == 'lower' else 'max'}"
        limit = assets.array(assets.static[column].to_numpy(float))[assets.extendable.to_numpy()]
        name = f"{assets.component}-ext-{assets.nominal}-{side}"
        self.n.model.add_constraints(1 * capacity, _SIGNS[side], limit, name, mask=np.isfinite(limit))
        bound = getattr(capacity, side)
        # A set capacity keeps its bounds, and so does one that the flow model has bounded more tightly.
        is_plain = (bound == limit) & (capacity.lower != capacity.upper)
        capacity.update(**{side: bound.where(~is_plain, _NO_BOUND[side])})

    def _make_dispatch_limits(self, assets: Assets, attribute: str, side: str) -> None:
        model, component = self.n.model, assets.component
        variable, own = model[f"{component}-{attribute}"], f"{component}-{attribute}-{side}"
        sign, source = _SHARES[attribute][side]
        share = np.broadcast_to(sign * assets.attribute(source), variable.shape)
        lhs, flows = variable.to_linexpr(), self.flows.get(component)
        is_doubled = self._keeps_own_limit(assets, own)
        if not is_doubled.all():
            if own in list(model.constraints):
                model.remove_constraints(own)
            variable.update(**{side: xr.full_like(variable.lower, _NO_BOUND[side])})
            if flows and f"{component}-loss" in model.variables:
                lhs = lhs + sign * model[f"{component}-loss"]
        for kind in ("fix", "ext"):
            if not (members := _of_kind(assets, kind)).any():
                continue
            name, only = f"{component}-{kind}-{attribute}-{side}", {"name": np.flatnonzero(members)}
            self.dispatch_limits.add(name)
            per_unit, terms = assets.array(share).isel(only), lhs.isel(only)
            if kind == "ext":
                terms, rhs = terms - per_unit * model[f"{component}-{assets.nominal}"], 0 * per_unit
            else:
                rhs = (per_unit * assets.array(assets.given_capacity).isel(only)).where(per_unit != 0, 0.0)
            with rows.of_kind(model, rows.SETTING):
                model.add_constraints(terms, _SIGNS[side], rhs, name, mask=np.isfinite(rhs))
            if is_doubled[members].any():
                self._doubled[name] = rhs.where(assets.array(is_doubled).isel(only))

    def _keeps_own_limit(self, assets: Assets, own: str) -> np.ndarray:
        """By component, whether its limit has a form that PyPSA's row cannot replace."""
        model, count = self.n.model, len(assets.static)
        if flows := self.flows.get(assets.component):
            return np.full(count, flows.nonlinear is not None or own not in list(model.constraints))
        if assets.component == "Link" and "Link-backward" in model.variables:
            return (model["Link-backward"].labels.to_numpy() >= 0).any(axis=0)
        return np.zeros(count, bool)


def _of_kind(assets: Assets, kind: str) -> np.ndarray:
    return assets.extendable.to_numpy() == (kind == "ext")


def _is_bound(limit: linopy.Constraint, count: int) -> bool:
    """Whether each row still holds its own capacity alone."""
    return limit.coeffs.shape == (count, 1) and bool((limit.coeffs.fillna(1) == 1).all())
