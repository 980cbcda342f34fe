"""A linear or quadratic program as arrays, and its way out of and back into a linopy model."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import NamedTuple

import linopy
import numpy as np
from linopy import constants
from scipy import sparse

from flowassets.adapters.linopy_internals import MatrixAccessor, array_places, clear_objective_value
from flowassets.machine.compiled import Floats, Indices, Mask
from flowassets.machine.shelf import arrays_shelved
from flowassets.solver.outcome import Status

AT_MOST, EQUAL, AT_LEAST = 1, 0, -1
INFINITE = 1e20
LARGE_MODEL = 100_000  # variables


class Program(NamedTuple):
    """Minimise cost · x + ½ square · x² subject to matrix x (≤, =, ≥) rhs and lower ≤ x ≤ upper."""

    matrix: sparse.csr_array
    sense: Indices
    rhs: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    square: Floats | None = None

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values + (0 if self.square is None else self.square @ values**2 / 2))

    def with_tangent_cost(self, values: Floats) -> "Program":
        """The LP that has `values` as a solution exactly if this program does."""
        if self.square is None:
            return self
        return self._replace(cost=self.cost + self.square * values, square=None)


class Solution(NamedTuple):
    """Values of the variables, and for each row the objective's derivative by its right-hand side."""

    values: Floats
    duals: Floats


def rows_with(matrix: sparse.csr_array, columns: Mask) -> Mask:
    """The rows that have an entry in any of these columns."""
    rows = np.zeros(matrix.shape[0], np.bool_)
    rows[np.searchsorted(matrix.indptr, np.flatnonzero(columns[matrix.indices]), "right") - 1] = True
    return rows


def blocking_minimums(program: Program) -> Indices:
    """The variables whose lower bounds help to put some row out of reach."""
    found = []
    for sign, sense in ((1, AT_LEAST), (-1, AT_MOST)):
        rising, falling = (sign * program.matrix).maximum(0), (sign * program.matrix).minimum(0)
        least = rising @ program.lower + falling @ program.upper
        found.append(rising[(program.sense != sense) & (least > sign * program.rhs)].indices)
    return np.union1d(*found)


def beyond_linear(model: linopy.Model) -> str | None:
    """What makes the model more than a linear program, if anything does."""
    return "the model is of type QP" if model.type == "QP" else beyond_barrier(model)


def beyond_barrier(model: linopy.Model) -> str | None:
    """What the barrier cannot take of the model, if anything."""
    if model.type not in ("LP", "QP"):
        return f"the model is of type {model.type}"
    if len(model.variables.sos) or len(model.constraints.indicator):
        return "the model has special ordered sets or indicator constraints"
    if model.type == "QP":
        matrix = _quadratic_cost(model)
        if matrix.count_nonzero() > np.count_nonzero(matrix.diagonal()):
            return "the objective has products of different variables"
        if (matrix.diagonal() < 0).any():
            return "the objective is not convex"
    return None


def read_program(model: linopy.Model) -> Program:
    """The model's program, as a minimisation."""
    arrays = MatrixAccessor(model)
    matrix = sparse.csr_array((0, len(arrays.c))) if arrays.A is None else arrays.A
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    sense = np.full(len(arrays.b), EQUAL, np.int8)
    sense[arrays.sense == "<"] = AT_MOST
    sense[arrays.sense == ">"] = AT_LEAST
    for limits in (arrays.b, arrays.lb, arrays.ub):
        limits[limits >= INFINITE] = np.inf
        limits[limits <= -INFINITE] = -np.inf
    square = _quadratic_cost(model).diagonal() if model.is_quadratic else None
    return Program(matrix, sense, arrays.b, _direction(model) * arrays.c, arrays.lb, arrays.ub, square)


def put_away(models: Iterable[linopy.Model]) -> AbstractContextManager[None]:
    """Meanwhile the large ones among these models take little memory, and cannot be used."""
    large = (model for model in models if model.shape[1] >= LARGE_MODEL)
    return arrays_shelved(place for model in large for place in array_places(model))


def read_solution(model: linopy.Model) -> Solution | None:
    """Another solver's solution in the terms of `read_program(model)`, if it came with duals."""
    arrays = MatrixAccessor(model)
    try:
        duals = arrays.dual
    except AttributeError:
        return None
    return Solution(arrays.sol * arrays.var_scaling, _direction(model) * duals)


def write_solution(model: linopy.Model, solution: Solution, objective: float) -> None:
    """Store an optimal solution of `read_program(model)` as linopy's own solvers do."""
    direction = _direction(model)
    values = _by_label(solution.values, model.variables.label_index.vlabels, model.variables)
    duals = _by_label(direction * solution.duals, model.constraints.label_index.clabels, model.constraints)
    status = constants.Status.from_termination_condition("optimal")
    model.assign_result(constants.Result(status, constants.Solution(values, duals, direction * objective)))


def write_failure(model: linopy.Model, status: Status) -> None:
    """Leave the reason in the model, and no numbers that could pass for a solution."""
    model.reset_solution()
    clear_objective_value(model)
    model.status = "warning"
    model.termination_condition = "other" if status is Status.STALLED else status.value


def _quadratic_cost(model: linopy.Model) -> sparse.csc_array:
    return _direction(model) * sparse.csc_array(MatrixAccessor(model).Q)


def _direction(model: linopy.Model) -> float:
    return -1.0 if model.objective.sense == "max" else 1.0


def _by_label(values: Floats, labels: Indices, groups: linopy.Variables | linopy.Constraints) -> Floats:
    spread = np.full(max((group.range[1] for _, group in groups.items()), default=0), np.nan)
    spread[labels] = values
    return spread
