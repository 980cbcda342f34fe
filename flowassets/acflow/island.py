"""The power flow of one connected part of the grid, from up to two starting points."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from flowassets.acflow.newton import Circuit, Schedule, State, solve_snapshots
from flowassets.acflow.pattern import Pattern
from flowassets.acflow.results import succeeded
from flowassets.acflow.threads import share_out

# The angles and magnitudes to start from, for some of the snapshots.
Start = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Island(NamedTuple):
    """Buses and branches are positions in the network, and the buses are in order of elimination."""

    buses: np.ndarray
    branches: np.ndarray
    circuit: Circuit
    pattern: Pattern
    given: Schedule
    max_iterations: int

    def solve(
        self, snapshots: np.ndarray, first: Start, second: Start, *, in_threads: bool = True
    ) -> tuple[State, np.ndarray]:
        """The state in these snapshots, and in which of them it is a stable flow."""
        state, has_flow = self._newton(snapshots, first, in_threads)
        # From one start, Newton's method may miss a root that it finds from another.
        if len(failed := np.flatnonzero(~has_flow)):
            retried, has_flow[failed] = self._newton(snapshots[failed], second, in_threads)
            for whole, part in zip(state, retried, strict=True):
                whole[failed] = part
        return state, has_flow

    def _newton(self, snapshots: np.ndarray, start: Start, in_threads: bool) -> tuple[State, np.ndarray]:
        given, count = Schedule(*(part[snapshots] for part in self.given)), len(snapshots)
        angle, magnitude = start(snapshots)
        state = State(
            angle=np.ascontiguousarray(angle - angle[:, -1:]),
            magnitude=np.array(magnitude, order="C"),
            slack=np.zeros(count),
            power=np.empty(angle.shape, complex),
            branch_power=np.empty((count, len(self.branches), 2), complex),
            mismatch=np.zeros(count),
            iterations=np.zeros(count, int),
            converged=np.zeros(count, bool),
        )
        work = partial(solve_snapshots, self.circuit, self.pattern, given, state, self.max_iterations)
        if in_threads:
            share_out(work, count)
        else:
            work(0, 1)
        return state, succeeded(self.circuit, given, state)
