"""Test a plan by solving again with its capacities: completed where it falls short, or operated as it is."""

import logging
from collections.abc import Callable
from pathlib import Path

import pypsa

from flowassets import solver
from flowassets.planning.built import Built, Capacities
from flowassets.planning.errors import PlanningError
from flowassets.planning.iteration import FINAL_FAILURES, Planner
from flowassets.planning.problem import Grid
from flowassets.planning.registry import FLOW_MODELS
from flowassets.planning.verification import verify
from flowassets.study import Scenario
from flowassets.study.settings import AC

logger = logging.getLogger(__name__)

Progress = Callable[[int, solver.Progress], None]

# For a plan that was solved loosely, and so exceeds a limit by more than the usual slack.
WIDER_SLACK = 1e-4


def complete(
    network: pypsa.Network,
    capacities: Capacities,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
) -> pypsa.Network:
    """Plan a normalised network under AC physics with at least these capacities. Raises `PlanningError`."""
    planner = Planner(network, FLOW_MODELS[AC], scenario, progress, _named(checkpoint, "completed"))
    try:
        return _verified(planner, Built(capacities, fixed=False))
    except PlanningError as error:
        if error.status in FINAL_FAILURES:
            raise
    logger.warning("The plan leaves no room. Trying again with minimums %g %% lower.", 100 * WIDER_SLACK)
    planner = Planner(network, FLOW_MODELS[AC], scenario, progress, _named(checkpoint, "loosened"))
    return _verified(planner, Built(capacities, fixed=False, slack=WIDER_SLACK))


def operate(
    network: pypsa.Network,
    capacities: Capacities,
    flow_model: str,
    scenario: Scenario,
    *,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
) -> pypsa.Network:
    """Dispatch a normalised network with just these capacities, and shedding. Raises `PlanningError`."""
    shedding = scenario.shedding.model_copy(update={"enabled": True})
    scenario = scenario.model_copy(update={"shedding": shedding})
    planner = Planner(network, FLOW_MODELS[flow_model], scenario, progress, _named(checkpoint, "operated"))
    return _verified(planner, Built(capacities, fixed=True))


def _verified(planner: Planner, built: Built) -> pypsa.Network:
    planner.prepare()
    solved = planner.solve_from(Grid(built=built))
    for law, breach in verify(solved, planner.flow_model.name).items():
        if not breach.passed:
            finding = f"The solution fails the check {law}, by {breach.worst:.3g} MW at {breach.where}"
            raise PlanningError(solver.Status.STALLED, f"{finding}. Lower solver.tolerance.")
    return solved


def _named(checkpoint: Path | None, solve: str) -> Path | None:
    return checkpoint and checkpoint.with_stem(f"{checkpoint.stem}-{solve}")
