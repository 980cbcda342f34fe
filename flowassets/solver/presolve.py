"""Make a program smaller, and afterwards put back what left.

After the substitutions, rows on one variable become bounds and fixed variables leave. So do variables that
cost nothing and only ever loosen rows, with those rows: they have no central point, and would drift away.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices, Mask, kernel
from flowassets.solver.aggregation import Aggregation, aggregate
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.solver.program import AT_LEAST, AT_MOST, Program, rows_with

ROUNDING = 1e-9
MAX_SWEEPS = 20


class Infeasible(Exception):
    """Bounds or rows contradict each other outright."""


@dataclass(frozen=True)
class Reduction:
    """What presolve took out of a program."""

    aggregation: Aggregation
    """The first step. All below concerns the program that it leaves."""
    rows: Mask
    """The rows that stay."""
    columns: Mask
    """The variables that stay."""
    fixed_values: Floats
    constant: float
    """The cost of the fixed variables."""
    removed: Indices
    """The rows that became bounds or held anyway, in the order they left."""
    bounding_row: Indices
    """For each variable, the rows that gave its lower and its upper bound, or -1."""
    costless: Mask
    loosened: sparse.csr_array
    loosened_limit: Floats
    """The rows that left with the costless variables: loosened x ≤ loosened_limit."""

    def values(self, reduced: Floats) -> Floats:
        """The values of all the program's variables. A costless one is as small as its rows allow."""
        values = np.empty(len(self.columns))
        values[self.columns], values[~self.columns] = reduced, self.fixed_values
        excess, entries = self.loosened @ values - self.loosened_limit, self.loosened.tocoo()
        own, rise = self.costless[entries.col], np.zeros(len(values))
        np.maximum.at(rise, entries.col[own], -excess[entries.row[own]] / entries.data[own])
        return self.aggregation.values(values + rise)

    def duals(self, program: Program, reduced: Floats) -> Floats:
        """The duals of all the program's rows, those that became bounds included."""
        duals, substituted = np.zeros(len(self.rows)), self.aggregation.apply(program)
        duals[self.rows] = reduced
        a = substituted.matrix
        reduced_cost = substituted.cost - a.T @ duals
        _price_removed_rows(a.indptr, a.indices, a.data, self.removed, self.bounding_row, reduced_cost, duals)
        return self.aggregation.duals(program, duals)


def presolve(program: Program, term: NonlinearTerm | None = None) -> tuple[Program, Reduction]:
    """A smaller program with the same optimum. Raises `Infeasible` on a plain contradiction."""
    needed_rows, needed_columns = _needed_by(term, program)
    if term:  # its linking variables may be fixed, but not substituted
        needed_columns[term.linking[term.linking >= 0]] = True
    if program.square is not None:
        needed_columns |= program.square > 0
    aggregation = aggregate(program, needed_rows, needed_columns)
    constant = float(program.cost[aggregation.columns] @ aggregation.constant)
    program = aggregation.apply(program)
    a = program.matrix
    lower, upper = program.lower.copy(), program.upper.copy()
    needed_rows, needed_columns = _needed_by(term, program)
    rows = ~needed_rows
    bounding_row = np.full((a.shape[1], 2), -1, np.int32)
    removed = []
    for _ in range(MAX_SWEEPS):
        leaving, consistent = _sweep(
            a.indptr, a.indices, a.data, program.sense, program.rhs, lower, upper, rows, bounding_row
        )
        if not consistent:
            raise Infeasible
        removed.append(leaving.copy())
        if not len(leaving):
            break
    if (
        np.isposinf(lower).any()
        or np.isneginf(upper).any()
        or (lower - upper > ROUNDING * (1 + abs(lower))).any()
    ):
        raise Infeasible

    rows |= needed_rows
    costless = (program.cost == 0) & np.isfinite(lower) & np.isposinf(upper) & ~needed_columns
    if program.square is not None:
        costless &= program.square == 0
    _keep_loosening(a.indptr, a.indices, a.data, program.sense * ~needed_rows, rows, costless)
    loosened = np.flatnonzero(rows_with(a, costless) & rows)
    rows[loosened] = False
    columns = (upper - lower > ROUNDING) & ~costless | needed_columns
    fixed = np.where(columns, 0.0, lower)
    reduced = Program(
        a[rows][:, columns],
        program.sense[rows],
        (program.rhs - a @ fixed)[rows],
        program.cost[columns],
        lower[columns],
        upper[columns],
        None if program.square is None else program.square[columns],
    )
    return reduced, Reduction(
        aggregation,
        rows,
        columns,
        fixed[~columns],
        constant + program.objective(fixed),
        np.concatenate(removed),
        bounding_row,
        costless,
        sparse.diags_array(program.sense[loosened].astype(float)) @ a[loosened],
        program.sense[loosened] * program.rhs[loosened],
    )


