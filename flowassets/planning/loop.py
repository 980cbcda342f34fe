"""The planning loop: solve, ask each refinement for the next state, and stop when none gives one."""

import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from flowassets.acflow import warn_of_shortfalls
from flowassets.electrical.ratings import shared_margin
from flowassets.planning.diagnosis import loss_free_flow, shed_load
from flowassets.planning.flow_models import FLOW_MODELS
from flowassets.planning.formulation import hvdc
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.horizon import myopic
from flowassets.planning.refinements.lockstep import Lockstep
from flowassets.planning.solving import Progress, Solves
from flowassets.planning.state import State
from flowassets.study import Scenario
from flowassets.time_axis import AnySystem, Horizon, System, TimeBlock, blocks, shaped_like

logger = logging.getLogger(__name__)

Keep = Callable[[System], None]


def plan(
    network: AnySystem,
    flow_model: str,
    scenario: Scenario,
    *,
    done: Sequence[System] = (),
    keep: Keep | None = None,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
) -> Iterator[AnySystem]:
    """Plan a normalised network, and yield the last solve of each iteration. The last of all is the result.

    `keep` is given every solve as it ends. With the last of those in `done`, a rerun continues from there.
    Raises `PlanningError` if there is no plan.
    """
    inputs = [Inputs(n, FLOW_MODELS[flow_model], scenario) for n in blocks(network)]
    _announce(inputs[-1])
    last = blocks(done[-1]) if done else None
    keep_blocks = None if keep is None else lambda solved: keep(shaped_like(network, solved))
    loop = _period_by_period if is_myopic(network, scenario) else iterations
    for solved, is_result in loop(inputs, last, keep_blocks, progress, checkpoint):
        if solved is last:
            continue
        for n in solved if is_result else ():
            name = TimeBlock.of(n).labelled(flow_model)
            shed_load.warn(n, name)
            loss_free_flow.warn(n, name)
            if FLOW_MODELS[flow_model].has_voltages:
                warn_of_shortfalls(n, name, scenario)
        yield shaped_like(network, solved)


def is_myopic(network: System, scenario: Scenario) -> bool:
    return scenario.foresight == "myopic" and len(blocks(network).periods) > 1


def iterations(
    inputs: Sequence[Inputs],
    solved: Horizon | None,
    keep: Callable[[Horizon], None] | None,
    progress: Progress | None,
    checkpoint: Path | None,
) -> Iterator[tuple[Horizon, bool]]:
    """From `solved` on, the last solve of each iteration, and whether it is the result."""
    for own in inputs:
        own.flow_model.check(own.network)
    refinements = Lockstep(inputs)
    solves = Solves(inputs, refinements, progress, checkpoint)
    states = (State(),) * len(inputs) if solved is None else refinements.next_states(solved)
    if solved is not None and states is None:
        yield solved, True
    while states is not None:
        solved = solves.accepted(states, before=solved)
        if keep:
            keep(solved)
        iteration, states = State.of(solved[0]).iteration, refinements.next_states(solved)
        if states is None or states[0].iteration > iteration:
            yield solved, states is None


def _period_by_period(
    inputs: Sequence[Inputs],
    whole: Horizon | None,
    keep: Callable[[Horizon], None] | None,
    progress: Progress | None,
    checkpoint: Path | None,
) -> Iterator[tuple[Horizon, bool]]:
    """Each period runs through the loop by itself. Together they count as one solve."""
    if whole is None:
        solved = Horizon()
        while len(solved) < len(inputs):
            file = checkpoint and checkpoint.with_stem(f"{checkpoint.stem}-{len(solved)}")
            *_, (period, _) = iterations(myopic.next_period(inputs, solved), None, None, progress, file)
            solved = Horizon([*solved, *period])
        whole = myopic.as_one_plan(inputs, solved)
        if keep:
            keep(whole)
    yield whole, True


def _announce(inputs: Inputs) -> None:
    """Say where the plan is made otherwise than the network or the scenario has it."""
    n, flow_model, scenario = inputs.network, inputs.flow_model, inputs.scenario
    hvdc.warn_of_replaced_efficiencies(n)
    if (name := flow_model.solver_name(scenario)) != scenario.solver.name:
        message = "%s is not linear, so the %s solves it, not %s."
        logger.warning(message, flow_model.name, name, scenario.solver.name)
    if scenario.security.n_minus_1 and (margin := shared_margin(n)) < 1:
        message = "Outage constraints replace the margin that all lines share: s_max_pu is divided by %g."
        logger.warning(message, margin)
