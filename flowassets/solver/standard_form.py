"""From a presolved program to the barrier's blocks, and from an iterate back to a solution."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices
from flowassets.solver.blocks import INEQUALITY, Blocks, Point
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.solver.ordering import Orderings, Tree, elimination_tree
from flowassets.solver.program import EQUAL, Program, Solution
from flowassets.solver.scaling import Scaling, find_scaling, rescale
from flowassets.solver.structure import Structure, find_structure

PAIR, SINGLE, TIED, NONLINEAR = range(4)
FEW_KINDS = 1000  # else pandas makes room for as many as there are inequalities


class Origins(NamedTuple):
    """Where the blocks' parts came from. No iteration needs this.

    An inequality's origin is its row. Bounds are numbered after the rows, two for each variable.
    """

    scaling: Scaling
    column_place: Indices
    """Each variable's place in x."""
    slack_place: Indices
    equality_origin: Indices
    inequality_origin: Indices

    def solution(self, point: Point) -> Solution:
        """The iterate in the program's own order and units."""
        rows = len(self.scaling.row)
        duals = np.zeros(rows)
        is_row = self.inequality_origin < rows
        duals[self.inequality_origin[is_row]] = point.lam[is_row]
        duals[self.equality_origin] = point.y
        duals *= -self.scaling.objective * self.scaling.row
        return Solution(point.x[self.column_place] * self.scaling.column, duals)


class StandardForm(NamedTuple):
    blocks: Blocks
    tree: Tree
    origins: Origins


class _Variables(NamedTuple):
    """The program's variables, then slacks, then tied copies, each with its block."""

    block: Indices
    second: Indices
    """The second variables of pairs, which are the first blocks."""
    kind: Indices
    linked_to: Indices
    """Of each block."""


class _Inequalities(NamedTuple):
    block: Indices
    origin: Indices
    kind: Indices
    kinds: NDArray[Any]


def standard_form(program: Program, orderings: Orderings, term: NonlinearTerm | None) -> StandardForm:
    """Scale `program` in place, split it into blocks, and sort them for the factorisation."""
    structure = find_structure(program, term)
    scaling = find_scaling(program, structure.linking)
    rescale(program, scaling)

    equalities = np.flatnonzero(structure.owner < 0)
    a, slack_rows, copied = _equalities(program, structure, equalities)
    variables = _assign_blocks(structure, len(slack_rows), copied, term)
    entries = _entries_by_block(a, variables)
    del a

    nonlinear = np.isin(np.flatnonzero(structure.linking), term.linking if term else [])
    tree = elimination_tree(entries, variables.linked_to, nonlinear, orderings)
    linked_to = np.append(tree.linking_position, len(nonlinear))[variables.linked_to]
    entries.indices = tree.position[entries.indices].astype(entries.indices.dtype)
    entries.has_sorted_indices = False
    entries.sort_indices()
    equalities = equalities[np.argsort(tree.position)]

    inequalities = _inequalities(program, structure, variables, slack_rows)

    # Like blocks together keep loops predictable; within a kind, the elimination order keeps memory local.
    row_counts = np.bincount(inequalities.block, minlength=len(variables.kind))
    first_row = np.append(entries.indices, 0)[entries.indptr[:-1]]
    order = np.lexsort((first_row, np.diff(entries.indptr), row_counts, variables.kind))
    linear = int((variables.kind != NONLINEAR).sum())
    order[linear:] = np.arange(linear, len(order))  # a nonlinear term keeps its own order
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    if term:
        order = np.append(order, np.tile(order[linear:], len(term.arguments)))
        row_counts[linear:] = 0
    entries = entries[order]
    rows = np.argsort(rank[inequalities.block], kind="stable").astype(np.int32)
    row_start = np.append(0, np.cumsum(row_counts[order])).astype(np.uint32)
    row_kind, first_used = pd.factorize(inequalities.kind[rows], size_hint=len(inequalities.kinds))

    pairs = int((variables.kind == PAIR).sum())
    place = rank[variables.block[: len(program.cost)]]
    place[variables.second] += len(order)
    cost, square = np.zeros(len(order) + pairs), np.zeros(0 if program.square is None else len(order) + pairs)
    cost[place] = np.where(structure.linking | (structure.nonlinear >= 0), 0, program.cost)
    if program.square is not None:
        square[place] = program.square
    if term:
        inputs = np.arange(linear, len(order)).reshape(-1, len(term.linking))
        place[term.arguments], place[term.dependents] = inputs[:-1], inputs[-1]
    blocks = Blocks(
        pairs=pairs,
        first_tied=int((variables.kind < TIED).sum()),
        first_nonlinear=linear,
        linked_to=linked_to[order].astype(np.uint32),
        cost=cost,
        square=square,
        linking_cost=np.append(program.cost[structure.linking][np.argsort(tree.linking_position)], 0),
        entry_start=entries.indptr.astype(np.uint32),
        entry_row=entries.indices.astype(np.uint32),
        a0=entries.data.real.copy(),
        a1=entries.data.imag[: entries.indptr[pairs]].copy(),
        b=program.rhs[equalities],
        row_start=row_start,
        row_kind=row_kind.astype(np.uint32),
        kinds=inequalities.kinds[first_used],
    )
    if term:
        _enter_arguments(blocks, program.matrix, equalities, term)
    slack_place = rank[variables.block[len(place) :][: len(slack_rows)]]
    origins = Origins(scaling, place, slack_place, equalities.astype(np.int32), inequalities.origin[rows])
    return StandardForm(blocks, tree, origins)


