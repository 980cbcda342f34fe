"""The proof of optimality: a solution's errors on the original program, found without the solver's help."""

import numpy as np

from flowassets.machine.compiled import Floats, Indices, kernel
from flowassets.solver.program import EQUAL, Program, Solution
from flowassets.solver.termination import Errors


def certify(program: Program, solution: Solution, true_objective: float | None = None) -> Errors:
    """The relative duality gap, and the largest relative violations of primal and dual feasibility.

    A violation is measured against the size of its own terms plus a typical quantity or price. The typical
    quantity is the objective over the sum of all duals; the typical price is its counterpart, or the
    median size of a column's terms if that is more. Where `program` is the tangent of another, the gap is
    relative to the `true_objective`.
    """
    a, (x, y) = program.matrix, solution
    activity, row_size, largest, column_size = _magnitudes(a.indptr, a.indices, a.data, x, y)
    objective = float(program.cost @ x)
    size = 1 + abs(objective if true_objective is None else true_objective)
    quantity = min(size / max(float(abs(y) @ largest), 1e-300), 1 + abs(x).sum() / max(len(x), 1))
    column_size += abs(program.cost)
    price = min(size / max(abs(x).sum(), 1e-300), 1 + abs(program.cost).max(initial=0))
    price = max(price, float(np.median(column_size)) if len(x) else 0)

    limited = np.isfinite(program.rhs)
    rhs = np.where(limited, program.rhs, 0)
    over = np.where(program.sense == EQUAL, abs(activity - rhs), program.sense * (activity - rhs)) * limited
    outside = np.maximum(program.lower - x, x - program.upper)
    primal = _worst(over, row_size + abs(rhs) + quantity * largest), _worst(outside, abs(x) + quantity)

    # A reduced cost must rest on a finite bound, and a row's dual must push from the side of its limit.
    reduced = program.cost - a.T @ y
    bound = np.where(reduced > 0, program.lower, program.upper)
    loose = ~np.isfinite(bound)
    pushing = np.where(limited, program.sense * y, abs(y))
    dual = (
        _worst(abs(reduced) * loose, column_size + price),
        _worst(pushing * largest, price),
    )

    dual_objective = rhs @ y + reduced @ np.where(loose, x, bound)
    return Errors(float(abs(objective - dual_objective) / size), float(np.max(primal)), float(np.max(dual)))


def _worst(violation: Floats, size: Floats | float) -> float:
    return (violation / np.maximum(size, 1e-300)).max(initial=0)


@kernel
def _magnitudes(
    start: Indices, column: Indices, value: Floats, x: Floats, y: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """A x, |A| |x|, each row's largest coefficient, and |A|ᵀ |y|."""
    activity, row_size, largest = np.zeros(len(y)), np.zeros(len(y)), np.zeros(len(y))
    column_size = np.zeros(len(x))
    for row in range(len(y)):
        for q in range(start[row], start[row + 1]):
            activity[row] += value[q] * x[column[q]]
            row_size[row] += abs(value[q] * x[column[q]])
            largest[row] = max(largest[row], abs(value[q]))
            column_size[column[q]] += abs(value[q] * y[row])
    return activity, row_size, largest, column_size
