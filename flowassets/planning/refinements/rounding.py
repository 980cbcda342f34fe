"""Round capacities to whole circuits and modules, and solve again with them fixed."""

from functools import cached_property

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.planning.formulation import capacities, modules
from flowassets.planning.formulation.model import prepared_network
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, State, by_name, optimised_capacities
from flowassets.solver import Status
from flowassets.time_axis import TimeBlock

# A module is built once this share of it is wanted. Too little grid costs more than too much.
ROUND_UP_FROM = 0.3
# Any more than the trace that an interior solution leaves.
ANY_SHARE = 1e-3


class Continuous(Notes):
    """The last solve before rounding, by row of the table of modules."""

    capacities: tuple[float, ...] = ()
    limits: tuple[tuple[tuple[float, ...], float], ...] = ()
    """For each limit on a sum of capacities: their factors, and the room that the solve left."""
    failed: tuple[str, ...] = ()
    """The names of the rounded grids that had no plan."""


class Modular(Refinement):
    """What the refinements on whole circuits and modules share. Capacities are by row of `table`."""

    @property
    def applies(self) -> bool:
        given = modules.modules(self.inputs.network, self.inputs.scenario.grid.whole_circuits)
        return not self.inputs.operated and not given.empty

    @cached_property
    def table(self) -> pd.DataFrame:
        n = prepared_network(self.inputs, State())
        table = modules.modules(n, self.inputs.scenario.grid.whole_circuits)
        return table.assign(least=modules.column(n, table, "min"), most=modules.column(n, table, "max"))

    def rounded(self, wanted: np.ndarray, up_from: float) -> np.ndarray:
        size, base, least, most = self.table[["size", "base", "least", "most"]].to_numpy().T
        whole = base + size * np.floor((wanted - base) / size + 1 - up_from)
        # What is left of an existing branch may be less than a circuit. It can go too.
        return np.where((whole < ANY_SHARE * size) | (wanted < ANY_SHARE * size), 0.0, whole).clip(
            least, most
        )

    def fixing(self, state: State, whole: np.ndarray) -> State:
        own = by_name(pd.Series(whole, self.table.index))
        fixed = state.fixed | {
            component: state.fixed.get(component, {}) | own[component] for component in own
        }
        return state.changed(fixed=fixed, rounded=True)

    def fixed(self, state: State) -> np.ndarray:
        return np.array([state.fixed[component][name] for component, name in self.table.index])

    def excess(self, whole: np.ndarray, continuous: Continuous) -> list[np.ndarray]:
        """The factors of the limits that these capacities break."""
        added = whole - continuous.capacities
        limits = ((np.array(factors), room) for factors, room in continuous.limits)
        return [factors for factors, room in limits if factors @ added > room + 1e-6 * abs(factors) @ whole]


class Rounding(Modular):
    def read_solution(self, n: pypsa.Network, state: State) -> State:
        if state.rounded:
            return state
        limits = capacities.room_in_limits(n, self.table.index)
        wanted = tuple(modules.column(n, self.table, "opt"))
        return state.changed(state.read(Continuous).changed(capacities=wanted, limits=limits))

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        if state.rounded:
            return None
        continuous = state.read(Continuous)
        # After a reinforcement, rounding down would give the grid that has just proved too weak.
        whole = self._within_limits(continuous, ANY_SHARE if state.minimums else ROUND_UP_FROM)
        if self.inputs.iterates and not state.grid_fixed:
            state = state.changed(fixed=capacities.of_grid(solved, electrical.BRANCHES), grid_fixed=True)
        state = state.changed(capacities=optimised_capacities(solved))
        if state.continuous_objective is None:
            state = state.changed(iteration=state.iteration + 1, continuous_objective=solved.objective)
        is_whole_grid = self.table.index.isin(electrical.BRANCHES, level=0).any()
        return self.fixing(state, whole).changed(grid_fixed=state.grid_fixed or bool(is_whole_grid))

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        """Round up; if that fails too, down; and then each capacity the other way."""
        if not state.rounded or before is None:
            return None
        continuous = state.read(Continuous)
        failed = (*continuous.failed, state.grid_name)
        up, down = (self._within_limits(continuous, share) for share in (ANY_SHARE, 1 - ANY_SHARE))
        if TimeBlock.of(self.inputs.network).period is not None:
            # All periods must turn the same way, or a capacity could fall from one to the next.
            others = [self.fixing(state, whole) for whole in (up, down)[len(continuous.failed) :]]
            return others[0].changed(continuous.changed(failed=failed)) if others else None
        differing = np.flatnonzero(up != down)[: self.affordable_solves(before) // 2]
        flips = (np.arange(len(up)) == position for position in differing)
        mixed = [np.where(flip, one, other) for flip in flips for one, other in ((up, down), (down, up))]
        others = [self.fixing(state, whole) for whole in (up, down, *mixed)]
        untried = next((other for other in others if other.grid_name not in failed), None)
        return untried and untried.changed(continuous.changed(failed=failed))

    def _within_limits(self, continuous: Continuous, up_from: float) -> np.ndarray:
        """While a limit is broken, round the other way the capacity that is nearest to its other value."""
        wanted = np.array(continuous.capacities)
        whole, up, down = (self.rounded(wanted, share) for share in (up_from, ANY_SHARE, 1 - ANY_SHARE))
        is_free = up != down
        while broken := self.excess(whole, continuous):
            other = np.where(broken[0] > 0, down, up)
            helps = is_free & (broken[0] != 0) & (other != whole)
            if not helps.any():
                break
            turned = np.where(helps, abs(other - wanted) / self.table["size"].to_numpy(), np.inf).argmin()
            whole[turned], is_free[turned] = other[turned], False
        return whole
