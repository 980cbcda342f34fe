"""Units in which a program's numbers are near one, so that one start and one regularisation fit all."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices, Mask, kernel
from flowassets.solver.program import AT_LEAST, EQUAL, Program

WELL_SCALED = 1e-2


class Scaling(NamedTuple):
    """x = column · scaled x, scaled row = row · original row, cost = objective · scaled cost."""

    row: Floats
    column: Floats
    objective: float


def find_scaling(program: Program, linking: Mask) -> Scaling:
    """Keep the modeller's units where they agree with each other, and turn ≥ rows into ≤ rows."""
    a = program.matrix
    row, column = _equilibrate(a.indptr, a.indices, a.data, linking)
    quantity = _typical_quantity(
        row * program.rhs, program.sense == EQUAL, program.lower / column, program.upper / column
    )
    slope = (
        abs(program.cost)
        if program.square is None
        else abs(program.cost) + program.square * column * quantity
    )
    price = _typical_price(slope * column, a, linking)
    row[program.sense == AT_LEAST] *= -1
    return Scaling(row / quantity, column * quantity, quantity * price)


def rescale(program: Program, scaling: Scaling) -> None:
    """Change the program's units in place."""
    a = program.matrix
    a.data *= scaling.column[a.indices]
    a.data *= np.repeat(scaling.row, np.diff(a.indptr))
    np.abs(program.sense, out=program.sense)
    program.rhs[:] *= scaling.row
    program.cost[:] *= scaling.column / scaling.objective
    if program.square is not None:
        program.square[:] *= scaling.column**2 / scaling.objective
    program.lower[:] /= scaling.column
    program.upper[:] /= scaling.column


def _typical_quantity(rhs: Floats, equality: Mask, lower: Floats, upper: Floats) -> float:
    """The usual size of a variable: that of the equalities' right-hand sides, else of any limit."""
    for limits in (rhs[equality], rhs, lower, upper):
        sizes = abs(limits[np.isfinite(limits) & (limits != 0)])
        if len(sizes):
            return float(np.minimum(sizes, np.quantile(sizes, 0.95)).mean())
    return 1.0


def _typical_price(cost: Floats, matrix: sparse.csr_array, linking: Mask) -> float:
    """The usual size of a dual. A linking variable's cost is shared among the rows that it limits."""
    direct, shared = cost[~linking & (cost > 0)], linking & (cost > 0)
    prices = [np.exp(np.log(direct).mean())] if len(direct) else []
    if shared.any():
        uses = np.bincount(matrix.indices[shared[matrix.indices]], minlength=len(cost))[shared]
        prices.append(4 * np.median(cost[shared] / uses))
    return float(max(prices, default=1.0))


@kernel
def _equilibrate(start: Indices, column: Indices, value: Floats, linking: Mask) -> tuple[Floats, Floats]:
    """Bring each row's largest entry to one, then lift the columns that are small in every row."""
    row_scale, largest = np.ones(len(start) - 1), np.zeros(len(linking))
    for row in range(len(row_scale)):
        size = 0.0
        for q in range(start[row], start[row + 1]):
            size = max(size, abs(value[q]))
        row_scale[row] = 1 / size if size else 1.0
        for q in range(start[row], start[row + 1]):
            largest[column[q]] = max(largest[column[q]], abs(value[q]) * row_scale[row])
    for j in range(len(largest)):
        largest[j] = 1 / largest[j] if 0 < largest[j] < WELL_SCALED else 1.0
    return row_scale, largest
