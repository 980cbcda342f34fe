"""Branches where voltages are to be found. Each has its own flow, reactive flow and squared voltage."""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.planning.flow_models.ac import jet
from flowassets.planning.flow_models.ac.branches import SIDES, ClosedBranches
from flowassets.planning.flow_models.ac.free_equations import FreeEquations
from flowassets.planning.flow_models.ac.jet import Jet
from flowassets.planning.flow_models.ac.magnitudes import is_free, voltage_unit
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Branches, Terms
from flowassets.planning.formulation.flow_model import Flows

# A line delivers the most when the voltage across it is as large as that at its end. Beyond, it collapses.
MAX_DROP = 0.95
# The equations are evaluated within ranges so wide that the true limits bind first.
W_RANGE = 0.96
RATING_RANGE, IMPEDANCE_RANGE = 1.1, 1.3  # of the flows, as a multiple of the rating and of 1/|z|
LEAST_RANGE, MOST_RANGE_MW = 1e-6, 1e7
LEAST_CAPACITY_MW = 1e-9
BLOCKS_IN_CACHE = 2000


def add_flows(branches: ClosedBranches) -> Flows:
    """All variables are in MW or Mvar, or scaled to their size."""
    assets, closed = branches.branches, branches.closed
    is_planned, unit = assets.scenario.voltage.optimize, voltage_unit(assets.n)
    names = ("loss", "linear_flow", "q0", "q1", "w0", "w1", *(("s0", "s1") if is_planned else ("drop",)))
    flow, reactive, w = map(branches.variable, ("s", "q", "w"))
    own = {name: branches.variable(name) for name in names}
    equations = FreeEquations.of(branches.table)

    active_range, reactive_range = _ranges(branches, equations, is_planned)
    for (side, sign), direction in zip(SIDES.items(), (-1, 1), strict=True):
        branches.limit(f"s_range-{side}", [(1, flow)], sign, direction * active_range)
        branches.limit(f"q_range-{side}", [(1, reactive)], sign, direction * reactive_range)
        assets.constrain(f"w_range-{side}", [(1, w)], sign, direction * W_RANGE * unit, closed, rows.CAPACITY)
    _limit_angle(branches, own["linear_flow"], equations.is_ac)
    if is_planned:
        for name in ("s0", "s1"):
            branches.limit(f"{name}-upper", [(1, own[name])], "<=", branches.max_loading**2)
    else:
        branches.limit("s-lower", [(1, flow), (-1, own["loss"])], ">=", -branches.max_loading)
        branches.limit("s-upper", [(1, flow), (1, own["loss"])], "<=", branches.max_loading)
        for end, tap in enumerate((equations.tap0, equations.tap1)):
            share, where = (MAX_DROP / tap) ** 2, closed & is_free(assets.n)[branches.ends[end]]
            terms: Terms = [(1.0, own["drop"]), (-share, own[f"w{end}"])]
            assets.constrain(f"collapse{end}", terms, "<=", share * unit, where, rows.CAPACITY)

    evaluate = _Functions(
        names, equations.only(closed), branches.fixed_capacity[closed], branches.reactance[closed], unit
    )
    arguments = {"s_range": flow, "q_range": reactive, "w_range": w}
    term = branches.term(arguments, list(own.values()), evaluate)
    return Flows(flow, own["loss"], own["linear_flow"], term, [(0.5, own["q0"]), (-0.5, own["q1"])])


