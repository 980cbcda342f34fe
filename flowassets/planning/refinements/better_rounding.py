"""On a small network, one module more or less can matter. Try the neighbours of the cheapest rounded plan."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pypsa

from flowassets.planning.refinements.rounding import Continuous, Modular
from flowassets.planning.state import Notes, State, Trial
from flowassets.solver import Status
from flowassets.time_axis import TimeBlock

# The search ends once rounding costs no more than this share of the continuous plan.
CLOSE_ENOUGH = 1e-3
# Two capacities change together among this many of the most promising single changes.
PAIRED = 12


class Search(Notes):
    tried: tuple[str, ...] = ()
    best: tuple[float, ...] = ()
    least_cost: float = 0.0
    has_ended: bool = False


class BetterRounding(Modular):
    @property
    def applies(self) -> bool:
        # A neighbour in one period would have to be carried through the later ones.
        return super().applies and TimeBlock.of(self.inputs.network).period is None

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        search, bound = state.read(Search), state.continuous_objective
        if bound is None or not state.rounded or search.has_ended:
            return None
        # A trial that was cheaper at first may have become dearer once it was made secure.
        if not search.best or solved.objective < search.least_cost:
            search = search.changed(best=tuple(self.fixed(state).tolist()), least_cost=solved.objective)
        tried = {*search.tried, *state.rejected, *state.read(Continuous).failed, state.grid_name}
        search, best = search.changed(tried=tuple(sorted(tried))), np.array(search.best)
        is_close = search.least_cost - bound <= CLOSE_ENOUGH * abs(bound)
        if not is_close and len(tried) <= self.affordable_solves(solved):
            for whole in self._neighbours(best, state.read(Continuous)):
                if (trial := self.fixing(state, whole)).grid_name not in tried:
                    return trial.changed(search, trial=Trial(trial.grid_name, search.least_cost))
        if np.array_equal(best, self.fixed(state)):
            return None
        return self.fixing(state, best).changed(search.changed(has_ended=True))

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        """A neighbour that cannot be made secure must not lose the best plan."""
        search = state.read(Search)
        if not search.best or search.has_ended:
            return None
        return self.fixing(state, np.array(search.best)).changed(search.changed(has_ended=True))

    def _neighbours(self, best: np.ndarray, continuous: Continuous) -> Iterator[np.ndarray]:
        """Single changes and then pairs, those first that stay nearest to the continuous plan."""
        size, wanted = self.table["size"].to_numpy(), np.array(continuous.capacities)
        changes = []
        # Two at a time, since a bridge of one circuit is worth less than one of two, or none.
        for steps in (1, -1, 2, -2):
            moved = self.rounded(best + steps * size, 0.5)
            for row in np.flatnonzero(moved != best):
                further = (abs(moved[row] - wanted[row]) - abs(best[row] - wanted[row])) / size[row]
                changes.append((further, row, moved[row]))
        singles = [[change] for change in sorted(set(changes))]
        pairs = [
            [*one, *other] for one, other in combinations(singles[:PAIRED], 2) if one[0][1] != other[0][1]
        ]
        for move in sorted(singles + pairs, key=lambda move: len(move) + sum(change[0] for change in move)):
            whole = best.copy()
            for _, row, capacity in move:
                whole[row] = capacity
            if not self.excess(whole, continuous):
                yield whole
