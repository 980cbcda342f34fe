"""One solve's model over all blocks. For an ordinary network, that is the model of its only block."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import linopy
import pypsa

from flowassets.adapters import pypsa_internals
from flowassets.planning.errors import PlanningError
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import Extension, Formulation, formulate
from flowassets.planning.formulation.solution import solved_network
from flowassets.planning.horizon import budgets, capacity_ties, carry_over, vintages
from flowassets.planning.horizon.risk import ValueAtRisk, add_value_at_risk
from flowassets.planning.state import State
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.solver.program import beyond_barrier
from flowassets.solver.stacking import Stack, Stacked
from flowassets.study import InputError, Problem
from flowassets.time_axis import Horizon, TimeBlock


@dataclass(frozen=True)
class Joint:
    inputs: Sequence[Inputs]
    states: Sequence[State]
    extensions: Sequence[Sequence[Extension]]
    formulations: list[Formulation]
    stacked: Stacked | None = None
    risk: ValueAtRisk | None = None

    @property
    def model(self) -> linopy.Model:
        return self.formulations[0].n.model if self.stacked is None else self.stacked.model

    @property
    def parts(self) -> list[linopy.Model]:
        """The models that were stacked, which a solve does not read."""
        return [] if self.stacked is None else [own.model for own in self.formulations]

    @property
    def nonlinear(self) -> list[NonlinearTerm]:
        return self.formulations[0].nonlinear if self.stacked is None else self.stacked.nonlinear

    def solved(self, before: Horizon | None) -> Horizon:
        """The blocks with the solution of `model`. Each has its own prices, and the objective of all."""
        if self.stacked is None:
            return self._read(before)
        weights = self.stacked.stack.weights
        rest = self.stacked.hand_back(self.risk.weights(self.stacked) if self.risk else weights)
        solved = self._read(before)
        objective = float(rest + weights @ [n.objective for n in solved])
        for n in solved:
            pypsa_internals.detach_model(n, objective)
        for pathway in solved.pathways():
            for earlier, later in pairwise(pathway):
                carry_over.note_initial_levels(solved[earlier], solved[later])
        vintages.describe(Horizon(own.network for own in self.inputs), solved)
        return solved

    def _read(self, before: Horizon | None) -> Horizon:
        earlier: Sequence[pypsa.Network | None] = before or [None] * len(self.inputs)
        parts = zip(self.formulations, self.inputs, self.states, self.extensions, earlier, strict=True)
        return Horizon(solved_network(*part) for part in parts)


class _FindVoltages(Extension):
    """The solver takes one kind of nonlinear term, so all blocks look for voltages if one has to."""

    def prepare(self, n: pypsa.Network, state: State) -> None:
        n.meta = {**n.meta, "flowassets": {**n.meta["flowassets"], "finds_voltages": True}}


def join(
    inputs: Sequence[Inputs], states: Sequence[State], extensions: Sequence[Sequence[Extension]]
) -> Joint:
    horizon = Horizon(own.network for own in inputs)
    own_blocks = [TimeBlock.of(n) for n in horizon]
    if own_blocks == [TimeBlock()]:
        return Joint(inputs, states, extensions, [formulate(inputs[0], states[0], extensions[0])])
    later = [block.follows_pypsa and block.period != own_blocks[0].period for block in own_blocks]
    extensions = [
        [*own, *[carry_over.NoHistory()] * is_later] for own, is_later in zip(extensions, later, strict=True)
    ]
    formulations = list(map(_formulate, inputs, states, extensions))
    if len({len(term.arguments) for own in formulations for term in own.nonlinear}) > 1:
        extensions = [[*own, _FindVoltages()] for own in extensions]
        formulations = list(map(_formulate, inputs, states, extensions))

    stack = Stack([own.n.model for own in formulations], [block.weight for block in own_blocks])
    capacity_ties.share_capacities(stack, horizon)
    for pathway in horizon.pathways() if horizon.periods != [None] else ():
        capacity_ties.tie_periods(stack, horizon, pathway)
        budgets.pool_limits(stack, horizon, pathway)
        if own_blocks[0].follows_pypsa:
            carry_over.carry_levels(stack, horizon, pathway)
            carry_over.carry_commitment(stack, horizon, pathway)
    risk = add_value_at_risk(stack, horizon)
    stacked = stack.finish([own.nonlinear for own in formulations], waive=inputs[0].operated)
    return Joint(inputs, states, extensions, formulations, stacked, risk)


def independent_parts(horizon: Horizon) -> list[Horizon]:
    """With capacities fixed, only budgets and what runs on from period to period still tie blocks."""
    if any(TimeBlock.of(n).follows_pypsa or len(budgets.spanning(n)) for n in horizon):
        return [horizon.select(condition=condition) for condition in horizon.conditions]
    return [Horizon([n]) for n in horizon]


def _formulate(inputs: Inputs, state: State, extensions: Sequence[Extension]) -> Formulation:
    try:
        formulation = formulate(inputs, state, extensions)
    except PlanningError as error:
        raise error.in_block(TimeBlock.of(inputs.network)) from None
    if why := beyond_barrier(formulation.n.model):
        cause = f"adds what periods and conditions cannot take, such as integer variables: {why}"
        raise InputError(
            [Problem(inputs.scenario.function_name, "extra_functionality", cause, "Keep it linear")]
        )
    return formulation
