"""Presolve by substitution: an equality gives one of its variables in terms of the others, and both leave.

That pays for a free variable in two rows, such as a store's dispatch, which a barrier could only take with a
large regularisation. It also pays for linking variables in a fixed ratio, which then count as one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices, Mask, kernel
from flowassets.solver.program import AT_LEAST, AT_MOST, EQUAL, Program
from flowassets.solver.structure import MIN_VARIABLES_LIMITED

LONGEST_ROW = 4
LEAST_PIVOT = 1e-4  # of its row's largest entry
ROUND_OFF = 1e-14


@dataclass(frozen=True)
class Aggregation:
    """The variables `columns` are `weights` @ x + `constant`, by the equalities `rows`."""

    rows: Indices
    columns: Indices
    pivots: Floats
    weights: sparse.csr_array
    constant: Floats
    bounded: Indices
    """Those of `columns` whose bounds become rows."""

    def apply(self, program: Program) -> Program:
        """The program with the rows emptied, the variables fixed at zero, and their bounds as last rows."""
        if not len(self.rows):
            return program
        size, bounded = len(program.cost), np.tile(self.bounded, 2)
        stays, used = np.ones(size), np.ones(len(program.rhs))
        stays[self.columns] = used[self.rows] = 0
        substitution = sparse.diags_array(stays) + _unit_rows(self.columns, size).T @ self.weights
        matrix = sparse.vstack([sparse.diags_array(used) @ program.matrix, _unit_rows(bounded, size)], "csr")
        rhs = np.concatenate([program.rhs, program.lower[self.bounded], program.upper[self.bounded]])
        rhs[self.rows] = 0
        # Where terms cancel, as in a redundant row, their round-off must not pass for a coefficient.
        product, shift = matrix @ substitution, self.values(np.zeros(size))
        terms = abs(matrix) @ (abs(substitution) @ np.ones(size))
        product.data[abs(product.data) < ROUND_OFF * np.repeat(terms, np.diff(product.indptr))] = 0
        rhs -= matrix @ shift
        rhs[abs(rhs) < 100 * ROUND_OFF * (abs(matrix) @ abs(shift))] = 0
        return Program(
            _canonical(product),
            np.append(program.sense, np.repeat(np.array([AT_LEAST, AT_MOST], np.int8), len(self.bounded))),
            rhs,
            program.cost @ substitution,
            np.where(stays, program.lower, 0.0),
            np.where(stays, program.upper, 0.0),
            program.square,
        )

    def values(self, values: Floats) -> Floats:
        """Fill in the substituted variables."""
        values[self.columns] = self.weights @ values + self.constant
        return values

    def duals(self, program: Program, duals: Floats) -> Floats:
        """From the duals of `apply(program)` to those of `program`."""
        duals, of_bounds = np.split(duals, [len(program.rhs)])
        if len(self.rows):
            reduced_cost = program.cost - program.matrix.T @ duals
            reduced_cost[self.bounded] -= of_bounds.reshape(2, -1).sum(axis=0)
            duals[self.rows] = reduced_cost[self.columns] / self.pivots
        return duals


def aggregate(program: Program, needed_rows: Mask, needed_columns: Mask) -> Aggregation:
    """Choose the substitutions, among all but the needed rows and variables."""
    a, free = program.matrix, np.isneginf(program.lower) & np.isposinf(program.upper)
    lengths, uses = np.diff(a.indptr), np.bincount(a.indices, minlength=len(free))
    short = np.flatnonzero((program.sense == EQUAL) & (lengths <= LONGEST_ROW) & (lengths > 1) & ~needed_rows)
    candidates = a[short]
    shared = np.bincount(candidates.indices, minlength=len(free))
    roles = free & (uses == 2), uses >= MIN_VARIABLES_LIMITED, needed_columns
    entry = _choose_pivots(candidates.indptr, candidates.indices, candidates.data, shared, *roles)

    chosen, entry = np.flatnonzero(entry >= 0), entry[entry >= 0]
    rows, columns, pivots = short[chosen], candidates.indices[entry], candidates.data[entry]
    candidates.data[entry] = 0
    weights = _canonical(sparse.csr_array(sparse.diags_array(-1 / pivots) @ candidates[chosen]))
    return Aggregation(
        rows, columns, pivots, weights, program.rhs[rows] / pivots, columns[uses[columns] != 2]
    )


@kernel
def _choose_pivots(
    start: Indices, column: Indices, value: Floats, shared: Indices, free: Mask, linking: Mask, needed: Mask
) -> Indices:
    """Each row's pivot entry, or -1. No pivot's variable is in another row that has a pivot."""
    pivot = np.full(len(start) - 1, -1, np.int64)
    substituted, in_pivot_row = np.zeros(len(free), np.bool_), needed.copy()
    for row in range(len(pivot)):
        entries = range(start[row], start[row + 1])
        is_ratio, is_blocked, largest = len(entries) == 2, False, 0.0
        for q in entries:
            is_ratio, is_blocked = is_ratio and linking[column[q]], is_blocked or substituted[column[q]]
            largest = max(largest, abs(value[q]))
        best = -1
        for q in entries:
            j = column[q]
            fits = (free[j] or is_ratio) and not in_pivot_row[j] and abs(value[q]) >= LEAST_PIVOT * largest
            # A variable that is in many of these rows stays, so that all of them can leave.
            if fits and not is_blocked and (best < 0 or shared[j] < shared[column[best]]):
                best = q
        if best >= 0:
            pivot[row], substituted[column[best]] = best, True
            for q in entries:
                in_pivot_row[column[q]] = True
    return pivot


def _unit_rows(columns: Indices, size: int) -> sparse.csr_array:
    starts = np.arange(len(columns) + 1, dtype=np.int32)
    return sparse.csr_array((np.ones(len(columns)), columns.astype(np.int32), starts), (len(columns), size))


def _canonical(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
