"""The planning loop: solve, ask each refinement for the next state, and stop when none gives one."""

import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pypsa

from flowassets.acflow import warn_of_shortfalls
from flowassets.electrical.ratings import shared_margin
from flowassets.planning.diagnosis import loss_free_flow, shed_load
from flowassets.planning.flow_models import FLOW_MODELS
from flowassets.planning.formulation import hvdc
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.refinements import Refinement, refinements_of
from flowassets.planning.solving import Progress, Solves
from flowassets.planning.state import State
from flowassets.study import Scenario

logger = logging.getLogger(__name__)

Keep = Callable[[pypsa.Network], None]


def plan(
    network: pypsa.Network,
    flow_model: str,
    scenario: Scenario,
    *,
    done: Sequence[pypsa.Network] = (),
    keep: Keep | None = None,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
) -> Iterator[pypsa.Network]:
    """Plan a normalised network, and yield the last solve of each iteration. The last of all is the result.

    `keep` is given every solve as it ends. With the last of those in `done`, a rerun continues from there.
    Raises `PlanningError` if there is no plan.
    """
    inputs = Inputs(network, FLOW_MODELS[flow_model], scenario)
    hvdc.warn_of_replaced_efficiencies(network)
    if (name := inputs.flow_model.solver_name(scenario)) != scenario.solver.name:
        logger.warning(
            "%s is not linear, so the %s solves it, not %s.", flow_model, name, scenario.solver.name
        )
    if scenario.security.n_minus_1 and (margin := shared_margin(network)) < 1:
        message = "Outage constraints replace the margin that all lines share: s_max_pu is divided by %g."
        logger.warning(message, margin)
    last = done[-1] if done else None
    for solved, is_result in iterations(inputs, last, keep, progress, checkpoint):
        if solved is last:
            continue
        if is_result:
            shed_load.warn(solved, flow_model)
            loss_free_flow.warn(solved, flow_model)
            if inputs.flow_model.has_voltages:
                warn_of_shortfalls(solved, flow_model, scenario)
        yield solved


def iterations(
    inputs: Inputs,
    solved: pypsa.Network | None,
    keep: Keep | None,
    progress: Progress | None,
    checkpoint: Path | None,
) -> Iterator[tuple[pypsa.Network, bool]]:
    """From `solved` on, the last solve of each iteration, and whether it is the result."""
    inputs.flow_model.check(inputs.network)
    refinements = refinements_of(inputs)
    solves = Solves(inputs, refinements, progress, checkpoint)
    state = State() if solved is None else _next_state(refinements, solved)
    if solved is not None and state is None:
        yield solved, True
    while state is not None:
        solved = solves.accepted(state, before=solved)
        if keep:
            keep(solved)
        iteration, state = State.of(solved).iteration, _next_state(refinements, solved)
        if state is None or state.iteration > iteration:
            yield solved, state is None


def _next_state(refinements: list[Refinement], solved: pypsa.Network) -> State | None:
    state = State.of(solved)
    for refinement in refinements:
        state = refinement.learn(solved, state)
    for refinement in refinements:
        if following := refinement.after(solved, state):
            return following
    for refinement in refinements:
        refinement.conclude(solved, state)
    return None
