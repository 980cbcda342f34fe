"""Several models as one: stacked, tied together, solved at once, and given back their own solutions."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from flowassets.adapters.linopy_internals import Grid
from flowassets.machine.compiled import Floats, Indices
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.solver.program import (
    AT_LEAST,
    AT_MOST,
    Program,
    Solution,
    read_program,
    rows_with,
    write_solution,
)

# Values that an earlier solve fixed may miss a row by this share of its terms.
ROUND_OFF = 1e-4


class Entries(NamedTuple):
    """Coefficients by row and column. They broadcast, and one whose row or column is -1 is left out."""

    rows: Indices | int
    columns: Indices | int
    values: Floats | float

    def flat(self) -> list[np.ndarray]:
        rows, columns, values = np.broadcast_arrays(*self)
        present = (rows >= 0) & (columns >= 0) & (values != 0)
        return [rows[present], columns[present], values[present].astype(float)]


class Stack:
    """The programs of some models along one diagonal, with the weighted sum of their objectives.

    Rows and columns go by their positions in that stack. Tie the parts with the methods, then call `finish`.
    """

    def __init__(self, models: Sequence[linopy.Model], weights: Sequence[float]) -> None:
        programs = [read_program(model) for model in models]
        self._models, self.weights = models, np.array(weights, float)
        self._first_row, self._first_column = np.cumsum([(0, 0), *(p.matrix.shape for p in programs)], 0).T
        self.matrix = sparse.csr_array(sparse.block_diag([p.matrix for p in programs], "csr"))
        self.sense, self.rhs, self._lower, self._upper, self.own_cost = (
            np.concatenate([getattr(program, field) for program in programs])
            for field in ("sense", "rhs", "lower", "upper", "cost")
        )
        self._square = np.concatenate([0 * p.cost if p.square is None else p.square for p in programs])
        self.part = np.repeat(np.arange(len(models)), np.diff(self._first_column))
        """The model that each of their columns belongs to. Added columns follow those."""
        self.cost, self.constant = self.own_cost * self.weights[self.part], 0.0
        self._same = np.arange(len(self.cost))
        self._entries: list[list[np.ndarray]] = []
        self._into, self._factor = np.arange(len(self.rhs)), np.ones(len(self.rhs))
        self._names: dict[str, Indices] = {}

    @property
    def is_quadratic(self) -> bool:
        return bool(self._square.any())

    def columns(self, part: int, variable: str) -> xr.DataArray | None:
        """Those of one model's variable, by its coordinates; -1 where it is masked."""
        return _positions(self._models[part].variables, variable, self._first_column[part])

    def rows(self, part: int, constraint: str) -> xr.DataArray | None:
        return _positions(self._models[part].constraints, constraint, self._first_row[part])

    def constraint_names(self, part: int) -> list[str]:
        return list(self._models[part].constraints)

    def identify(self, columns: Indices, others: Indices) -> None:
        """Let each column be the same variable as another, within the bounds of both."""
        both = (columns >= 0) & (others >= 0)
        self._same[columns[both]] = self._same[others[both]]

    def variable_of(self, columns: Indices) -> Indices:
        """A number that columns share if they are the same variable."""
        return self._same[columns]

    def add_entries(self, *entries: Entries) -> None:
        self._entries += [own.flat() for own in entries]

    def add_columns(self, lower: Floats, cost: Floats) -> Indices:
        added = len(self.cost) + np.arange(len(cost))
        self.cost, self._same = np.append(self.cost, cost), np.append(self._same, added)
        self._lower = np.append(self._lower, lower)
        self._upper = np.append(self._upper, np.full(len(cost), np.inf))
        return added

    def add_rows(self, name: str, sense: Indices | int, rhs: Floats) -> Indices:
        """Empty rows that tie the parts. Messages know them by `name`."""
        added = len(self.rhs) + np.arange(len(rhs))
        self.sense = np.append(self.sense, np.broadcast_to(sense, len(rhs)))
        self.rhs, self._into = np.append(self.rhs, rhs), np.append(self._into, added)
        self._factor = np.append(self._factor, np.ones(len(rhs)))
        self._names[name] = np.append(self._names.get(name, added[:0]), added)
        return added

    def move_rows(self, rows: Indices, into: Indices | int, factor: float = 1.0) -> None:
        """Add a multiple of their left sides to added rows instead. Into -1, they are dropped."""
        self._into[rows], self._factor[rows] = into, factor

    def finish(self, terms: Sequence[Sequence[NonlinearTerm]], *, waive: bool) -> "Stacked":
        """`terms` are those of each model. With `waive`, no tie holds whose variables are all fixed."""
        first, column_of = np.unique(self._same, return_inverse=True)
        lower, upper = self._lower[first], self._upper[first]
        np.maximum.at(lower, column_of, self._lower)
        np.minimum.at(upper, column_of, self._upper)
        upper = np.where(np.isclose(lower, upper, rtol=1e-9, atol=0), lower, upper)
        merging = _selection(self._into, self._factor, len(self.rhs))
        matrix = sparse.csr_array(merging @ self._with_entries() @ _selection(column_of, 1.0, len(first)).T)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        square = np.bincount(column_of[: len(self.part)], self._square * self.weights[self.part], len(first))
        cost = np.bincount(column_of, self.cost).astype(float)
        whole = Program(matrix, self.sense, self.rhs, cost, lower, upper, square.astype(float))

        original = np.where(self._into == np.arange(len(self.rhs)), self._into, -1)
        original[self._idle_ties(whole, waive)] = -1
        _point_to_first_copy(whole, original, is_shared=np.bincount(column_of) > 1)
        kept = np.flatnonzero(original == np.arange(len(original)))
        row_of = np.where(original >= 0, np.searchsorted(kept, original), -1)
        program = whole._replace(matrix=matrix[kept], sense=self.sense[kept], rhs=self.rhs[kept])
        # The solver's tolerances suit an objective of the size of one part's.
        scale = float(self.weights.sum())
        model = _as_model(program, scale, self._keys("variables")[first], self._keys("constraints")[kept])
        nonlinear = [
            self._renumbered(term, part, column_of, row_of) for part, own in enumerate(terms) for term in own
        ]
        ties = {name: row_of[rows][row_of[rows] >= 0] for name, rows in self._names.items()}
        del self.matrix
        return Stacked(self, model, nonlinear, ties, scale, column_of, row_of)

    def write_solutions(self, values: Floats, duals: Floats, weights: Floats) -> float:
        """Give each model its part, with its duals over its weight. Returns their weighted objectives."""
        duals = np.where(self._into >= 0, duals[self._into] * self._factor, 0.0)
        total = 0.0
        for part, model in enumerate(self._models):
            columns, rows = (
                slice(*first[part : part + 2]) for first in (self._first_column, self._first_row)
            )
            own = values[columns]
            objective = float(self.own_cost[columns] @ own + self._square[columns] @ own**2 / 2)
            write_solution(model, Solution(own, duals[rows] / weights[part]), objective)
            total += self.weights[part] * objective
        return total

    def weights_by_row(self) -> Floats:
        own = np.repeat(self.weights, np.diff(self._first_row))
        return np.append(own, np.ones(len(self.rhs) - len(own)))

    def _with_entries(self) -> sparse.csr_array:
        shape = len(self.rhs), len(self.cost)
        self.matrix.resize(shape)
        if not self._entries:
            return self.matrix
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        return self.matrix + sparse.csr_array((values, (rows, columns)), shape)

    def _idle_ties(self, program: Program, waive: bool) -> Indices:
        """The added rows that hold fixed variables alone, and are met but for round-off."""
        is_fixed, added = program.lower == program.upper, np.arange(self._first_row[-1], len(self.rhs))
        rows, values = program.matrix[added], np.where(is_fixed, program.lower, 0.0)
        excess, sense = rows @ values - self.rhs[added], self.sense[added]
        missed = np.where(sense == 0, abs(excess), sense * excess)
        is_met = waive | (missed <= ROUND_OFF * (1 + abs(rows) @ abs(values)))
        return added[is_met & ~rows_with(rows, ~is_fixed)]

    def _renumbered(
        self, term: NonlinearTerm, part: int, column_of: Indices, row_of: Indices
    ) -> NonlinearTerm:
        model = self._models[part]
        own = term.renumbered(model.variables.label_index.vlabels, model.constraints.label_index.clabels)
        columns, rows = column_of[self._first_column[part] :], row_of[self._first_row[part] :]
        arguments, linking, dependents, limits = (
            np.where(old >= 0, new[old], -1).astype(np.int32)
            for old, new in zip(
                (own.arguments, own.linking, own.dependents, own.limits), (*[columns] * 3, rows), strict=True
            )
        )
        return NonlinearTerm(arguments, linking, limits, dependents, term.evaluate)

    def _keys(self, kind: str) -> Indices:
        """A number for each column or row that it keeps in a changed model, where a warm start finds it."""
        count = len(self.cost if kind == "variables" else self.rhs)
        own = [_keys_of(getattr(model, kind), part) for part, model in enumerate(self._models)]
        return np.concatenate([*own, np.arange(count - sum(map(len, own)))])


