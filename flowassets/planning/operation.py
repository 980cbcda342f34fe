"""Test a plan by solving again with its capacities: completed where it falls short, or operated as it is."""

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
from flowassets.time_axis import AnySystem, Horizon, System, blocks, shaped_like


def complete(
    network: AnySystem,
    capacities: Capacities | list[Capacities],
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> AnySystem:
    """Plan a normalised network under AC physics with at least these capacities. Raises `PlanningError`."""
    inputs = _inputs(network, capacities, AC, scenario, fixed=False)
    return shaped_like(network, _verified(inputs, progress, checkpoints and checkpoints.part("completed")))


def operate(
    network: AnySystem,
    capacities: Capacities | list[Capacities],
    flow_model: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> AnySystem:
    """Dispatch a normalised network with just these capacities, and shedding. Raises `PlanningError`."""
    shedding = scenario.shedding.model_copy(update={"enabled": True})
    scenario = scenario.model_copy(update={"shedding": shedding})
    inputs = _inputs(network, capacities, flow_model, scenario, fixed=True)
    return shaped_like(network, _verified(inputs, progress, checkpoints and checkpoints.part("operated")))


def _inputs(
    network: System,
    capacities: Capacities | list[Capacities],
    flow_model: str,
    scenario: Scenario,
    *,
    fixed: bool,
) -> list[Inputs]:
    """Several blocks have a list of capacities, with an entry for each."""
    by_block = zip(blocks(network), capacities if isinstance(capacities, list) else [capacities], strict=True)
    return [Inputs(n, FLOW_MODELS[flow_model], scenario, Built(own, fixed)) for n, own in by_block]


def _verified(inputs: list[Inputs], progress: Progress | None, kept: Checkpoints | None) -> Horizon:
    if kept is None:
        solves = iterations(inputs, None, None, progress, None)
    else:
        last = kept.last()
        solves = iterations(inputs, None if last is None else blocks(last), kept.add, progress, kept.iterate)
    solved = next(solved for solved, is_result in solves if is_result)
    for law, breach in verify(solved, inputs[0].flow_model.name).items():
        if not breach.passed:
            finding = f"The solution fails the check {law}, by {breach.worst:.3g} MW at {breach.where}"
            raise PlanningError(solver.Status.STALLED, f"{finding}. Lower solver.tolerance.")
    return solved
