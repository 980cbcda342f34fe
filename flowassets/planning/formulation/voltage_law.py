"""Kirchhoff's voltage law: around each cycle, the drops in angle add up to zero."""

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.adapters import pypsa_internals
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets, Expression
from flowassets.planning.formulation.cycles import cycle_basis
from flowassets.planning.formulation.flow_model import Flows


def add_voltage_law(n: pypsa.Network, flows: dict[str, Flows], *, angles_are_limited: bool) -> None:
    """Add the law, and the network's own angle limits unless the flow model has seen to that."""
    if not flows:
        return
    pypsa_internals.add_phase_shifts(n)
    columns = ["bus0", "bus1", "x_pu_planned"]
    branches = pd.concat({component: n.c[component].static[columns] for component in flows})
    cycles = _scaled_cycles(n.buses.index, branches)
    drops = []
    for component, of_branches in flows.items():
        assets = Assets(n, component)
        with rows.of_kind(n.model, rows.ANGLE_LIMIT):
            _limit_angle(assets, of_branches, angles_are_limited)
        if cycles.size:
            own = cycles[branches.index.get_level_values(0) == component]
            coords = {"name": assets.coords[1], "cycle": np.arange(cycles.shape[1])}
            drops.append(
                _angle_drop(assets, of_branches.angle_over_reactance) @ xr.DataArray(own, coords=coords)
            )
    if drops:
        with rows.of_kind(n.model, rows.VOLTAGE_LAW):
            n.model.add_constraints(linopy.merge(drops), "=", 0, name="Kirchhoff-Voltage-Law")


def _scaled_cycles(buses: pd.Index, branches: pd.DataFrame) -> np.ndarray:
    """The cycles of the closed branches, each scaled so that its row is in MW on its weakest branch."""
    closed = np.isfinite(branches.x_pu_planned).to_numpy()
    ends = (buses.get_indexer(branches[bus][closed]).tolist() for bus in ("bus0", "bus1"))
    reactance = np.abs(branches.x_pu_planned.to_numpy()[closed])
    basis = cycle_basis(list(zip(*ends, strict=True)), _tiers(reactance)).toarray()
    largest = np.abs(basis * reactance[:, None]).max(axis=0, initial=0)
    cycles = np.zeros((len(branches), np.count_nonzero(largest)))
    cycles[closed] = basis[:, largest > 0] / largest[largest > 0]
    return cycles


def _tiers(reactance: np.ndarray) -> list[int]:
    """Group reactances by factors of a hundred.

    A row holds only as exactly as its weakest branch allows, so strong branches need cycles of their own.
    """
    positive = reactance[reactance > 0]
    if not len(positive):
        return [0] * len(reactance)
    decades = np.log10(reactance.clip(min=positive.min()) / np.median(positive))
    return np.round(decades / 2).astype(int).tolist()


def _angle_drop(branches: Assets, flow: Expression) -> linopy.LinearExpression:
    drop = flow * branches.array(branches.static.x_pu_planned.replace(np.inf, 0.0))
    if branches.component != "Transformer":
        return drop
    shift = branches.array(branches.attribute("phase_shift"))
    if "Transformer-phase_shift" in branches.n.model.variables:
        chosen = branches.n.model["Transformer-phase_shift"].to_linexpr()
        is_chosen = branches.array(branches.static.phase_shift_min < branches.static.phase_shift_max)
        shift = chosen.reindex(name=shift.indexes["name"]).fillna(0) + shift.where(~is_chosen, 0.0)
    return drop + shift * (np.pi / 180)


def _limit_angle(branches: Assets, flows: Flows, already_limited: bool) -> None:
    static, reactance = branches.static, branches.static.x_pu_planned.abs()
    on_ac = static.bus0.map(branches.n.buses.carrier) != "DC"
    least, most = electrical.angle_limits(branches.n, branches.component)
    limited = np.isfinite(most) & on_ac & reactance.between(0, np.inf, "neither")
    if already_limited:  # but for a phase shift that is yet to be chosen
        limited &= static.get("phase_shift_min", 0) < static.get("phase_shift_max", 0)
    if limited.any():
        per_radian = branches.array((1 / reactance).where(limited, 0.0))
        in_mw, where = _angle_drop(branches, flows.angle_over_reactance) * per_radian, branches.array(limited)
        for side, sign, degrees in (("lower", ">=", least), ("upper", "<=", most)):
            bound = branches.array(np.where(limited, np.radians(degrees), 0.0)) * per_radian
            branches.n.model.add_constraints(
                in_mw, sign, bound, f"{branches.component}-v_ang-{side}", mask=where
            )
