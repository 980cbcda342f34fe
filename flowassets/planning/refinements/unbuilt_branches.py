"""Open the branches that came out unbuilt. With next to no capacity, they still limit an angle."""

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, State, Trial
from flowassets.results.solve_record import SolveRecord

EQUALLY_CHEAP = 10  # gaps


class Opened(Notes):
    branches: tuple[tuple[str, str], ...] = ()
    """By component and name."""


class UnbuiltBranches(Refinement):
    @property
    def applies(self) -> bool:
        # Rounding to whole circuits opens them anyway.
        is_rounded = self.inputs.scenario.grid.whole_circuits and not self.inputs.operated
        return self.inputs.flow_model.impedances_follow_capacity and not is_rounded

    def prepare(self, n: pypsa.Network, state: State) -> None:
        for component, name in state.read(Opened).branches:
            n.c[component].static.loc[name, "x_pu_planned"] = np.inf

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        table, opened = electrical.branch_table(solved), state.read(Opened).branches
        unbuilt = list(table.index[table.is_open & (table.capacity > 0)].difference(list(opened)))
        name = f"open {unbuilt}"
        if not unbuilt or name in state.rejected:
            return None
        record = SolveRecord.of(solved)
        cost = record.objective + EQUALLY_CHEAP * (record.gap or 0.0) * abs(record.objective)
        return state.changed(Opened(branches=(*opened, *unbuilt)), trial=Trial(name, cost))
