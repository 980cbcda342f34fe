"""A new bridge needs a spare circuit, which may cost more than it is worth. Try the plan without it."""

import pypsa

from flowassets import electrical
from flowassets.acflow.outages import Outages
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.state import State, Trial
from flowassets.results.solve_record import SolveRecord


class DoWithoutBridges(Refinement):
    @property
    def applies(self) -> bool:
        return self.inputs.scenario.security.n_minus_1 and not self.inputs.operated

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        if state.fixed:
            return None
        optional = electrical.branch_column(solved, "s_nom_extendable").astype(bool)
        optional &= electrical.branch_column(solved, "s_nom_min") == 0
        optional &= electrical.branch_column(solved, "s_nom_set").isna()
        if not optional.any():
            return None
        optional &= Outages(solved, self.inputs.scenario.security).is_bridge
        # Those that carry next to nothing were built for their spare circuit alone, and all go at once.
        peak = abs(electrical.mid_line_flows(solved)).max(axis=0)
        is_idle = peak < 1e-3 * electrical.branch_table(solved).circuit_mw
        choices = [optional.index[optional & is_idle]]
        if SolveRecord.of(solved).solves < self.affordable_solves(solved):
            choices += [optional.index[[position]] for position in optional.to_numpy().nonzero()[0]]
        for branches in filter(len, choices):
            if (name := f"without {list(branches)}") not in state.rejected:
                return state.changed(
                    left_out=(*state.left_out, *branches), trial=Trial(name, solved.objective)
                )
        return None
