"""Why a solve gave no plan."""

from collections.abc import Iterator

import linopy
import numpy as np
import pypsa
from pypsa.descriptors import nominal_attrs

from flowassets import electrical
from flowassets.planning.assets import Assets
from flowassets.solver import Status
from flowassets.study import Scenario

LIMIT_NAMES = {
    "primary_energy": "CO2 cap",
    "transmission_volume_expansion_limit": "transmission volume limit",
    "transmission_expansion_cost_limit": "transmission cost limit",
    "tech_capacity_expansion_limit": "limit on a technology's potential",
    "operational_limit": "operational limit",
}


class PlanningError(RuntimeError):
    """A solve that did not end in a proven optimum."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return self.args[1]


def explain(status: Status, n: pypsa.Network, scenario: Scenario, *, grid_fixed: bool) -> PlanningError:
    """The error for a network whose model ended with `status`, with the likely cause."""
    if status is Status.TIME_LIMIT:
        mend = "Raise solver.time_limit_s, or use fewer clusters or snapshots"
        return PlanningError(status, f"The solver reached its time limit before the optimum. {mend}.")
    if status is Status.STALLED:
        mend = "Look for extreme costs or impedances, raise solver.tolerance, or try another solver"
        return PlanningError(status, f"The solver stalled before the optimum. {mend}.")
    causes = [] if status is Status.INFEASIBLE else list(_endless_gains(n))
    if status is not Status.UNBOUNDED:
        causes = [*_unreachable_limits(n), *_shortage(n, scenario)] or causes
        causes = causes or list(_suspects(n, scenario, grid_fixed))
    cause = "; or ".join(causes) or "a loop of links or storage that earns money without limit"
    return PlanningError(status, f"The problem is {status.replace('_', ' ')}. Likely cause: {cause}.")


def _limits(n: pypsa.Network) -> Iterator[tuple[str, linopy.Constraint]]:
    for name, limit in n.global_constraints.iterrows():
        if f"GlobalConstraint-{name}" in n.model.constraints:
            kind = LIMIT_NAMES.get(limit.type, "global constraint")
            yield (
                f"the {kind} {name!r} ({limit.constant:.6g})",
                n.model.constraints[f"GlobalConstraint-{name}"],
            )


def _unreachable_limits(n: pypsa.Network) -> Iterator[str]:
    """Global constraints that no values within the variables' bounds can meet."""
    for description, sparse_limit in _limits(n):
        lower, upper = _bounds(n.model)
        limit = sparse_limit.mutable()
        labels, coefficients = limit.vars.to_numpy(), limit.coeffs.to_numpy()
        used = (labels >= 0) & (coefficients != 0)
        ends = coefficients[used] * np.stack([lower[labels[used]], upper[labels[used]]])
        sign, constant = limit.sign.item(), limit.rhs.item()
        if sign != ">=" and (excess := ends.min(axis=0).sum() - constant) > 0:
            yield f"{description} is {excess:.6g} below what existing or must-run assets need; raise it"
        if sign != "<=" and (lack := constant - ends.max(axis=0).sum()) > 0:
            yield f"{description} is {lack:.6g} above what the potentials allow; lower it"


def _bounds(model: linopy.Model) -> np.ndarray:
    """The lower and upper bounds by variable label."""
    bounds = np.zeros((2, model.shape[1]))
    for _, variable in model.variables.items():
        present = variable.labels.to_numpy() >= 0
        for side, bound in zip(bounds, (variable.lower, variable.upper), strict=True):
            side[variable.labels.to_numpy()[present]] = bound.transpose(*variable.dims).to_numpy()[present]
    return bounds


def _shortage(n: pypsa.Network, scenario: Scenario) -> Iterator[str]:
    """The worst snapshot in which all that could be built falls short of the load."""
    if scenario.shedding.enabled or not n.stores.empty:
        return
    lack = electrical.load(n).sum(axis=1)
    for component in ("Generator", "StorageUnit"):
        assets = Assets(n, component)
        available = electrical.series(n, component, "p_max_pu")
        potential = (assets.max_capacity * assets.static.sign.clip(lower=0)).fillna(0).to_numpy()
        lack -= (available * np.where(available > 0, potential, 0)).sum(axis=1)
    if lack.max() > 0:
        yield (
            f"the potentials (p_nom_max) fall {lack.max():.6g} MW short of the load at "
            f"{n.snapshots[lack.argmax()]}; raise them or enable shedding"
        )


def _suspects(n: pypsa.Network, scenario: Scenario, grid_fixed: bool) -> Iterator[str]:
    if grid_fixed:
        yield "the fixed grid cannot carry the flows under its own impedances; raise iteration.max_solves"
    for description, _ in _limits(n):
        yield f"{description} is too tight"
    if not scenario.shedding.enabled:
        yield "the potentials of generation or transmission are too small; enable shedding to see where"
    yield "forced dispatch (p_min_pu, p_set, a negative load or a set storage level) has nowhere to go"


def _endless_gains(n: pypsa.Network) -> Iterator[str]:
    for component, nominal in nominal_attrs.items():
        assets = Assets(n, component)
        earns = (assets.static.capital_cost < 0) | (electrical.series(n, component, "marginal_cost") < 0).any(
            0
        )
        names = assets.static.index[earns & np.isinf(assets.max_capacity)]
        if len(names):
            yield f"the {component} {names[0]!r} has a negative cost and no potential; set its {nominal}_max"