class Stacked(NamedTuple):
    """The one model, and the way back from its solution."""

    stack: Stack
    model: linopy.Model
    nonlinear: list[NonlinearTerm]
    ties: dict[str, Indices]
    """The added rows in the model, by their name."""
    scale: float
    column_of: Indices
    row_of: Indices

    def duals(self) -> Floats:
        """By row of the stack. Copies of one row share its dual in proportion to their parts' weights."""
        duals, is_kept = self.model.constraints["rows"].dual.to_numpy() * self.scale, self.row_of >= 0
        weights = self.stack.weights_by_row() * is_kept
        shares = weights / np.bincount(self.row_of[is_kept], weights[is_kept])[self.row_of]
        return duals[self.row_of] * shares

    def hand_back(self, weights: Floats) -> float:
        """Write the solution into the parts. Returns what the objective holds beyond their weighted sum."""
        values = self.model["x"].solution.to_numpy()[self.column_of]
        of_parts = self.stack.write_solutions(values, self.duals(), weights)
        return self.scale * self.model.objective.value + self.stack.constant - of_parts


def _positions(groups: linopy.Variables | linopy.Constraints, name: str, first: int) -> xr.DataArray | None:
    if name not in groups:
        return None
    labels, position = groups[name].labels, groups.label_index.label_to_pos
    numbers = labels.to_numpy()
    return labels.copy(data=np.where(numbers >= 0, position[numbers] + first, -1))


