"""Why a solve gave no plan."""

import logging
from collections.abc import Iterator

import numpy as np
import pypsa
from pypsa.descriptors import nominal_attrs

from flowassets import electrical
from flowassets.planning.assets import Assets
from flowassets.planning.errors import PlanningError
from flowassets.planning.infeasibility import find_causes
from flowassets.solver import Status
from flowassets.study import Scenario

logger = logging.getLogger(__name__)

NUMERICAL_REMEDY = "Look for extreme costs or impedances, raise solver.tolerance, or try another solver"


def explain(status: Status, n: pypsa.Network, scenario: Scenario, *, grid_fixed: bool) -> PlanningError:
    """The error for a network whose model ended with `status`, with its cause."""
    if status is Status.TIME_LIMIT:
        remedy = "Raise solver.time_limit_s, or use fewer clusters or snapshots"
        return PlanningError(status, f"The solver reached its time limit before the optimum. {remedy}.")
    if status is Status.STALLED:
        return PlanningError(status, f"The solver stalled before the optimum. {NUMERICAL_REMEDY}.")
    if status is Status.UNBOUNDED:
        return _unbounded(n)
    logger.info("There is no plan. An elastic solve looks for the cause.")
    causes = find_causes(n, scenario)
    if causes is None:
        causes = [
            "The elastic solve that looks for the cause did not finish. Try fewer clusters or snapshots."
        ]
    elif causes:
        status = Status.INFEASIBLE
    elif status is Status.INFEASIBLE:
        causes = [f"An elastic solve meets all its linear constraints, though. {NUMERICAL_REMEDY}."]
    else:
        return _unbounded(n)
    if grid_fixed:
        causes.append("The grid was fixed, with impedances as built: a higher iteration.max_solves may help.")
    return PlanningError(status, " ".join([f"The problem is {status.replace('_', ' ')}.", *causes]))


def _unbounded(n: pypsa.Network) -> PlanningError:
    cause = "; or ".join(_endless_gains(n)) or "a loop of links or storage that earns money without limit"
    return PlanningError(Status.UNBOUNDED, f"The problem is unbounded. Likely cause: {cause}.")


def _endless_gains(n: pypsa.Network) -> Iterator[str]:
    for component, nominal in nominal_attrs.items():
        assets = Assets(n, component)
        paid_to_run = (electrical.series(n, component, "marginal_cost") < 0).any(axis=0)
        earns = (assets.static.capital_cost < 0) | paid_to_run
        names = assets.static.index[earns & np.isinf(assets.max_capacity)]
        if len(names):
            yield f"the {component} {names[0]!r} has a negative cost and no potential; set its {nominal}_max"
