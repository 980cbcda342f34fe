"""The order in which equalities are eliminated, and their grouping into a tree of dense fronts."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
import pymetis
from scipy import sparse

from flowassets.compiled import Floats, Indices, kernel

Orderings = dict[bytes, Indices]
"""Nested dissections already found, by a digest of their graph."""

# What a front costs beyond its arithmetic, in floating-point operations that take as long.
COST_PER_FRONT = 3e4
COST_PER_UPDATE_ENTRY = 25.0
COST_PER_FACTOR_ENTRY = 150.0


class Tree(NamedTuple):
    """Fronts in postorder. A front's rows are its pivots, then later equalities, then links."""

    position: Indices
    """Each equality's place in the elimination order."""
    pivot_start: Indices
    parent: Indices
    inner: Indices
    """The number of each front's equality rows, pivots included."""
    border: Indices
    """The number of each front's link rows."""


def elimination_tree(entries: sparse.csr_array, link: Indices, links: int, known: Orderings) -> Tree:
    """Analyse the matrix in which each block couples all its rows with each other and with its link."""
    rows = entries.shape[1]
    pattern = sparse.csr_array(
        (np.ones(entries.nnz, np.bool_), entries.indices, entries.indptr), entries.shape
    )
    position = np.empty(rows, np.int32)
    position[_dissect(pattern, known)] = np.arange(rows)

    # A block fills in as if only its first row touched the others, which is a far smaller graph.
    used = np.flatnonzero(np.diff(pattern.indptr))
    placed = position[pattern.indices]
    first = np.minimum.reduceat(placed, pattern.indptr[used])
    linked = link[used] < links
    later = np.append(placed, rows + link[used][linked])
    earlier = np.append(np.repeat(first, np.diff(pattern.indptr)[used]), first[linked])
    stars = sparse.csr_array((np.ones(len(later), np.bool_), (later, earlier)), (rows + links, rows))

    parent, inner, border = _column_counts(stars.indptr, stars.indices, rows)
    top, pivots = _amalgamate(parent, inner, border)
    tops = np.flatnonzero(top == np.arange(rows))
    front_parent = np.where(parent[tops] < 0, -1, np.searchsorted(tops, top[parent[tops]]))
    number = _postorder(front_parent)
    order = np.argsort(number)
    final = np.empty(rows, np.int32)
    final[np.argsort(number[np.searchsorted(tops, top)], kind="stable")] = np.arange(rows)
    tops = tops[order]
    return Tree(
        position=final[position],
        pivot_start=np.append(0, np.cumsum(pivots[tops])),
        parent=np.append(number, -1)[front_parent[order]],
        inner=inner[tops],
        border=border[tops],
    )


def _dissect(pattern: sparse.csr_array, known: Orderings) -> Indices:
    """METIS's nested dissection, with rows that touch much of the program, such as a budget, put last."""
    graph = sparse.csr_array(pattern.T @ pattern)
    graph.setdiag(False)
    graph.eliminate_zeros()
    graph.sort_indices()
    digest = hashlib.sha256(graph.indptr.tobytes() + graph.indices.tobytes()).digest()
    if digest not in known:
        degree = np.diff(graph.indptr)
        dense = degree > max(100, 20 * degree.sum() / max(len(degree), 1))
        order = np.flatnonzero(~dense)
        if dense.any():
            graph = graph[order][:, order]
        if graph.nnz:
            order = order[pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0]]
        known.clear()
        known[digest] = np.append(order, np.flatnonzero(dense)).astype(np.int32)
    return known[digest]


@kernel
def front_cost(pivots: Any, inner: Any, border: Any) -> Any:
    """The time that a front, or each of an array, takes in one iteration, in floating-point operations."""
    rest = inner + border - pivots
    arithmetic = pivots * (rest * (rest + pivots) + pivots * pivots / 3)
    stored = pivots * (inner - pivots / 2)
    return arithmetic + COST_PER_UPDATE_ENTRY * rest * rest + COST_PER_FACTOR_ENTRY * stored + COST_PER_FRONT


@kernel
def _column_counts(start: Indices, earlier: Indices, rows: int) -> tuple[Indices, Indices, Indices]:
    """Each column's parent and height in the factor, by walking every row's subtree."""
    parent, visited = np.full(rows, -1, np.int32), np.full(rows, -1, np.int32)
    inner, border = np.ones(rows, np.int64), np.zeros(rows, np.int64)
    for row in range(len(start) - 1):
        count = inner if row < rows else border
        for q in range(start[row], start[row + 1]):
            column = earlier[q]
            while 0 <= column < row and visited[column] != row:
                visited[column] = row
                count[column] += 1
                if parent[column] < 0 and row < rows:
                    parent[column] = row
                column = parent[column]
    return parent, inner, border


@kernel
def _amalgamate(parent: Indices, inner: Indices, border: Indices) -> tuple[Indices, Indices]:
    """Merge each front into its parent where one costs less than two; `inner` grows to match.

    Returns each column's topmost column in its front, and that column's number of pivots.
    """
    top, pivots = np.arange(len(parent)), np.ones(len(parent), np.int64)
    for child in range(len(parent)):
        up = parent[child]
        if up < 0:
            continue
        apart = front_cost(pivots[child], inner[child], border[child]) + front_cost(
            pivots[up], inner[up], border[up]
        )
        if front_cost(pivots[up] + pivots[child], inner[up] + pivots[child], border[up]) <= apart:
            pivots[up] += pivots[child]
            inner[up] += pivots[child]
            top[child] = up
    for column in range(len(parent) - 1, -1, -1):
        top[column] = top[top[column]]
    return top, pivots


@kernel
def subtree_sums(parent: Indices, own: Floats) -> Floats:
    """Sum `own` over each node's subtree. Children precede their parents."""
    total = own.copy()
    for node in range(len(parent)):
        if parent[node] >= 0:
            total[parent[node]] += total[node]
    return total


@kernel
def _postorder(parent: Indices) -> Indices:
    """Numbers under which every subtree is a contiguous range that ends with its root."""
    size = subtree_sums(parent, np.ones(len(parent)))
    number = np.empty(len(parent), np.int64)
    next_free = np.full(len(parent) + 1, len(parent) - 1)  # the last element serves the roots
    for node in range(len(parent) - 1, -1, -1):
        number[node] = next_free[parent[node]]
        next_free[parent[node]] -= int(size[node])
        next_free[node] = number[node] - 1
    return number
