"""Why a solve gave no plan."""

import logging
from collections.abc import Iterator

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.planning.diagnosis.charging import limits_below_charging
from flowassets.planning.diagnosis.infeasibility import find_causes
from flowassets.planning.diagnosis.ties import among_blocks
from flowassets.planning.errors import PlanningError
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.model import Formulation
from flowassets.planning.horizon.joint import Joint
from flowassets.solver import Status
from flowassets.study import Scenario

logger = logging.getLogger(__name__)

NUMERICAL_REMEDY = "Look for extreme costs or impedances, raise solver.tolerance, or try another solver"


def explain(status: Status, joint: Joint, scenario: Scenario, *, grid_fixed: bool) -> PlanningError:
    """The error for a problem whose solve ended with `status`, with its cause."""
    formulation = joint.formulations[-1]
    if status is Status.TIME_LIMIT:
        remedy = "Raise solver.time_limit_s, or use fewer clusters or snapshots"
        return PlanningError(status, f"The solver reached its time limit before the optimum. {remedy}.")
    if status is Status.UNBOUNDED:
        return _unbounded(formulation.n)
    # A nonlinear program has no certificate of infeasibility, so its solver stalls instead.
    if status is Status.STALLED and not formulation.nonlinear:
        return PlanningError(status, f"The solver stalled before the optimum. {NUMERICAL_REMEDY}.")
    logger.info("There is no plan. An elastic solve looks for the cause.")
    causes = find_causes(formulation, scenario) if joint.stacked is None else among_blocks(joint, scenario)
    if causes is None and formulation.nonlinear:
        blocks = (block.n for block in joint.formulations)
        causes = [cause for n in blocks for cause in limits_below_charging(n, scenario.voltage)][:1] or None
    if not causes:
        return _without_cause(status, formulation, searched=causes is not None)
    if grid_fixed:
        causes.append("The grid was fixed, with impedances as built: a higher iteration.max_solves may help.")
    verdict = "locally infeasible under AC physics" if formulation.nonlinear else "infeasible"
    return PlanningError(Status.INFEASIBLE, " ".join([f"The problem is {verdict}.", *causes]))


def _without_cause(status: Status, formulation: Formulation, *, searched: bool) -> PlanningError:
    if formulation.nonlinear:
        remedy = "Run a linear flow model to see whether there is any plan"
        return PlanningError(status, f"The solver found no plan under AC physics, nor the cause. {remedy}.")
    if not searched:
        cause = "The elastic solve that looks for the cause did not finish. Try fewer clusters or snapshots"
        return PlanningError(status, f"The problem is {status.replace('_', ' ')}. {cause}.")
    if status is Status.INFEASIBLE:
        return PlanningError(status, f"The problem is infeasible, but by round-off only. {NUMERICAL_REMEDY}.")
    return _unbounded(formulation.n)


def _unbounded(n: pypsa.Network) -> PlanningError:
    cause = "; or ".join(_endless_gains(n)) or "a loop of links or storage that earns money without limit"
    return PlanningError(Status.UNBOUNDED, f"The problem is unbounded. Likely cause: {cause}.")


def _endless_gains(n: pypsa.Network) -> Iterator[str]:
    for component, nominal in NOMINAL.items():
        assets = Assets(n, component)
        price, least = (electrical.series(n, component, name) for name in ("marginal_cost", "p_min_pu"))
        paid_to_run = (price < 0) | (price > 0) & (least < 0) & (component != "StorageUnit")
        earns = (assets.static.capital_cost < 0) | paid_to_run.any(axis=0)
        names = assets.static.index[earns & np.isinf(assets.max_capacity)]
        if len(names):
            yield f"the {component} {names[0]!r} has a negative cost and no potential; set its {nominal}_max"