def _needed_by(term: NonlinearTerm | None, program: Program) -> tuple[Mask, Mask]:
    """The rows and the variables that must stay for the sake of a nonlinear term."""
    rows, columns = (np.zeros(size, np.bool_) for size in program.matrix.shape)
    if term:
        columns[term.dependents] = True
        rows = rows_with(program.matrix, columns)
        rows[term.limits] = columns[term.arguments] = True
    return rows, columns


@kernel
def _keep_loosening(
    start: Indices, column: Indices, value: Floats, sense: Indices, stays: Mask, variables: Mask
) -> None:
    """Strike from `variables` each whose rise would tighten a row that stays."""
    for row in range(len(stays)):
        for q in range(start[row], start[row + 1]):
            if stays[row] and sense[row] * value[q] >= 0:
                variables[column[q]] = False


@kernel
def _sweep(
    start: Indices,
    column: Indices,
    value: Floats,
    sense: Indices,
    rhs: Floats,
    lower: Floats,
    upper: Floats,
    stays: Mask,
    bounding_row: Indices,
) -> tuple[Indices, bool]:
    """Remove each row that has at most one open variable or no finite limit; False if one cannot hold."""
    removed = np.empty(len(rhs), np.int32)
    count = 0
    for row in range(len(rhs)):
        if not stays[row]:
            continue
        rest, size, open_entries, entry = rhs[row], 1.0, 0, 0
        for q in range(start[row], start[row + 1]):
            if upper[column[q]] - lower[column[q]] > ROUNDING:
                open_entries, entry = open_entries + 1, q
            else:
                rest -= value[q] * lower[column[q]]
                size += abs(value[q] * lower[column[q]])
        if open_entries == 0 or np.isinf(rest):
            if (abs(rest) if sense[row] == 0 else -sense[row] * rest) > ROUNDING * size:
                return removed[:0], False
        elif open_entries == 1:
            j, bound = column[entry], rest / value[entry]
            side = sense[row] if value[entry] > 0 else -sense[row]
            if side != AT_MOST and bound >= lower[j]:
                lower[j], bounding_row[j, 0] = bound, row
            if side != AT_LEAST and bound <= upper[j]:
                upper[j], bounding_row[j, 1] = bound, row
        else:
            continue
        stays[row] = False
        removed[count] = row
        count += 1
    return removed[:count], True


@kernel
def _price_removed_rows(
    start: Indices,
    column: Indices,
    value: Floats,
    removed: Indices,
    bounding_row: Indices,
    reduced_cost: Floats,
    duals: Floats,
) -> None:
    """Last out, first in: a row that gave the bound a variable presses on takes its reduced cost."""
    for row in removed[::-1]:
        for q in range(start[row], start[row + 1]):
            j = column[q]
            if bounding_row[j, 0 if reduced_cost[j] > 0 else 1] == row:
                duals[row] = reduced_cost[j] / value[q]
        for q in range(start[row], start[row + 1]):
            reduced_cost[column[q]] -= value[q] * duals[row]
