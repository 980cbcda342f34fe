"""N-1 security: check every outage after each solve, and constrain those that come near a limit."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.acflow import check_outages
from flowassets.acflow.outage_results import OVERLOAD_TOLERANCE, OutageCheck
from flowassets.acflow.outages import LEAST_REMAINDER, Outages
from flowassets.electrical.ratings import thermal_ratings
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.flow_model import Flows
from flowassets.planning.formulation.model import prepared_network
from flowassets.planning.formulation.outage_rows import OutageRows
from flowassets.planning.refinements.base import Refinement
from flowassets.planning.refinements.outage_limits import Limits, Watch
from flowassets.planning.refinements.reactive_limits import ReactiveLimits
from flowassets.planning.state import Notes, State, optimised_capacities
from flowassets.results.solve_record import set_meta

logger = logging.getLogger(__name__)

# Under AC physics, rounding follows this many solves with continuous capacities.
SOLVES_BEFORE_ROUNDING = 2
MOST_CHECKS = 20
BINDING = "binding_outages"


class Checked(Notes):
    """What the checks on the present grid have found."""

    grid: str = ""
    count: int = 0
    can_improve: bool = False
    """Whether the last solve fails the check, and the rows have changed since."""
    failure: str = ""
    own: tuple[int, ...] = ()
    """The branches that had to survive the loss of one of their own circuits."""
    reasons: tuple[dict[str, str | float], ...] = ()
    """The outages that bound the last solve with a free grid."""


@dataclass
class SurviveOutages(Refinement):
    _rows: OutageRows | None = field(default=None, init=False)

    @property
    def applies(self) -> bool:
        return self.inputs.scenario.security.n_minus_1 and bool(self._ratings.size)

    def constrain(self, n: pypsa.Network, flows: dict[str, Flows], state: State) -> None:
        table = electrical.branch_table(n)
        table["is_open"] |= np.isinf(electrical.branch_column(n, "x_pu_planned"))
        outages, watch = Outages(n, self.inputs.scenario.security, table), state.read(Watch)
        limits, own = self._limits(outages, watch), self._with_own_rows(outages)
        if state.read(Checked).count > SOLVES_BEFORE_ROUNDING and not self._stands_still(state):
            # A capacity near one circuit would otherwise gain and lose its rows from solve to solve.
            own |= outages.closed & np.isin(np.arange(len(own)), state.read(Checked).own)
        self._rows = OutageRows(n, flows, outages)
        self._rows.add_own(own, limits.of_own_outages())
        cases, keys = limits.watched()
        self._rows.add_watched(cases, limits.of(cases), keys)
        if (reactive := state.read(ReactiveLimits)).shares:
            self._rows.add_reactive(reactive.as_array(self._ratings.shape))

    def read_solution(self, n: pypsa.Network, state: State) -> State:
        assert self._rows is not None
        binding, self._rows = self._rows.binding().to_dict("records"), None
        checked = state.read(Checked)
        if not state.fixed:
            set_meta(n, BINDING, binding)
            return state.changed(checked.changed(reasons=tuple(binding)))
        # A line that was rounded up has room to spare, so its reason is in the solve that chose it.
        bound = {(row["component"], row["name"]) for row in binding}
        earlier = [row for row in checked.reasons if (row["component"], row["name"]) not in bound]
        set_meta(n, BINDING, [*binding, *earlier])
        return state

    def learn(self, solved: pypsa.Network, state: State) -> State:
        scenario, watch, checked = self.inputs.scenario, state.read(Watch), state.read(Checked)
        count = checked.count + 1 if checked.grid == state.grid_name else 1
        outages = Outages(solved, scenario.security)
        limits, is_ac = self._limits(outages, watch), self.inputs.flow_model.has_voltages
        check = check_outages(solved, scenario, ratings=self._ratings, near=limits.near(), linear=not is_ac)
        # Limits only tighten once the grid stands still, so that the solves come to an end.
        is_settled = count > (1 if self._stands_still(state) else SOLVES_BEFORE_ROUNDING)
        own = self._with_own_rows(outages)
        learnt, new_overload = limits.learn(solved, check, own, only_tighten=is_settled)
        is_grid_free = not self._stands_still(state)
        can_improve = not check.passed and (learnt != watch or is_grid_free) if is_ac else new_overload
        earlier = checked.own if is_settled else ()
        found = checked.changed(
            grid=state.grid_name,
            count=count,
            can_improve=can_improve,
            failure="" if check.passed else _failure(solved, check),
            own=tuple(sorted({*earlier, *np.flatnonzero(own).tolist()})),
        )
        reactive = state.read(ReactiveLimits)
        if is_ac and is_settled and scenario.voltage.optimize:
            can_compensate = scenario.voltage.compensation and not self.inputs.operated
            reactive = reactive.tightened(solved, check, can_compensate=can_compensate)
        return state.changed(learnt, reactive, found)

    def after(self, solved: pypsa.Network, state: State) -> State | None:
        checked = state.read(Checked)
        if checked.count >= MOST_CHECKS:
            return None
        if self._stands_still(state):
            return state if checked.can_improve else None
        if not self.inputs.flow_model.impedances_follow_capacity:
            return None  # The iteration goes on, and its next solve has the new rows.
        # The first solve took its outages from the grid as it is today, so it may be too careful as well.
        is_done = checked.count >= SOLVES_BEFORE_ROUNDING and (
            self.inputs.scenario.grid.whole_circuits or not checked.can_improve
        )
        return None if is_done else state.changed(capacities=optimised_capacities(solved))

    def follow(self, solved: pypsa.Network, state: State) -> State:
        return state if self._stands_still(state) else state.changed(capacities=optimised_capacities(solved))

    def conclude(self, solved: pypsa.Network, state: State) -> None:
        name, binding = self.inputs.flow_model.name, solved.meta["flowassets"][BINDING]
        if failure := state.read(Checked).failure:
            logger.warning("%s: the plan is not N-1 secure: %s.", name, failure)
        if binding and electrical.load_shed(solved).any():
            worst = max(binding, key=lambda row: row["shadow_price_eur_per_mw"])
            logger.warning(
                "%s sheds load, and its dearest outage constraint keeps the branch %r within its limit after "
                "the outage %r. Let the grid grow further, or raise security.emergency_rating.",
                name,
                worst["name"],
                worst["outage"],
            )

    @cached_property
    def _ratings(self) -> np.ndarray:
        return thermal_ratings(self.inputs.network)

    def _stands_still(self, state: State) -> bool:
        """Whether the capacities of all lines and transformers are fixed."""
        branches = (Assets(self.inputs.network, component) for component in electrical.BRANCHES)
        return self.inputs.operated or all(
            own.static.index[own.chosen].isin(state.fixed.get(own.component, ())).all() for own in branches
        )

    def _limits(self, outages: Outages, watch: Watch) -> Limits:
        limit, is_ac = self.inputs.scenario.security.emergency_rating, self.inputs.flow_model.has_voltages
        if self.inputs.operated:  # A plan that has passed the check must not shed load for its tolerance.
            limit *= 1 + (0.9 * OVERLOAD_TOLERANCE if is_ac else 1e-6)
        return Limits(outages, watch, self._ratings, limit, is_ac)

    def _with_own_rows(self, outages: Outages) -> np.ndarray:
        """The branches that keep some circuits after their own outage, and the bridges that could."""
        singles, own = outages.branch[outages.branch >= 0], np.zeros(len(outages.labels), bool)
        keeps_some = outages.lost.data[: len(singles)] < 1
        own[singles] = keeps_some & outages.monitored[singles]
        own[singles] |= outages.is_bridge[singles] & self._has_room_for_a_spare[singles]
        return own & np.isfinite(outages.branches.capacity.to_numpy())

    @cached_property
    def _has_room_for_a_spare(self) -> np.ndarray:
        """By branch. In operation, a plan keeps the rows that it was made with."""
        n = prepared_network(replace(self.inputs, built=None), State())
        most = np.concatenate([Assets(n, name).max_capacity for name in electrical.BRANCHES])
        chosen = np.concatenate([Assets(n, name).chosen for name in electrical.BRANCHES])
        return chosen & (most * (1 - LEAST_REMAINDER) > electrical.branch_table(n).circuit_mw.to_numpy())


def _failure(solved: pypsa.Network, check: OutageCheck) -> str:
    failed = check.by_outage[check.by_outage.fails]
    if check.no_flow.any():
        outage, snapshot = np.argwhere(check.no_flow)[0]
        name = check.outages.names[outage]
        return f"after the outage {name!r} there is no AC power flow at {solved.snapshots[snapshot]}"
    worst = failed.loc[failed.worst_loading_pu.idxmax()]
    return (
        f"the outage {worst.name!r} loads the branch {worst.worst_branch!r} to "
        f"{100 * worst.worst_loading_pu:.1f} % at {solved.snapshots[int(worst.worst_snapshot)]}"
    )
