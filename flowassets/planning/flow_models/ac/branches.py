"""The variables and rows of branches under AC physics, and the nonlinear term that ties them together."""

from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.admittances import branch_admittances, shunt_admittances
from flowassets.electrical.branches import LEAST_BUILT_SHARE
from flowassets.planning.flow_models.ac.equations import BranchEquations
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets, Terms
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.study.problems import InputError, Problem, first_few

# A branch's angle has no meaning at zero capacity. This is below what counts as built.
LEAST_CAPACITY_SHARE = LEAST_BUILT_SHARE / 2
SIDES = {"lower": ">=", "upper": "<="}


def add_branches(
    branches: Assets, max_angle_deg: float | None
) -> tuple[linopy.Variable, linopy.Variable, linopy.Variable, NonlinearTerm | None]:
    """Add the flow, the loss, and the angle over the planned reactance, which like the others is in MW."""
    n, static, component = branches.n, branches.static, branches.component
    closed = np.isfinite(static.x_pu_planned.to_numpy())
    flow, loss, linear_flow = (branches.variable(name, where=closed) for name in ("s", "loss", "linear_flow"))

    table = electrical.branch_table(n, capacity=None).loc[component]
    table["capacity"] = table.capacity.replace(np.inf, 1.0)  # an unlimited branch's loading is its flow
    ends = (voltages(n)[:, n.buses.index.get_indexer(table[bus])] for bus in ("bus0", "bus1"))
    equations = BranchEquations.of(table, *ends)
    max_loading = np.where(np.isinf(branches.max_capacity), np.inf, branches.attribute("s_max_pu"))
    limits = equations.loading_limits(max_loading, *_angle_limits(branches, max_angle_deg))

    if branches.extendable.any():
        _bound_capacity(branches, table.rating, closed)
    capacity, given = branches.capacity, branches.given_capacity
    fixed = np.where(branches.chosen, 0.0, np.where(np.isinf(given), 1.0, given))
    for (side, sign), limit in zip(SIDES.items(), limits, strict=True):
        terms: Terms = [(1, flow)] if capacity is None else [(1, flow), (-limit, capacity)]
        branches.constrain(f"s-{side}", terms, sign, limit * fixed, closed, rows.CAPACITY)
    if not closed.any():
        return flow, loss, linear_flow, None

    def blocks(labels: np.ndarray | int) -> np.ndarray:
        return np.broadcast_to(labels, flow.shape)[:, closed].ravel()

    # A branch without impedance has no angle to speak of, and no part in the voltage law's rows.
    reactance = static.x_pu_planned.where(static.x_pu_planned != 0, 1.0).to_numpy()
    term = NonlinearTerm(
        arguments=blocks(flow.labels.to_numpy())[None],
        linking=blocks(_labels(capacity, static.index)),
        limits=np.array([[_row_labels(n.model.constraints[f"{component}-s-{side}"]) for side in SIDES]]),
        dependents=np.array([blocks(variable.labels.to_numpy()) for variable in (loss, linear_flow)]),
        evaluate=_LossAndLinearFlow(equations.only(closed), fixed[closed], reactance[closed]),
    )
    return flow, loss, linear_flow, term


def require_reactance(n: pypsa.Network) -> None:
    """Refuse AC branches of resistance alone. Voltage magnitudes set their flow, and are not planned."""
    table = electrical.branch_table(n, capacity=None)
    resistive = table.index[~table.is_dc & (table.x == 0) & (table.r != 0)].get_level_values("name")
    if len(resistive):
        cause = f"the flow model ac needs the reactance x, which is zero on {first_few(resistive)}"
        remedy = "Give x, or choose other flow models"
        raise InputError([Problem(n.name or "network", "lines and transformers", cause, remedy)])


def open_those_without_capacity(n: pypsa.Network) -> None:
    for component in electrical.BRANCHES:
        branches = Assets(n, component)
        ruled_out = (branches.max_capacity == 0) | branches.extendable & (branches.static.s_nom_set == 0)
        branches.static.loc[ruled_out, "x_pu_planned"] = np.inf