def read_solution(branches: Branches) -> None:
    """Write the reactive flows, and add the duals of the limits that are not on the flow itself."""
    n, component, series = branches.n, branches.component, branches.n.c[branches.component].dynamic

    def dual(name: str) -> np.ndarray | float:
        name = f"{component}-{name}"
        return (
            np.nan_to_num(n.model.constraints[name].dual.to_numpy()) if name in n.model.constraints else 0.0
        )

    def value(name: str) -> np.ndarray:
        return np.nan_to_num(n.model[f"{component}-{name}"].solution.to_numpy())

    for name in ("q0", "q1"):
        series[name] = pd.DataFrame(value(name), n.snapshots, branches.static.index)
    planned = branches.static.x_pu_planned.replace([0.0, np.inf], 1.0).to_numpy()
    built = electrical.branch_table(n).drop_factor.loc[component].to_numpy()
    angle_per_mw = built / planned / np.cos(value("linear_flow") * planned)
    apparent = 2 * np.nan_to_num(branches.max_loading, posinf=0.0) * (dual("s0-upper") + dual("s1-upper"))
    angle = (dual("angle-upper") + dual("angle-lower")) * angle_per_mw
    series["mu_upper"] += np.minimum(angle, 0) + apparent * (value("s") >= 0)
    series["mu_lower"] += np.maximum(angle, 0) - apparent * (value("s") < 0)


def _ranges(branches: ClosedBranches, equations: FreeEquations, is_planned: bool) -> list[np.ndarray]:
    """Of the active and the reactive flow, in multiples of the capacity."""
    most = MOST_RANGE_MW / branches.table.capacity.to_numpy()
    physical = np.minimum(IMPEDANCE_RANGE / np.hypot(equations.r, equations.x), most)
    rated = RATING_RANGE * branches.max_loading + np.hypot(equations.g, equations.b) + LEAST_RANGE
    active = np.minimum(rated, physical)
    return [active, active if is_planned else physical]


def _limit_angle(branches: ClosedBranches, linear_flow: linopy.Variable, is_ac: np.ndarray) -> None:
    where = branches.closed & is_ac & (branches.table.x != 0).to_numpy()
    size = np.where(where, abs(branches.reactance), 1.0)
    for (side, sign), limit in zip(SIDES.items(), branches.angle_limits(), strict=True):
        terms = [(np.sign(branches.reactance), linear_flow)]
        branches.branches.constrain(f"angle-{side}", terms, sign, limit / size, where, rows.ANGLE_LIMIT)


@dataclass(frozen=True)
class _Functions:
    """The dependent variables of these `names`. s0 and s1 are squared apparent powers over the capacity."""

    names: tuple[str, ...]
    equations: FreeEquations
    fixed_capacity: np.ndarray
    reactance: np.ndarray
    unit: float

    def __call__(self, arguments: np.ndarray, chosen_capacity: np.ndarray) -> np.ndarray:
        inputs = np.vstack([arguments, chosen_capacity]).reshape(jet.INPUTS, -1, len(self.reactance))
        inputs[-1] = (inputs[-1] + self.fixed_capacity).clip(min=LEAST_CAPACITY_MW)
        out = np.empty((len(self.names), jet.SIZE, *inputs.shape[1:]))
        step = max(BLOCKS_IN_CACHE // len(self.reactance), 1)
        for first in range(0, inputs.shape[1], step):
            snapshots = slice(first, first + step)
            functions = self._functions(*Jet.inputs(*inputs[:, snapshots]))
            for own, name in zip(out, self.names, strict=True):
                own[:, snapshots] = functions[name].parts
        return out.reshape(len(out), jet.SIZE, -1)

    def _functions(self, flow: Jet, reactive: Jet, w: Jet, capacity: Jet) -> dict[str, Jet]:
        f = self.equations.evaluate(flow, reactive, w * (1 / self.unit) + 1.0, capacity)
        f["linear_flow"], f["drop"] = f["angle"] * (1 / self.reactance), f["drop"] * self.unit
        for end, sign in enumerate((1.0, -1.0)):
            f[f"w{end}"] = (f[f"w{end}"] + -1.0) * self.unit
            if f"s{end}" in self.names:
                active = f["loss"] * 0.5 + flow * sign
                f[f"s{end}"] = (active.squared() + f[f"q{end}"].squared()) * capacity.inverse()
        return f
