"""The linear flow models."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from flowassets.planning.formulation import rows
from flowassets.planning.formulation.flow_model import FlowModel, Flows

if TYPE_CHECKING:
    import linopy

    from flowassets.planning.formulation.assets import Branches, Values
    from flowassets.study import Scenario

# The tangents of an unlimited branch reach at most the flow at this angle.
WIDE_ANGLE = np.radians(30)


class Transport(FlowModel):
    """Any flow within the limits."""

    def add_flows(self, branches: Branches) -> Flows:
        return Flows(branches.limited_variable("s", -branches.max_loading, branches.max_loading))


class LossyTransport(FlowModel):
    """A flow in each direction, limited where it is sent, of which a share by length is lost."""

    has_losses = True
    needs_length = True

    def add_flows(self, branches: Branches) -> Flows:
        length_km = branches.static.length if branches.component == "Line" else 0.0
        lost = branches.array(length_km / 1000 * branches.scenario.losses.line_per_1000km).clip(max=1)
        forward = branches.limited_variable("forward", 0, branches.max_loading)
        backward = branches.limited_variable("backward", 0, branches.max_loading)
        return Flows(flow=(forward - backward) * (1 - lost / 2), loss=(forward + backward) * lost)


class Lossless(Transport):
    """The linearised power flow."""

    needs_reactance = True


class Lossy(Lossless):
    """Losses above tangents to r·p², spread evenly up to the largest flow that the branch could get."""

    has_losses = True
    needs_resistance = True

    def tangents(self, scenario: Scenario) -> int:
        return scenario.losses.tangents

    def add_flows(self, branches: Branches) -> Flows:
        r, max_flow = branches.attribute("r_pu_planned"), _max_flow(branches, branches.max_loading)
        loss = branches.variable("loss", 0, np.where(branches.unlimited & (r > 0), np.inf, r * max_flow**2))
        flow = branches.flow_with_loss(loss)
        _add_tangents(branches, "tangent", flow, loss, where=r > 0)
        return Flows(flow, loss)

    def describe_losses(self, branches: Branches) -> dict[str, Values]:
        return {
            "tangent_step_mw": _max_flow(branches, _peak_loading(branches))
            / branches.scenario.losses.tangents
        }


class CapacityAware(Lossy):
    """Losses above tangent planes to r₀P₀·p²/P, which is convex in the flow p and the capacity P."""

    def add_flows(self, branches: Branches) -> Flows:
        r_times_capacity = branches.r_times_capacity
        unlimited = branches.unlimited & (branches.attribute("r_pu_planned") > 0)
        most = np.where(unlimited, np.inf, r_times_capacity * branches.max_loading**2)
        loss = branches.limited_variable("loss", 0, most)
        flow = branches.flow_with_loss(loss)
        if unlimited.any():
            _add_tangents(branches, "tangent-unlimited", flow, loss, where=unlimited)
        for k in range(1, branches.scenario.losses.tangents + 1):
            loading = k * _loading_step(branches)
            for side, sign in (("forward", 1), ("backward", -1)):
                plane = [(1, loss), (-sign * 2 * r_times_capacity * loading, flow)]
                offset = -r_times_capacity * loading**2
                branches.limit(f"tangent-{k}-{side}", plane, ">=", offset, where=r_times_capacity > 0)
        return Flows(flow, loss)

    def describe_losses(self, branches: Branches) -> dict[str, Values]:
        static, of_unlimited = branches.static, super().describe_losses(branches)["tangent_step_mw"]
        return {
            "r_pu_planned": static.r_pu_built.where(np.isfinite(static.r_pu_built), static.r_pu_planned),
            "tangent_step_mw": np.where(
                branches.unlimited, of_unlimited, _loading_step(branches) * static.s_nom_opt
            ),
        }


def _add_tangents(
    branches: Branches, name: str, flow: linopy.Variable, loss: linopy.Variable, where: np.ndarray
) -> None:
    r, tangents = branches.attribute("r_pu_planned"), branches.scenario.losses.tangents
    max_flow = _max_flow(branches, branches.max_loading)
    for k in range(1, tangents + 1):
        p = k / tangents * max_flow
        for side, sign in (("forward", 1), ("backward", -1)):
            tangent = [(1, loss), (-sign * 2 * r * p, flow)]
            branches.constrain(f"{name}-{k}-{side}", tangent, ">=", -r * p**2, where, rows.CAPACITY)


def _max_flow(branches: Branches, loading: np.ndarray) -> np.ndarray:
    """The flow at the largest capacity. Without one: the system's peak load, or the flow at a wide angle."""
    flow = loading * np.where(branches.unlimited, 0.0, branches.max_capacity)
    if not branches.unlimited.any():
        return flow
    likely = np.minimum(WIDE_ANGLE / branches.static.x_pu_planned.abs(), branches.peak_load or np.inf)
    return np.where(branches.unlimited, likely.replace(np.inf, 0.0), flow)


def _loading_step(branches: Branches) -> np.ndarray | float:
    """Planes span the scenario's loading, not a line's own, so that no idle limit of a line moves them."""
    scenario = branches.scenario
    span = scenario.max_loading if branches.component == "Line" else _peak_loading(branches)
    return span / (scenario.losses.tangents + 0.5)


def _peak_loading(branches: Branches) -> np.ndarray:
    return np.atleast_2d(branches.max_loading).max(axis=0)
