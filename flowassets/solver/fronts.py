"""The symbolic factorisation: each front's rows, children and blocks, and its place in the factor."""

from typing import NamedTuple

import numpy as np

from flowassets.machine.compiled import Indices, kernel
from flowassets.solver.blocks import Blocks
from flowassets.solver.ordering import Tree


class Fronts(NamedTuple):
    """Rows count the equalities first and the linking variables after them."""

    pivot_start: Indices
    positive: Indices
    """How many of a front's pivots are equalities. They come before its linking variables."""
    inner: Indices
    row_start: Indices
    rows: Indices
    child_start: Indices
    children: Indices
    block_start: Indices
    blocks: Indices
    """A block is added to the front that eliminates the first of its rows and its linking variable."""
    factor_start: Indices


def find_fronts(tree: Tree, blocks: Blocks) -> Fronts:
    count, equalities, size = len(tree.parent), len(blocks.b), len(tree.is_linking)
    pivots = np.diff(tree.pivot_start)
    front = np.repeat(np.arange(count, dtype=np.int32), pivots)
    # From each row to its place in the order of elimination. The border and the spare z are last.
    place = np.append(
        np.argsort(tree.is_linking, kind="stable"), np.arange(size, equalities + len(blocks.linking_cost))
    )
    home = np.full(len(blocks.linked_to), -1, np.int32)
    used = np.diff(blocks.entry_start) > 0
    first_row = blocks.entry_row[blocks.entry_start[:-1][used]]
    home[used] = front[np.minimum(place[first_row], place[equalities + blocks.linked_to[used]])]
    row_start = np.append(0, np.cumsum(tree.inner + tree.border))
    fronts = Fronts(
        tree.pivot_start,
        np.bincount(front[~tree.is_linking], minlength=count),
        tree.inner,
        row_start,
        np.empty(row_start[-1], np.uint32),
        *_members(tree.parent, count),
        *_members(home, count),
        np.append(0, np.cumsum(trapezoid(tree.inner, pivots))),
    )
    _collect_rows(fronts, blocks, place)
    fronts.rows[:] = np.argsort(place).astype(np.uint32)[fronts.rows]
    return fronts


def trapezoid(rows: Indices, columns: Indices) -> Indices:
    """The number of entries on and below the diagonal of a tall matrix."""
    return rows * columns - columns * (columns - 1) // 2


def _members(group: Indices, groups: int) -> tuple[Indices, Indices]:
    """The items of each group, in compressed form; those of group -1 are passed over."""
    order = np.argsort(group, kind="stable")
    return np.searchsorted(group[order], np.arange(groups + 1)), order.astype(np.uint32)


@kernel
def _collect_rows(fronts: Fronts, blocks: Blocks, place: Indices) -> None:
    """A front's rows are its pivots, those of its blocks, and what its children leave; each by its place."""
    equalities, links = len(blocks.b), len(blocks.linking_cost) - 1
    rows, seen = fronts.rows, np.full(equalities + links, -1, np.int32)

    def include(row: int, front: int, end: int) -> int:
        if seen[row] == front:
            return end
        seen[row], rows[end] = front, row
        return end + 1

    for front in range(len(fronts.inner)):
        end = fronts.row_start[front]
        for row in range(fronts.pivot_start[front], fronts.pivot_start[front + 1]):
            end = include(row, front, end)
        for k in fronts.blocks[fronts.block_start[front] : fronts.block_start[front + 1]]:
            for q in range(blocks.entry_start[k], blocks.entry_start[k + 1]):
                end = include(place[blocks.entry_row[q]], front, end)
            if blocks.linked_to[k] < links:
                end = include(place[equalities + blocks.linked_to[k]], front, end)
        for child in fronts.children[fronts.child_start[front] : fronts.child_start[front + 1]]:
            eliminated = fronts.pivot_start[child + 1] - fronts.pivot_start[child]
            for q in range(fronts.row_start[child] + eliminated, fronts.row_start[child + 1]):
                end = include(rows[q], front, end)
        assert end == fronts.row_start[front + 1]
        rows[fronts.row_start[front] : end].sort()