def _enter_arguments(
    blocks: Blocks, matrix: sparse.csr_array, equalities: Indices, term: NonlinearTerm
) -> None:
    """Give each argument its own coefficients. Those of the dependent variables follow from the iterate."""
    starts = blocks.entry_start[blocks.first_nonlinear :][: term.arguments.size + 1].astype(np.int64)
    own, columns = slice(starts[0], starts[-1]), np.repeat(term.arguments.ravel(), np.diff(starts))
    blocks.a0[starts[0] :] = 0
    if len(columns):
        blocks.a0[own] = matrix[equalities[blocks.entry_row[own]], columns]


def _equalities(
    program: Program, structure: Structure, rows: Indices
) -> tuple[sparse.coo_array, Indices, Indices]:
    """The rows that are not local, with a slack for each inequality and a copy for each linking entry."""
    a = program.matrix[rows].tocoo()
    slacked = np.flatnonzero(program.sense[rows] != EQUAL).astype(np.int32)
    is_linking = structure.linking[a.col]
    copied = a.col[is_linking]
    first_copy = a.shape[1] + len(slacked)
    a.col[is_linking] = first_copy + np.arange(len(copied))
    where = np.append(a.row, slacked), np.append(a.col, np.arange(a.shape[1], first_copy, dtype=np.int32))
    shape = len(rows), first_copy + len(copied)
    return sparse.coo_array((np.append(a.data, np.ones(len(slacked))), where), shape), rows[slacked], copied


def _assign_blocks(
    structure: Structure, slacks: int, copied: Indices, term: NonlinearTerm | None
) -> _Variables:
    linking, mate = structure.linking, structure.mate
    own = np.arange(len(linking), dtype=np.int32)
    linking_number = np.append(np.cumsum(linking) - 1, linking.sum()).astype(np.int32)  # [-1] is the spare
    linked_to = linking_number[
        np.concatenate([np.where(linking, own, structure.linked_to), np.full(slacks, -1), copied])
    ]
    kind = np.full(len(linked_to), SINGLE, np.int8)
    kind[own[mate >= 0]] = PAIR
    kind[own[linking]] = kind[len(own) + slacks :] = TIED

    first, second = np.flatnonzero((mate >= 0) & ~structure.second), np.flatnonzero(structure.second)
    kind[own[structure.nonlinear >= 0]] = NONLINEAR
    leading = np.append(first, np.flatnonzero((kind == SINGLE) | (kind == TIED)))
    if term:
        leading = np.append(leading, term.arguments[0])
    block = np.empty(len(linked_to), np.int32)
    block[leading] = np.arange(len(leading))
    block[second] = block[mate[second]]
    if term:
        block[term.members] = block[term.arguments[0]]
    return _Variables(block, second, kind[leading], linked_to[leading])


def _entries_by_block(a: sparse.coo_array, variables: _Variables) -> sparse.csr_array:
    """Blocks by rows. A pair's two coefficients in a row merge as the parts of one complex number."""
    unit = np.ones(a.shape[1], complex)
    unit[variables.second] = 1j
    shape = len(variables.kind), a.shape[0]
    return sparse.csr_array((a.data * unit[a.col], (variables.block[a.col], a.row)), shape)


def _inequalities(
    program: Program, structure: Structure, variables: _Variables, slack_rows: Indices
) -> _Inequalities:
    """The local rows, the finite bounds and the slacks' signs."""
    rows, columns = program.matrix.shape
    second = np.zeros(columns)
    second[variables.second] = 1
    local, low, high = (
        np.flatnonzero(chosen).astype(np.int32)
        for chosen in (structure.owner >= 0, np.isfinite(program.lower), np.isfinite(program.upper))
    )
    slacks = columns + np.arange(len(slack_rows))

    def coefficients(chosen: Floats, on_bounds: Floats, on_slacks: float) -> Floats:
        on_rows = (program.matrix @ chosen)[local]
        return np.concatenate([on_rows, -on_bounds[low], on_bounds[high], np.full(len(slacks), on_slacks)])

    def fields() -> Iterator[Floats]:
        yield coefficients(1 - second - structure.linking, 1 - second, -1)
        yield coefficients(second, second, 0)
        yield coefficients(structure.linking.astype(float), np.zeros(columns), 0)
        yield np.concatenate([program.rhs[local], -program.lower[low], program.upper[high], 0 * slacks])

    kind, kinds = _distinct(fields())
    return _Inequalities(
        variables.block[np.concatenate([structure.owner[local], low, high, slacks], dtype=np.int32)],
        np.concatenate([local, rows + 2 * low, rows + 2 * high + 1, slack_rows], dtype=np.int32),
        kind,
        kinds,
    )


def _distinct(fields: Iterable[Floats]) -> tuple[Indices, NDArray[Any]]:
    """Each inequality's number among the distinct ones, and those. One field at a time saves memory."""
    kind, distinct = np.zeros(1, np.int32), list[Floats]()
    for field in fields:
        codes, values = pd.factorize(field, use_na_sentinel=False, size_hint=FEW_KINDS)
        codes += kind * np.int64(len(values))
        codes, combinations = pd.factorize(codes, size_hint=FEW_KINDS)
        earlier, own = np.divmod(combinations, max(len(values), 1))
        kind, distinct = codes.astype(np.int32), [*(known[earlier] for known in distinct), values[own]]
    return kind, np.rec.fromarrays(distinct, INEQUALITY)
