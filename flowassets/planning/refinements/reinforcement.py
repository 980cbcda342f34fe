"""A fixed grid may prove too weak for its outages, or for having been rounded down. Let it grow again."""

import pypsa

from flowassets import electrical
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, State, optimised_capacities
from flowassets.solver import Status
from flowassets.time_axis import TimeAxis

MOST_REINFORCEMENTS = 4


class Reinforced(Notes):
    shed_mwh: float = 0.0
    """What the last solve with free capacities shed."""
    grids: tuple[str, ...] = ()


class Reinforcement(Refinement):
    @property
    def applies(self) -> bool:
        return not self.inputs.operated

    def learn(self, solved: pypsa.Network, state: State) -> State:
        if state.fixed:
            return state
        return state.changed(state.read(Reinforced).changed(shed_mwh=_shed_mwh(solved)))

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        if state.fixed and _shed_mwh(solved) > 1.01 * state.read(Reinforced).shed_mwh:
            return self._freed(state, solved)
        return None

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        return self._freed(state, before) if state.fixed and before is not None else None

    def follow(self, solved: pypsa.Network, state: State) -> State:
        return self._as_minimums(state, solved) if state.fixed else state

    def _freed(self, state: State, solved: pypsa.Network) -> State | None:
        notes = state.read(Reinforced)
        if not (state.rounded or self.inputs.scenario.security.n_minus_1):
            return None
        if state.grid_name in notes.grids or len(notes.grids) >= MOST_REINFORCEMENTS:
            return None
        return self._as_minimums(state, solved)

    def _as_minimums(self, state: State, solved: pypsa.Network) -> State:
        notes = state.read(Reinforced)
        return state.changed(
            notes.changed(grids=(*notes.grids, state.grid_name)),
            capacities=optimised_capacities(solved),
            minimums=state.fixed,
            fixed={},
            grid_fixed=False,
            rounded=False,
        )


def _shed_mwh(solved: pypsa.Network) -> float:
    """Snapshots of weighting 0 count as an hour, since they are there to be served."""
    return float(TimeAxis.of(solved).hours.clip(min=1) @ electrical.load_shed(solved).sum(axis=1))