def _selection(target: Indices, factor: Floats | float, count: int) -> sparse.csr_array:
    """The matrix that adds each entry of a vector, times its factor, to its target."""
    rows, columns, values = Entries(target, np.arange(len(target)), factor).flat()
    return sparse.csr_array((values, (rows, columns)), (count, len(target)))


def _point_to_first_copy(program: Program, original: Indices, is_shared: np.ndarray) -> None:
    """Each part brings its own copy of a row on shared variables, and equal equalities would be singular."""
    a, seen = program.matrix, dict[tuple[object, ...], int]()
    for row in np.flatnonzero((original >= 0) & ~rows_with(a, ~is_shared)).tolist():
        own = slice(a.indptr[row], a.indptr[row + 1])
        key = a.indices[own].tobytes(), a.data[own].tobytes(), program.sense[row], program.rhs[row]
        original[row] = seen.setdefault(key, row)


def _keys_of(groups: linopy.Variables | linopy.Constraints, part: int) -> Indices:
    position = groups.label_index.label_to_pos
    keys = np.zeros(np.count_nonzero(position >= 0), np.int64)
    for name, group in groups.items():
        own = position[slice(*group.range)]
        places = np.arange(len(own))
        if len(group.coord_names) == 1 and (index := group.indexes[group.coord_names[0]]).dtype.kind == "i":
            places = index.to_numpy(np.int64)[: len(own)]
        salt = int.from_bytes(hashlib.sha256(f"{part} {name}".encode()).digest()[:8], signed=True)
        keys[own[own >= 0]] = places[own >= 0] ^ salt
    return keys


def _as_model(program: Program, scale: float, columns: Indices, rows: Indices) -> linopy.Model:
    model = linopy.Model()
    x = model.add_variables(program.lower, program.upper, coords=[pd.Index(columns, name="column")], name="x")
    signs = np.select([program.sense == AT_MOST, program.sense == AT_LEAST], ["<=", ">="], "=")
    grid = Grid.from_coords([pd.Index(rows, name="row")])
    constraint = linopy.CSRConstraint(program.matrix, np.arange(len(rows)), program.rhs, signs, grid, model)
    model.add_constraints(constraint, name="rows", freeze=True)  # Else all are padded to the longest.
    objective = (x * (program.cost / scale)).sum()
    if program.square is not None and len(curved := np.flatnonzero(program.square)):
        own = x.isel(column=curved)
        objective = (own * own * (program.square[curved] / (2 * scale))).sum() + objective
    model.objective = objective
    return model
