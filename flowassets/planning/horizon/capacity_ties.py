"""The capacities that blocks share, and how they may change from one period to the next."""

from itertools import pairwise

import numpy as np
import pandas as pd

from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.planning.horizon.vintages import Vintages, vintages_of
from flowassets.solver.program import AT_LEAST, AT_MOST
from flowassets.solver.stacking import Entries, Stack
from flowassets.time_axis import Horizon, TimeBlock

COMPENSATION = "Bus-compensation"
CAPACITIES = (*(f"{component}-{nominal}" for component, nominal in NOMINAL.items()), COMPENSATION)


def share_capacities(stack: Stack, horizon: Horizon) -> None:
    """A period's conditions share all capacities. So do a file's periods, apart from compensation."""
    for variable in CAPACITIES:
        known: dict[int | None, pd.Series] = {}
        for at, block in enumerate(map(TimeBlock.of, horizon)):
            if (columns := stack.columns(at, variable)) is not None:
                own = columns.to_series()
                period = block.period if block.has_vintages or variable == COMPENSATION else None
                earlier = known.get(period, own)
                known[period] = pd.concat([earlier, own[~own.index.isin(earlier.index)]])
                stack.identify(own.to_numpy(), known[period][own.index].to_numpy())


def tie_periods(stack: Stack, horizon: Horizon, pathway: list[int]) -> None:
    """Nothing that was built is taken back, vintages pay their own prices, and growth has its limits."""
    periods = [horizon[at] for at in pathway]
    kinds = [(own, _columns(stack, pathway, own)) for own in vintages_of(periods)]
    for own, columns in kinds if TimeBlock.of(periods[0]).has_vintages else ():
        per_unit, rest = own.extra_cost(stack.weights[pathway])
        stack.cost[columns[columns >= 0]] += per_unit[columns >= 0]
        stack.constant += rest
        _forbid_negative_vintages(stack, own, columns)
    for before, after in pairwise(stack.columns(at, COMPENSATION) for at in pathway):
        if before is not None and after is not None:
            rows = stack.add_rows(
                "the rule that compensation is never taken back", AT_LEAST, np.zeros(after.size)
            )
            earlier = before.reindex_like(after, fill_value=-1).to_numpy()
            stack.add_entries(Entries(rows, after.to_numpy(), 1.0), Entries(rows, earlier, -1.0))
    for period, n in enumerate(periods):
        for carrier, limit in n.carriers[np.isfinite(n.carriers.max_growth.astype(float))].iterrows():
            _limit_growth(stack, kinds, period, str(carrier), limit)


def _columns(stack: Stack, pathway: list[int], vintages: Vintages) -> np.ndarray:
    """By period and asset."""
    found = np.full(vintages.price.shape, -1)
    for period, at in enumerate(pathway):
        if (own := stack.columns(at, f"{vintages.component}-{vintages.nominal}")) is not None:
            found[period] = own.to_series().reindex(vintages.names, fill_value=-1)
    return found


def _forbid_negative_vintages(stack: Stack, vintages: Vintages, columns: np.ndarray) -> None:
    """An asset's first vintage has its minimum, and a reversed twin follows its forward link."""
    wanted = vintages.is_extendable & ~vintages.is_new & vintages.is_limited & ~vintages.is_twin
    for factors, assets in zip(vintages.additions, wanted, strict=True):
        existing = np.where(vintages.is_extendable, vintages.existing, 0.0)
        rhs = (factors * existing).sum(axis=0)[assets]
        rows = stack.add_rows("the rule that capacity lasts for its lifetime", AT_LEAST, rhs)
        stack.add_entries(Entries(rows, columns[:, assets], factors[:, assets]))


def _limit_growth(
    stack: Stack, kinds: list[tuple[Vintages, np.ndarray]], period: int, carrier: str, limit: pd.Series
) -> None:
    """As in PyPSA, max_relative_growth is a multiple of what the period before added."""
    row = stack.add_rows(f"the max_growth of {carrier!r}", AT_MOST, np.array([limit.max_growth], float))
    for own, columns in kinds:
        before = own.additions[period - 1] * max(limit.max_relative_growth, 0) if period else 0.0
        factors = (own.additions[period] - before) * (own.carriers == carrier)
        stack.add_entries(Entries(row, columns, factors))
        stack.rhs[row] += (factors * np.where(factors != 0, own.existing, 0.0)).sum()
