"""On a small network, one module more or less can matter. Try the neighbours of the cheapest rounded plan."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd
import pypsa

from flowassets.planning.refinements.base import MOST_SPARE_SOLVES
from flowassets.planning.refinements.rounding import Continuous, Modular
from flowassets.planning.state import Notes, State, Trial
from flowassets.solver import Status
from flowassets.time_axis import Horizon, TimeBlock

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
    @classmethod
    def after_all(
        cls, members: Mapping[int, Self], solved: Horizon, states: Sequence[State]
    ) -> dict[int, State]:
        # The conditions of a period share its capacities, so the first of them stands for all.
        first = {TimeBlock.of(solved[at]).period: at for at in sorted(members, reverse=True)}
        state = states[min(members)]
        search, bound, cost = state.read(Search), state.continuous_objective, solved[0].objective
        if bound is None or not state.rounded or search.has_ended:
            return {}
        periods = _Periods({at: members[at] for at in sorted(first.values())}, states)
        # A trial that was cheaper at first may have become dearer once it was made secure.
        if is_best := not search.best or cost < search.least_cost:
            search = search.changed(least_cost=cost)
        best = periods.fixed if is_best else periods.best
        tried = {*search.tried, *state.rejected, *state.read(Continuous).failed, periods.name(periods.fixed)}
        search = search.changed(tried=tuple(sorted(tried)))
        is_close = search.least_cost - bound <= CLOSE_ENOUGH * abs(bound)
        # In so small a problem, the time goes into building each block's model.
        most = min(cls.affordable_solves(solved[0]), MOST_SPARE_SOLVES // len(solved))
        if not is_close and len(tried) <= most:
            for whole in periods.neighbours(best):
                if (name := periods.name(whole)) not in tried:
                    return periods.fixing(whole, search, best, Trial(name, search.least_cost))
        if np.array_equal(best, periods.fixed):
            return {}
        return periods.fixing(best, search.changed(has_ended=True), best)

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        """A neighbour that cannot be made secure must not lose the best plan."""
        search = state.read(Search)
        if not search.best or search.has_ended:
            return None
        return self.fixing(state, np.array(search.best)).changed(search.changed(has_ended=True))


class _Periods:
    """The modular capacities of all periods as one vector, period by period."""

    def __init__(self, members: Mapping[int, Modular], states: Sequence[State]) -> None:
        self._own = [(at, one, states[at]) for at, one in members.items()]
        table = pd.concat([one.table for one in members.values()])
        self._size, self._asset = table["size"].to_numpy(), table.index.factorize()[0]
        self._splits = np.cumsum([len(one.table) for one in members.values()])[:-1]
        self._wanted = np.concatenate([state.read(Continuous).capacities for *_, state in self._own])
        self.fixed = np.concatenate([one.fixed(state) for _, one, state in self._own])
        self.best = np.concatenate([state.read(Search).best for *_, state in self._own])

    def name(self, whole: np.ndarray) -> str:
        return " ".join(one.fixing(state, part).grid_name for _, one, state, part in self._parts(whole))

    def fixing(
        self, whole: np.ndarray, search: Search, best: np.ndarray, trial: Trial | None = None
    ) -> dict[int, State]:
        """Each period remembers its own part of the best plan."""
        return {
            at: one.fixing(state, part).changed(search.changed(best=tuple(own.tolist())), trial=trial)
            for (at, one, state, part), own in zip(
                self._parts(whole), np.split(best, self._splits), strict=True
            )
        }

    def neighbours(self, best: np.ndarray) -> Iterator[np.ndarray]:
        """Single changes and then pairs, those first that stay nearest to the continuous plan."""
        changes = []
        # Two at a time, since a bridge of one circuit is worth less than one of two, or none.
        for steps in (1, -1, 2, -2):
            parts = self._parts(best + steps * self._size)
            moved = np.concatenate([one.rounded(part, 0.5) for _, one, _, part in parts])
            further = (abs(moved - self._wanted) - abs(best - self._wanted)) / self._size
            changes += [(further[row], row, moved[row]) for row in np.flatnonzero(moved != best)]
        singles = [[change] for change in sorted(set(changes))]
        pairs = [
            [*one, *other] for one, other in combinations(singles[:PAIRED], 2) if one[0][1] != other[0][1]
        ]
        for move in sorted(singles + pairs, key=lambda move: len(move) + sum(change[0] for change in move)):
            whole = best.copy()
            for _, row, capacity in move:
                self._set(whole, int(row), capacity)
            if not any(
                one.excess(part, state.read(Continuous)) for _, one, state, part in self._parts(whole)
            ):
                yield whole

    def _set(self, whole: np.ndarray, row: int, capacity: float) -> None:
        """What is built earlier stays, and what is put off is not there before."""
        same = np.flatnonzero(self._asset == self._asset[row])
        if capacity > whole[row]:
            whole[same[same >= row]] = whole[same[same >= row]].clip(min=capacity)
        else:
            whole[same[same <= row]] = whole[same[same <= row]].clip(max=capacity)

    def _parts(self, whole: np.ndarray) -> list[tuple[int, Modular, State, np.ndarray]]:
        return [(*own, part) for own, part in zip(self._own, np.split(whole, self._splits), strict=True)]
