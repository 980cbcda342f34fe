"""A refinement looks at a solve, and may ask for another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import pypsa

from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import Extension
from flowassets.planning.state import State
from flowassets.results.solve_record import SolveRecord
from flowassets.solver import Status
from flowassets.time_axis import Horizon

# Solves that may merely improve a plan are made while their variables add up to no more than this.
SPARE_VARIABLES = 150_000
MOST_SPARE_SOLVES = 60


@dataclass
class Refinement(Extension):
    """One for each plan. A rerun makes a new one, so all that it must remember goes into the state."""

    inputs: Inputs

    @property
    def applies(self) -> bool:
        """Whether it takes part in this plan."""
        return True

    def learn(self, solved: pypsa.Network, state: State) -> State:
        """Take notes on a solve, which hold whichever refinement asks for the next one."""
        return state

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        """The state of the next solve, or None if it is satisfied with this one."""
        return None

    @classmethod
    def after_all(
        cls, members: Mapping[int, Self], solved: Horizon, states: Sequence[State]
    ) -> dict[int, State]:
        """By position, the blocks that ask for another solve. Override it to decide for several at once."""
        return {at: state for at, one in members.items() if (state := one.after(solved[at], states[at]))}

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        """A state to try instead of one that gave no plan. `before` is the last accepted solve."""
        return None

    def follow(self, solved: pypsa.Network, state: State) -> State:
        """The state of the next solve, where its like in another period or condition has asked for one."""
        return state

    def conclude(self, solved: pypsa.Network, state: State) -> None:
        """Warn of what is left unsatisfied in the result."""

    @staticmethod
    def affordable_solves(solved: pypsa.Network) -> int:
        return min(MOST_SPARE_SOLVES, SPARE_VARIABLES // SolveRecord.of(solved).variables)
