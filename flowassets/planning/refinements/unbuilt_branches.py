"""Decide on the branches of next to no capacity. Within a solve, a closed branch cannot shrink to nothing.

One that came out unbuilt still limits an angle, so a trial opens it. If it turns out to be needed, it gets
the least capacity that counts as built. Where a limit leaves no room even for next to nothing, it is opened.
"""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.electrical.branches import LEAST_BUILT_SHARE
from flowassets.planning.formulation.model import formulate
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import Notes, State, Trial
from flowassets.results.solve_record import SolveRecord
from flowassets.solver import Status
from flowassets.solver.program import blocking_minimums, read_program

EQUALLY_CHEAP = 10  # gaps
NEEDED_SHARE = 1.01 * LEAST_BUILT_SHARE

Names = tuple[tuple[str, str], ...]
"""By component and name."""


class Opened(Notes):
    branches: Names = ()
    needed: Names = ()


class UnbuiltBranches(Refinement):
    @property
    def applies(self) -> bool:
        # Rounding to whole circuits opens them anyway.
        is_rounded = self.inputs.scenario.grid.whole_circuits and not self.inputs.operated
        return self.inputs.flow_model.impedances_follow_capacity and not is_rounded

    def prepare(self, n: pypsa.Network, state: State) -> None:
        notes = state.read(Opened)
        for component, name in notes.branches:
            n.c[component].static.loc[name, "x_pu_planned"] = np.inf
        for component, name in notes.needed:
            static = n.c[component].static
            least = min(NEEDED_SHARE * topology.rating(static)[name], static.s_nom_max[name])
            static.loc[name, "s_nom_min"] = max(static.s_nom_min[name], least)

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        table, notes = electrical.branch_table(solved), state.read(Opened)
        unbuilt = table[
            table.is_open & (table.capacity > 0) & ~table.index.isin([*notes.branches, *notes.needed])
        ]
        if unbuilt.empty:
            return None
        if (name := f"open {sorted(unbuilt.index)}") not in state.rejected:
            record = SolveRecord.of(solved)
            cost = record.objective + EQUALLY_CHEAP * (record.gap or 0.0) * abs(record.objective)
            opened = Opened(branches=(*notes.branches, *unbuilt.index), needed=notes.needed)
            return state.changed(opened, trial=Trial(name, cost))
        needed = _likely_needed(solved, table[~table.is_open], unbuilt)
        if (name := f"build {sorted(needed)}") not in state.rejected:
            built = Opened(branches=notes.branches, needed=(*notes.needed, *needed))
            return state.changed(built, trial=Trial(name, np.inf))
        return None

    def after_failure(self, status: Status, state: State, before: pypsa.Network | None) -> State | None:
        n, notes, ruled_out = formulate(self.inputs, state, [self]).n, state.read(Opened), []
        blocking = n.model.variables.label_index.vlabels[blocking_minimums(read_program(n.model))]
        for component in electrical.BRANCHES:
            if f"{component}-s_nom" in n.model.variables:
                capacity = n.model[f"{component}-s_nom"]
                names = capacity.indexes["name"]
                is_raised = capacity.lower.to_numpy() > n.c[component].static.s_nom_min[names].to_numpy()
                is_chosen = n.c[component].static.s_nom_set[names].isna().to_numpy()
                ruled_out += [
                    (component, name)
                    for name in names[is_raised & is_chosen & np.isin(capacity.labels, blocking)]
                ]
        return (
            state.changed(Opened(branches=(*notes.branches, *ruled_out), needed=notes.needed))
            if ruled_out
            else None
        )


def _likely_needed(solved: pypsa.Network, built: pd.DataFrame, unbuilt: pd.DataFrame) -> pd.Index:
    """Of those that alone join two parts of the grid, the ones that carry power. Without any such, all."""
    island = topology.islands(solved.buses.index, built.bus0, built.bus1)
    flows = pd.Series(
        abs(electrical.mid_line_flows(solved)).max(axis=0), electrical.branch_table(solved).index
    )
    loading = (flows[unbuilt.index] / unbuilt.capacity)[unbuilt.bus0.map(island) != unbuilt.bus1.map(island)]
    return loading.index[loading >= loading.max() / 100] if len(loading) else unbuilt.index