def flow_errors(n: pypsa.Network) -> np.ndarray:
    """How far the power at each branch end is from what the buses' complex voltages drive through it."""
    branches = electrical.branch_table(n)
    voltage = voltages(n) * np.exp(1j * electrical.series(n, "Bus", "v_ang"))
    v0, v1 = (voltage[:, n.buses.index.get_indexer(branches[bus])] for bus in ("bus0", "bus1"))
    v1 = v1 * np.exp(1j * electrical.phase_shifts(n))
    own0, own1, mutual = branch_admittances(branches).T
    driven = v0 * (own0 * v0 + mutual * v1).conj(), v1 * (own1 * v1 + mutual * v0).conj()
    errors = [abs(power.real - electrical.branch_series(n, f"p{end}")) for end, power in enumerate(driven)]
    # The angles hold no voltage drop of a DC line, and are too coarse for a branch without impedance.
    by_angle = ~branches.is_open & ~branches.is_dc & (branches.x != 0)
    return np.where(by_angle, np.maximum(*errors), 0.0)


def voltages(n: pypsa.Network) -> np.ndarray:
    """The buses' voltage magnitudes by snapshot; a single row where all hold 1 pu."""
    given = n.buses_t.v_mag_pu
    return (
        np.ones((1, len(n.buses)))
        if given.empty
        else given.reindex(columns=n.buses.index, fill_value=1.0).to_numpy()
    )


def shunt_losses(n: pypsa.Network) -> np.ndarray:
    """What shunt conductances draw from each bus, in MW."""
    return np.broadcast_to(shunt_admittances(n).real * voltages(n) ** 2, (len(n.snapshots), len(n.buses)))


@dataclass(frozen=True)
class _LossAndLinearFlow:
    equations: BranchEquations
    fixed_capacity: np.ndarray
    reactance: np.ndarray

    def __call__(self, flow: np.ndarray, chosen_capacity: np.ndarray) -> np.ndarray:
        shape = -1, len(self.reactance)
        values = self.equations.evaluate(
            flow.reshape(shape), chosen_capacity.reshape(shape) + self.fixed_capacity
        )
        values[1] /= self.reactance
        return values.reshape(2, 6, -1)


def _bound_capacity(branches: Assets, rating: pd.Series, closed: np.ndarray) -> None:
    """Keep the capacity off zero where a branch is closed and at its minimum where it is open."""
    capacity = branches.n.model[f"{branches.component}-s_nom"]
    least, is_closed = (
        branches.array(values).sel(name=capacity.indexes["name"])
        for values in (LEAST_CAPACITY_SHARE * rating.to_numpy() * closed, closed)
    )
    upper = capacity.upper.where(is_closed, capacity.lower)
    capacity.update(lower=np.maximum(capacity.lower, np.minimum(least, upper)), upper=upper)


def _labels(capacity: linopy.Variable | None, names: pd.Index) -> np.ndarray | int:
    return -1 if capacity is None else capacity.labels.to_pandas().reindex(names, fill_value=-1).to_numpy()


def _row_labels(constraint: linopy.CSRConstraint) -> np.ndarray:
    return (constraint.range[0] + constraint.active_positions).astype(np.int32)


def _angle_limits(branches: Assets, max_angle_deg: float | None) -> tuple[np.ndarray, np.ndarray]:
    """In radians, and less the phase shift. The voltage law limits a branch whose shift is chosen."""
    static = branches.static
    limit = static.v_ang_max.fillna(np.inf).to_numpy(float)
    if branches.component == "Line":
        limit, shift = np.minimum(limit, max_angle_deg or np.inf), np.zeros(len(limit))
    else:
        limit = np.where(static.phase_shift_min < static.phase_shift_max, np.inf, limit)
        shift = branches.attribute("phase_shift")
    return np.radians(-limit - shift), np.radians(limit - shift)
