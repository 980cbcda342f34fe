"""Branches where every bus holds its voltage. All then follows from a branch's flow and its capacity."""

from dataclasses import dataclass

import numpy as np

from flowassets.planning.flow_models.ac.branches import SIDES, ClosedBranches
from flowassets.planning.flow_models.ac.held_equations import HeldEquations
from flowassets.planning.flow_models.ac.magnitudes import magnitudes
from flowassets.planning.formulation.flow_model import Flows


def add_flows(branches: ClosedBranches) -> Flows:
    """Add the flow, the loss, and the angle over the planned reactance, which like the others is in MW."""
    flow, loss, linear_flow = map(branches.variable, ("s", "loss", "linear_flow"))
    voltage, closed = magnitudes(branches.branches.n), branches.closed
    equations = HeldEquations.of(branches.table, *(voltage[:, end] for end in branches.ends))
    limits = equations.loading_limits(branches.max_loading, *branches.angle_limits())
    for (side, sign), limit in zip(SIDES.items(), limits, strict=True):
        branches.limit(f"s-{side}", [(1, flow)], sign, limit)
    evaluate = _LossAndLinearFlow(
        equations.only(closed), branches.fixed_capacity[closed], branches.reactance[closed]
    )
    return Flows(flow, loss, linear_flow, branches.term({"s": flow}, [loss, linear_flow], evaluate))


@dataclass(frozen=True)
class _LossAndLinearFlow:
    equations: HeldEquations
    fixed_capacity: np.ndarray
    reactance: np.ndarray

    def __call__(self, flow: np.ndarray, chosen_capacity: np.ndarray) -> np.ndarray:
        shape = -1, len(self.reactance)
        values = self.equations.evaluate(
            flow.reshape(shape), chosen_capacity.reshape(shape) + self.fixed_capacity
        )
        values[1] /= self.reactance
        return values.reshape(2, 6, -1)
