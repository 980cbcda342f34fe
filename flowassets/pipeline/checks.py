"""What each result is checked for. A blocking check keeps a result that fails it out of the folder."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from flowassets import planning
from flowassets.results import Stage
from flowassets.results.solve_record import SolveRecord
from flowassets.time_axis import System, TimeAxis, TimeBlock

# Dagster's definitions and every command read the rules, and must not wait for PyPSA's import.
if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import pypsa

    from flowassets.acflow import OutageCheck

TOTALS_TOLERANCE = 1e-6
# Interior solutions shed a trace of load everywhere. Below this power at any bus, it is round-off.
SHEDDING_TOLERANCE_MW = 0.01
FICTITIOUS_TOLERANCE_PCT = 1.0


class CheckSpec(NamedTuple):
    stage: Stage
    blocking: bool
    description: str


RULES = {
    "clustering_totals": CheckSpec(Stage.NETWORK, True, "Load, capacities, potentials and energy are kept."),
    "optimality": CheckSpec(
        Stage.SOLUTION, True, "Every solve ended in a proven optimum; under `ac`, a local one."
    ),
    "energy_balance": CheckSpec(Stage.SOLUTION, True, "Power balances at every bus and snapshot."),
    "voltage_law": CheckSpec(Stage.SOLUTION, True, "Flows obey the voltage law, if the flow model has it."),
    "limits": CheckSpec(Stage.SOLUTION, True, "Flows, dispatch and capacities are within their limits."),
    "load_shed": CheckSpec(Stage.SOLUTION, False, "All load is served."),
    "iteration_settled": CheckSpec(Stage.SOLUTION, False, "Grid capacities stopped moving between solves."),
    "ac_convergence": CheckSpec(Stage.AC_FLOW, False, "AC flow converged in every zone and snapshot."),
    "n_minus_1": CheckSpec(Stage.AC_FLOW, False, "No outage overloads a branch or leaves no AC flow."),
    "fictitious_losses": CheckSpec(Stage.STATISTICS, False, "Planned losses lie on or below the parabola."),
    "serves_load": CheckSpec(Stage.TRUE_COST, False, "As built, the plan serves all load under AC physics."),
    "withstands": CheckSpec(Stage.STRESS_TESTS, False, "The plan serves all load in every stress test."),
    "operable": CheckSpec(Stage.PROJECTS, False, "The plan can be operated without each project."),
}


@dataclass(frozen=True)
class Check:
    """The outcome of a rule, with the figure that decided it."""

    name: str
    passed: bool
    value: float
    finding: str


class RejectedError(RuntimeError):
    """A result that failed a blocking check."""

    def __init__(self, checks: Iterable[Check]) -> None:
        self.checks = list(checks)
        super().__init__(self.checks)

    def __str__(self) -> str:
        return "; ".join(f"{c.name} check failed: {c.finding}" for c in self.checks if not c.passed)


def require(checks: list[Check]) -> list[Check]:
    if not all(check.passed for check in checks):
        raise RejectedError(checks)
    return checks


def clustering_totals(before: pd.Series, after: pd.Series) -> Check:
    before, after = before.align(after, fill_value=0.0)
    error = ((after - before).abs() / before.abs().clip(lower=1.0)).where(after != before, 0.0)
    worst = error.fillna(math.inf).idxmax()
    finding = f"{worst} changed most, from {before[worst]:.9g} to {after[worst]:.9g}"
    return Check("clustering_totals", bool(error[worst] <= TOTALS_TOLERANCE), float(error[worst]), finding)


def solve_checks(solved: System, flow_model: str) -> list[Check]:
    """The blocking checks of one solve."""
    solve = SolveRecord.of(solved)
    outcome = "in a local optimum" if solve.local_optimum else solve.status
    ending = f"solve {solve.iteration} ended {outcome} under {solve.solver}"
    checks = [Check("optimality", solve.status == "optimal", float(solve.gap or 0.0), ending)]
    for law, breach in planning.verify(solved, flow_model).items():
        place = f" at {breach.where}" if breach.where else ""
        finding = f"off by {breach.worst:.3g} MW{place}, where {breach.allowed:.3g} MW is round-off"
        checks.append(Check(law, bool(breach.passed), float(breach.worst), finding))
    return checks


def worst_of(checks: list[Check]) -> list[Check]:
    """For each rule, the check that failed, or else passed, with the largest figure."""
    return list({c.name: c for c in sorted(checks, key=lambda c: (not c.passed, c.value))}.values())


def in_block(check: Check, n: pypsa.Network) -> Check:
    """A check that fails says in which period and condition."""
    place = "" if check.passed else TimeBlock.of(n).labelled("").strip()
    return replace(check, finding=f"{place}, {check.finding}") if place else check


def load_shed(shed: np.ndarray, time: TimeAxis) -> Check:
    """Of the power shed, by snapshot and bus."""
    energy = float(time.energy(shed).sum())
    passed = not (shed > SHEDDING_TOLERANCE_MW).any()
    return Check("load_shed", passed, energy, f"{energy:,.0f} MWh of load are not served")


def iteration_settled(solved: System) -> Check:
    solve = SolveRecord.of(solved)
    if solve.settled is None:
        return Check("iteration_settled", True, 0.0, "the flow model does not iterate")
    change = 100 * (solve.capacity_change or 0.0)
    finding = f"grid capacities moved by {change:.2g} % in the last solve with a free grid"
    finding += "" if solve.settled else "; raise iteration.max_solves"
    return Check("iteration_settled", bool(solve.settled), change, finding)


def ac_convergence(converged: pd.DataFrame) -> Check:
    by_zone, snapshots = (~converged).sum(), int((~converged).any(axis=1).sum())
    if not snapshots:
        return Check("ac_convergence", True, 0, "AC flow converged in every snapshot")
    finding = f"AC flow failed in {snapshots:,} snapshots, most often in zone {by_zone.idxmax()!r}"
    return Check("ac_convergence", False, int(by_zone.sum()), f"{finding}; lower grid.max_loading")


def n_minus_1(check: OutageCheck, *, is_planned: bool) -> Check:
    """Its figure is the number of outages that fail."""
    failing = check.by_outage[check.by_outage.fails]
    how = "under AC flow" if check.is_ac else "by the linear estimate"
    if failing.empty:
        splitting = int(check.outages.splits.sum())
        unchecked = f"; not checked are those that split the grid ({splitting:,})" if splitting else ""
        return Check("n_minus_1", True, 0, f"{how}, no outage fails{unchecked}")
    if not (check.is_ac or is_planned):
        # The terminal then gives all such plans one line.
        return Check(
            "n_minus_1", False, len(failing), f"{how}, outages overload branches; --secure plans for them"
        )
    name = failing.sort_values(["no_ac_flow_pct", "worst_loading_pu"]).index[-1]
    worst, no_flow = failing.loc[name], check.no_flow[check.outages.names.get_loc(name)]
    if no_flow.any():
        effect = f"leaves no AC flow in snapshot {no_flow.argmax()}"
    else:
        loading = f"{100 * worst.worst_loading_pu:.1f} %"
        effect = f"loads {worst.worst_branch!r} to {loading} in snapshot {worst.worst_snapshot:.0f}"
    finding = f"{how}, {len(failing):,} of {len(check.outages):,} outages fail: that of {name!r} {effect}"
    return Check("n_minus_1", False, len(failing), finding)


def fictitious_losses(share_pct: float) -> Check:
    passed = share_pct <= FICTITIOUS_TOLERANCE_PCT
    finding = f"{share_pct:.2g} % of planned line losses lie above the parabola"
    remedy = "" if passed else "; lower solver.tolerance, unless prices are zero or negative"
    return Check("fictitious_losses", passed, share_pct, finding + remedy)


def operation(
    name: str, shed_mwh: float | None, failure: str | None, stress_test: str | None = None
) -> Check:
    """Of a plan that was operated as built. The solver's rounding is out of the figure already."""
    finding = failure or f"as built, the plan leaves {shed_mwh:,.0f} MWh of load unserved"
    value = math.inf if failure else shed_mwh or 0.0
    return Check(name, not value, value, f"{stress_test}: {finding}" if stress_test else finding)
