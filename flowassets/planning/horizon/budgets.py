"""Limits on all periods together, such as a CO2 budget. Each block has the limit, and their rows add up."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.planning.formulation.capacities import CAPACITY_LIMITS
from flowassets.planning.horizon.carry_over import handed_on
from flowassets.solver.stacking import Entries, Stack
from flowassets.time_axis import Horizon, TimeBlock
from flowassets.time_axis.horizon import SPANS_PERIODS

COST_LIMIT = "transmission_expansion_cost_limit"


def spanning(n: pypsa.Network) -> pd.DataFrame:
    """The global constraints of a block that are on all periods together."""
    limits = n.global_constraints
    return limits[limits[SPANS_PERIODS] == 1] if SPANS_PERIODS in limits else limits.iloc[:0]


def pool_limits(stack: Stack, horizon: Horizon, pathway: list[int]) -> None:
    first = TimeBlock.of(horizon[pathway[0]])
    limits = pd.concat([spanning(horizon[at]) for at in pathway])
    for name, limit in limits[~limits.index.duplicated()].iterrows():
        _pool_global_constraint(stack, horizon, pathway, str(name), limit)
    for column in first.shared_bus_limits:
        for bus, rows in _by_name(stack, pathway, f"Bus-{column}").items():
            total = stack.add_rows(f"{column} at {bus!r}", stack.sense[rows[0]], stack.rhs[rows[:1]])
            _count_once(stack, rows, total)
    for bound in ("e_sum_min", "e_sum_max") if first.follows_pypsa else ():
        for name, rows in _by_name(stack, pathway, f"Generator-{bound}").items():
            total = stack.add_rows(f"the {bound} of {name!r}", stack.sense[rows[0]], stack.rhs[rows[:1]])
            stack.move_rows(rows, total)


def _pool_global_constraint(
    stack: Stack, horizon: Horizon, pathway: list[int], name: str, limit: pd.Series
) -> None:
    found = {at: stack.rows(at, f"GlobalConstraint-{name}") for at in pathway}
    rows = {at: own.item() for at, own in found.items() if own is not None and own.item() >= 0}
    if not rows:
        return
    every = np.array(list(rows.values()))
    total = stack.add_rows(
        f"the global constraint {name!r}", stack.sense[every[0]], np.array([limit.constant])
    )
    if limit.type in CAPACITY_LIMITS and limit.type != COST_LIMIT:
        _count_once(stack, every, total)
        return
    for at, row in rows.items():
        block = TimeBlock.of(horizon[at])
        stack.move_rows(np.array([row]), total, block.discount if limit.type == COST_LIMIT else block.years)
        if limit.type != COST_LIMIT:
            # A block's row counts what its storage ends up short of, but only the last level is an end.
            levels, initial = handed_on(stack, horizon, pathway, at)
            factors = stack.matrix[[row]][:, levels].toarray().ravel()
            stack.add_entries(Entries(row, levels, -factors))
            stack.rhs[total] += block.years * (stack.rhs[row] - factors @ initial - limit.constant)


def _count_once(stack: Stack, rows: np.ndarray, total: np.ndarray) -> None:
    """A capacity that several periods share is in the row of each."""
    entries = stack.matrix[rows].tocoo()
    is_repeat = pd.Index(stack.variable_of(entries.col)).duplicated()
    stack.add_entries(Entries(rows[entries.row], entries.col, -entries.data * is_repeat))
    stack.move_rows(rows, total)


def _by_name(stack: Stack, pathway: list[int], constraint: str) -> dict[str, np.ndarray]:
    """The rows of each component in the periods that have one."""
    found = [own.to_series() for at in pathway if (own := stack.rows(at, constraint)) is not None]
    rows = pd.concat(found) if found else pd.Series(dtype=int)
    return {str(name): own.to_numpy() for name, own in rows[rows >= 0].groupby(level=0)}
