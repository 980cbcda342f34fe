"""The table gencost as PyPSA's costs."""

import numpy as np
import pandas as pd

from flowassets.electrical.costs import NO_LOAD_COST
from flowassets.grid.reading.matpower.tables import CaseTable

PIECEWISE, POLYNOMIAL = 1, 2
# Slopes that fall by less than this share are rounding in the points of a straight curve.
ROUNDING = 1e-4


def generator_costs(table: CaseTable, units: pd.DataFrame) -> tuple[pd.DataFrame, dict[int, pd.DataFrame]]:
    """The columns of the generators' costs, and by row the curves that take the place of a marginal cost."""
    _check_layout(table, len(units))
    rows = table.values.loc[units.index[units.active]]
    columns = _polynomials(table, rows[rows.MODEL == POLYNOMIAL]).reindex(units.index, fill_value=0.0)
    curves = {}
    for row, values in rows[rows.MODEL == PIECEWISE].iterrows():
        power, cost = values.to_numpy()[4:][: 2 * int(values.NCOST)].reshape(-1, 2).T
        faulty = pd.Series(len(power) < 2 or any(np.diff(power) <= 0), [row])
        table.refuse(faulty, "the points are fewer than two, or do not rise in power", "Give rising points")
        slopes = np.diff(cost) / np.diff(power)
        falling = pd.Series(any(np.diff(slopes) < -ROUNDING * abs(slopes).max()), [row])
        table.refuse(falling, "the cost is not convex", "Give slopes that never fall")
        # PyPSA's curve spans the whole capacity, so the outer pieces are extended, as MATPOWER extends them.
        capacity = units.p_nom[row]
        start = min(units.p_min_pu[row] * capacity, 0.0)
        columns.loc[row, NO_LOAD_COST] = np.max(cost[:-1] + slopes * (start - power[:-1]))
        if capacity > 0:
            ends = np.concatenate([[start], power[1:-1].clip(start, capacity), [capacity]])
            curve = {"p_pu": ends / capacity, "marginal_cost": np.append(0, np.maximum.accumulate(slopes))}
            curves[row] = pd.DataFrame(curve).drop_duplicates("p_pu", ignore_index=True)
    return columns, curves


def _polynomials(table: CaseTable, rows: pd.DataFrame) -> pd.DataFrame:
    """MATPOWER lists NCOST coefficients, from the highest power down."""
    numbers = rows.iloc[:, 4:].to_numpy()
    power = rows.NCOST.to_numpy()[:, None] - 1 - np.arange(numbers.shape[1])
    higher = pd.Series(((power > 2) & (numbers != 0)).any(axis=1), rows.index)
    table.refuse(higher, "the cost has terms above the square", "Give a quadratic or piecewise-linear one")
    names = [NO_LOAD_COST, "marginal_cost", "marginal_cost_quadratic"]
    terms = {name: numbers.sum(axis=1, where=power == degree) for degree, name in enumerate(names)}
    columns = pd.DataFrame(terms, rows.index)
    table.refuse(
        columns.marginal_cost_quadratic < 0, "the cost is concave", "Give a square term of 0 or more"
    )
    return columns


def _check_layout(table: CaseTable, generators: int) -> None:
    rows = table.values
    cause = f"the table has {len(rows)} rows for {generators} generators"
    is_last = rows.index.to_series() == len(rows)
    table.refuse(is_last & (len(rows) not in (generators, 2 * generators)), cause, "Give one for each")
    remedy = "Write 1 for piecewise linear, or 2 for polynomial"
    table.refuse(~rows.MODEL.isin([PIECEWISE, POLYNOMIAL]), "MODEL is {MODEL:g}", remedy)
    numbers = rows.iloc[:, 4:]
    needed = rows.NCOST * np.where(rows.MODEL == PIECEWISE, 2, 1)
    given = np.isfinite(numbers).cumprod(axis="columns").sum(axis="columns")
    faulty = (needed > given) | (needed < 0) | (rows.NCOST % 1 != 0)
    table.refuse(faulty, "NCOST is {NCOST:g}, which the numbers after it do not match", "Correct it or them")
    reactive = (rows.index > generators) & (numbers.fillna(0.0) != 0).any(axis="columns")
    table.refuse(reactive, "costs of reactive power are not covered", "Keep one row for each generator")
