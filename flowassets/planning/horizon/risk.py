"""Risk aversion as in PyPSA: capital cost + (1 − ω) × expected running cost + ω × its CVaR."""

from dataclasses import dataclass

import numpy as np

from flowassets.planning.horizon.capacity_ties import CAPACITIES
from flowassets.solver.program import AT_LEAST
from flowassets.solver.stacking import Entries, Stack, Stacked
from flowassets.study import InputError, Problem
from flowassets.time_axis import Horizon, TimeBlock

# With ω = 1, a condition outside the tail counts for nothing. Below this share, it has no prices.
LEAST_SHARE = 1e-4


@dataclass(frozen=True)
class ValueAtRisk:
    """The row of each condition's excess over the value at risk."""

    rows: np.ndarray
    unit: float
    """The cost that one unit of those rows stands for."""
    horizon: Horizon

    def weights(self, stacked: Stacked) -> np.ndarray:
        """What each block's running cost counts for in the solution, so that prices can be freed of it."""
        own = [TimeBlock.of(n) for n in self.horizon]
        in_tail = dict(zip(self.horizon.conditions, stacked.duals()[self.rows] / self.unit, strict=True))
        weights = np.array([(1 - b.risk.omega) * b.weight + in_tail[b.condition] * b.discount for b in own])
        return np.where(weights > LEAST_SHARE * stacked.stack.weights, weights, np.nan)


def add_value_at_risk(stack: Stack, horizon: Horizon) -> ValueAtRisk | None:
    own, pathways = [TimeBlock.of(n) for n in horizon], horizon.pathways()
    risk = own[0].risk
    if not risk.omega or len(pathways) < 2:
        return None
    if stack.is_quadratic:
        cause, remedy = (
            "risk aversion does not go with quadratic costs",
            "Make them piecewise, or do without it",
        )
        raise InputError([Problem(horizon[0].name or "network", "risk", cause, remedy)])
    running = stack.own_cost.copy()
    for at in range(len(horizon)):
        for variable in CAPACITIES:
            if (columns := stack.columns(at, variable)) is not None:
                running[columns.to_numpy()[columns.to_numpy() >= 0]] = 0
    stack.cost[: len(running)] -= risk.omega * running * stack.weights[stack.part]
    running *= np.array([block.discount for block in own])[stack.part]

    unit = float(np.median(abs(running[running != 0]))) if running.any() else 1.0
    probability = np.array([own[pathway[0]].probability for pathway in pathways])
    value = stack.add_columns(np.array([-np.inf]), np.array([risk.omega * unit]))
    excess = stack.add_columns(0 * probability, risk.omega * unit * probability / (1 - risk.alpha))
    rows = stack.add_rows("the value at risk", AT_LEAST, 0 * probability)
    row_of_part = rows[[horizon.conditions.index(block.condition) for block in own]]
    costs = Entries(row_of_part[stack.part], np.arange(len(running)), -running / unit)
    stack.add_entries(Entries(rows, value, 1.0), Entries(rows, excess, 1.0), costs)
    return ValueAtRisk(rows, unit, horizon)
