"""Test a plan by solving again with its capacities: completed where it falls short, or operated as it is."""

import pypsa

from flowassets import solver
from flowassets.planning.errors import PlanningError
from flowassets.planning.flow_models import FLOW_MODELS
from flowassets.planning.formulation.built import Built
from flowassets.planning.formulation.capacities import Capacities
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.loop import iterations
from flowassets.planning.solving import Progress
from flowassets.planning.verification import verify
from flowassets.results.scratch import Checkpoints
from flowassets.study import Scenario
from flowassets.study.settings import AC


def complete(
    network: pypsa.Network,
    capacities: Capacities,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> pypsa.Network:
    """Plan a normalised network under AC physics with at least these capacities. Raises `PlanningError`."""
    inputs = Inputs(network, FLOW_MODELS[AC], scenario, Built(capacities, fixed=False))
    return _verified(inputs, progress, checkpoints and checkpoints.part("completed"))


def operate(
    network: pypsa.Network,
    capacities: Capacities,
    flow_model: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> pypsa.Network:
    """Dispatch a normalised network with just these capacities, and shedding. Raises `PlanningError`."""
    shedding = scenario.shedding.model_copy(update={"enabled": True})
    scenario = scenario.model_copy(update={"shedding": shedding})
    inputs = Inputs(network, FLOW_MODELS[flow_model], scenario, Built(capacities, fixed=True))
    return _verified(inputs, progress, checkpoints and checkpoints.part("operated"))


def _verified(inputs: Inputs, progress: Progress | None, kept: Checkpoints | None) -> pypsa.Network:
    if kept is None:
        solves = iterations(inputs, None, None, progress, None)
    else:
        solves = iterations(inputs, kept.last(), kept.add, progress, kept.iterate)
    solved = next(solved for solved, is_result in solves if is_result)
    for law, breach in verify(solved, inputs.flow_model.name).items():
        if not breach.passed:
            finding = f"The solution fails the check {law}, by {breach.worst:.3g} MW at {breach.where}"
            raise PlanningError(solver.Status.STALLED, f"{finding}. Lower solver.tolerance.")
    return solved
