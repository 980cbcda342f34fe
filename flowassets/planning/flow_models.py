"""The flow models. Each gives lines and transformers a flow, a loss and limits.

Whether a stored plan is current depends on its model's traits, so this module must import quickly.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from flowassets.planning.registry import FLOW_MODELS as FLOW_MODELS

if TYPE_CHECKING:
    import linopy

    from flowassets.planning.assets import Branches, Expression, Values
    from flowassets.solver.nonlinear import NonlinearTerm

# The tangents of an unlimited branch reach at most the flow at this angle.
WIDE_ANGLE = np.radians(30)


@dataclass(frozen=True)
class Flows:
    """Mid-line flow from bus0 to bus1, and the loss, of which each end bears half. Both in MW."""

    flow: Expression
    loss: Expression | None = None
    linear_flow: Expression | None = None
    """The angle over the planned reactance, where that is not the flow itself."""
    nonlinear: NonlinearTerm | None = None

    @property
    def angle_over_reactance(self) -> Expression:
        return self.flow if self.linear_flow is None else self.linear_flow


@dataclass(frozen=True)
class FlowModel:
    """A way to represent power flow. One that `repeats` another lets impedances follow capacities."""

    name: str
    repeats: str | None = None
    twin: str | None = field(default=None, kw_only=True, repr=False, compare=False)
    """The first release's name for `repeats`."""

    needs_reactance: ClassVar[bool] = False
    """Whether flows obey the voltage law."""
    has_losses: ClassVar[bool] = False
    """Whether lines and HVDC links lose power."""
    needs_resistance: ClassVar[bool] = False
    needs_length: ClassVar[bool] = False
    nonlinear: ClassVar[bool] = False
    """Whether flows obey the AC equations, which only the barrier can solve."""

    def __post_init__(self) -> None:
        first = self.repeats or self.twin
        for name in ("repeats", "twin"):
            object.__setattr__(self, name, first)

    @property
    def iterative(self) -> bool:
        return self.repeats is not None

    def add_flows(self, branches: Branches) -> Flows:
        """Add the variables and constraints of `branches`. The balance and the voltage law follow."""
        raise NotImplementedError

    def describe_losses(self, branches: Branches) -> dict[str, Values]:
        """Columns for the solved branches that say where the loss parabola and its tangents lie."""
        return {"tangent_step_mw": np.nan}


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


class AC(FlowModel):
    """The AC power flow at given voltage magnitudes, with impedances that follow the capacity."""

    needs_reactance = has_losses = needs_resistance = nonlinear = True

    def add_flows(self, branches: Branches) -> Flows:
        from flowassets.planning.ac.formulation import add_branches

        return Flows(*add_branches(branches, branches.scenario.grid.max_angle_deg))

    def describe_losses(self, branches: Branches) -> dict[str, Values]:
        static = branches.static
        return {
            "r_pu_planned": static.r_pu_built,
            "x_pu_planned": static.x_pu_built,
            "tangent_step_mw": np.nan,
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
            branches.constrain(f"{name}-{k}-{side}", tangent, ">=", -r * p**2, where=where)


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
    span = scenario.grid.max_loading if branches.component == "Line" else _peak_loading(branches)
    return span / (scenario.losses.tangents + 0.5)


def _peak_loading(branches: Branches) -> np.ndarray:
    return np.atleast_2d(branches.max_loading).max(axis=0)


BUILT_IN = {
    model.name: model
    for model in (
        Transport("transport"),
        LossyTransport("lossy_transport"),
        Lossless("lossless"),
        Lossless("iterative_lossless", repeats="lossless"),
        Lossy("lossy"),
        Lossy("iterative_lossy", repeats="lossy"),
        CapacityAware("capacity_aware"),
        CapacityAware("iterative_capacity_aware", repeats="capacity_aware"),
        AC("ac"),
    )
}
