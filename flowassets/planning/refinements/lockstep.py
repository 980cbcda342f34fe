"""Each block has its own refinements and its own state. All blocks are solved again when any asks for it."""

from collections.abc import Callable, Sequence

import pypsa

from flowassets.planning import refinements
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import ByName, State
from flowassets.solver import Status
from flowassets.time_axis import Horizon, TimeBlock

States = tuple[State, ...]
Members = dict[int, Refinement]
"""The refinements of one kind, by the position of their block."""
Question = Callable[[type[Refinement], Members], dict[int, State]]


class Lockstep:
    def __init__(self, inputs: Sequence[Inputs]) -> None:
        self.by_block = [refinements.refinements_of(own) for own in inputs]
        self._networks = [own.network for own in inputs]
        self._periods = [TimeBlock.of(n).period for n in self._networks]

    def next_states(self, solved: Horizon) -> States | None:
        """Those of the next solve, or None once every refinement is satisfied."""
        states = []
        for n, own in zip(solved, self.by_block, strict=True):
            state = State.of(n)
            for refinement in own:
                state = refinement.learn(n, state)
            states.append(state)
        if following := self._first(lambda kind, own: kind.after_all(own, solved, states), states, solved):
            return following
        for n, own, state in zip(solved, self.by_block, states, strict=True):
            for refinement in own:
                refinement.conclude(n, state)
        return None

    def after_failure(self, status: Status, states: States, before: Horizon | None) -> States | None:
        def ask(_: type[Refinement], members: Members) -> dict[int, State]:
            earlier = before or [None] * len(states)
            found = {at: one.after_failure(status, states[at], earlier[at]) for at, one in members.items()}
            return {at: state for at, state in found.items() if state}

        return self._first(ask, states, before)

    def _first(self, ask: Question, states: Sequence[State], solved: Horizon | None) -> States | None:
        """The states from the first kind of refinement that gives one in any block."""
        for kind in refinements.REFINEMENTS:
            members = {at: one for at, own in enumerate(self.by_block) for one in own if type(one) is kind}
            if members and (asked := ask(kind, members)):
                others = [at for at in members if at not in asked and solved]
                following = {at: members[at].follow(solved[at], states[at]) for at in others if solved}
                return self._in_step(dict(enumerate(states)) | following | asked, leaders=list(asked))
        return None

    def _in_step(self, states: dict[int, State], leaders: list[int]) -> States:
        leader = {self._periods[at]: at for at in reversed(leaders)}
        for at, period in enumerate(self._periods):
            if leader.get(period, at) != at:
                states[at] = _deciding_as(states[leader[period]], states[at], self._networks[at])
        iteration = max(state.iteration for state in states.values())
        unchanged = all(states[at].unchanged for at in leaders)
        return tuple(state.changed(iteration=iteration, unchanged=unchanged) for state in states.values())


def _deciding_as(leader: State, state: State, n: pypsa.Network) -> State:
    """The conditions of a period share what is decided on capacities. One may have an asset out of use."""

    def shared(theirs: ByName, own: ByName) -> ByName:
        merged = {kind: own.get(kind, {}) | theirs.get(kind, {}) for kind in (own | theirs)}
        return {
            kind: {name: value for name, value in values.items() if name in n.c[kind].static.index}
            for kind, values in merged.items()
        }

    return leader.changed(
        notes=state.notes,
        capacities=state.capacities,
        fixed=shared(leader.fixed, state.fixed),
        minimums=shared(leader.minimums, state.minimums),
        left_out=tuple((kind, name) for kind, name in leader.left_out if name in n.c[kind].static.index),
    )
