"""The order in which equalities and linking variables are eliminated, as a tree of dense fronts."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices, Mask, kernel
from flowassets.solver.dissection import nested_dissection

Orderings = dict[bytes, "Tree"]
"""The tree last found, by a digest of its matrix's pattern."""

FEW_LINKING, MAX_BORDER = 1000, 10_000

# What a front costs beyond its arithmetic, in floating-point operations that take as long.
COST_PER_FRONT = 3e4
COST_PER_UPDATE_ENTRY = 25.0
COST_PER_FACTOR_ENTRY = 150.0
PRICE_OF_MEMORY = 1200.0  # likewise, for each zero that merging two fronts adds to the factor


class Tree(NamedTuple):
    """Fronts in postorder. A front's rows are its pivots, then later rows of the tree, then of the border."""

    position: Indices
    """Each equality's number, which follows the order of elimination."""
    linking_position: Indices
    """Each linking variable's number, likewise: the inner ones, then the border with the nonlinear last."""
    is_linking: Mask
    """For each pivot."""
    nonlinear_linking: int
    pivot_start: Indices
    parent: Indices
    inner: Indices
    """The number of each front's rows in the tree, pivots included."""
    border: Indices
    """The number of each front's rows in the border."""

    @property
    def cost(self) -> float:
        border = len(self.linking_position) - self.is_linking.sum()
        return front_cost(np.diff(self.pivot_start), self.inner, self.border).sum() + border**3 / 3

    @property
    def border_share(self) -> float:
        """The share of the cost that a factor without the border would save."""
        return 1 - front_cost(np.diff(self.pivot_start), self.inner, 0 * self.border).sum() / max(
            self.cost, 1
        )


def elimination_tree(
    entries: sparse.csr_array, linked_to: Indices, nonlinear: Mask, known: Orderings
) -> Tree:
    """Analyse the matrix in which each block couples all its rows with each other and with its z.

    Linking variables that limit many blocks each are best kept in the border. Where they far outnumber
    those blocks, most concern one part of the program, and may be cheaper to eliminate with that part.
    """
    (blocks, equalities), links = entries.shape, len(nonlinear)
    linked = np.flatnonzero((linked_to < links) & (np.diff(entries.indptr) > 0))
    rows = sparse.csr_array((np.ones(entries.nnz, np.bool_), entries.indices, entries.indptr), entries.shape)
    pattern = sparse.hstack(
        [
            rows,
            sparse.csr_array((np.ones(len(linked), np.bool_), (linked, linked_to[linked])), (blocks, links)),
        ],
        "csr",
    )
    digest = hashlib.sha256(
        pattern.indptr.tobytes() + pattern.indices.tobytes() + nonlinear.tobytes()
    ).digest()
    if digest in known:
        return known[digest]
    borders = [np.ones(links, np.bool_)] if links <= MAX_BORDER else []
    if links > MAX_BORDER or links > max(FEW_LINKING, 8 * len(linked) / max(links, 1)):
        borders.append(nonlinear)
    trees = [_analyse(pattern, equalities, border, nonlinear) for border in borders]
    known.clear()
    known[digest] = min(trees, key=lambda tree: tree.cost)
    return known[digest]


def _analyse(pattern: sparse.csr_array, equalities: int, in_border: Mask, nonlinear: Mask) -> Tree:
    in_tree = np.flatnonzero(np.append(np.ones(equalities, np.bool_), ~in_border))
    last = np.flatnonzero(in_border)[np.argsort(nonlinear[in_border], kind="stable")] + equalities
    order = np.append(in_tree[_dissect(pattern[:, in_tree], equalities)], last)
    rows, position = len(in_tree), np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))

    # A block fills in as if only its first row touched the others, which is a far smaller graph.
    used = np.flatnonzero(np.diff(pattern.indptr))
    later = position[pattern.indices]
    earlier = np.repeat(np.minimum.reduceat(later, pattern.indptr[used]), np.diff(pattern.indptr)[used])
    stars = sparse.csr_array((np.ones(len(later), np.bool_), (later, earlier)), (len(order), rows))

    parent, inner, border = _column_counts(stars.indptr, stars.indices, rows)
    top, pivots = _amalgamate(parent, inner, border)
    tops = np.flatnonzero(top == np.arange(rows))
    front_parent = np.where(parent[tops] < 0, -1, np.searchsorted(tops, top[parent[tops]]))
    number = _postorder(front_parent)
    order[:rows] = order[np.lexsort((order[:rows] >= equalities, number[np.searchsorted(tops, top)]))]
    is_linking, fronts = order >= equalities, np.argsort(number)
    tops = tops[fronts]
    return Tree(
        position=np.argsort(order[~is_linking]).astype(np.int32),
        linking_position=np.argsort(order[is_linking]),
        is_linking=is_linking[:rows],
        nonlinear_linking=int(nonlinear.sum()),
        pivot_start=np.append(0, np.cumsum(pivots[tops])),
        parent=np.append(number, -1)[front_parent[fronts]],
        inner=inner[tops],
        border=border[tops],
    )


def _dissect(pattern: sparse.csr_array, equalities: int) -> Indices:
    """Nested dissection, with rows that touch much of the program, such as a budget, put last."""
    graph = sparse.csr_array(pattern.T @ pattern)
    graph.setdiag(False)
    graph.eliminate_zeros()
    graph.sort_indices()
    degree = np.diff(graph.indptr)
    dense = degree > max(100, 20 * degree.sum() / max(len(degree), 1))
    dense[equalities:] = False
    order = np.flatnonzero(~dense)
    if dense.any():
        graph = graph[order][:, order]
    if graph.nnz:
        order = order[nested_dissection(graph)]
    return np.append(order, np.flatnonzero(dense))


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
        merged = front_cost(pivots[up] + pivots[child], inner[up] + pivots[child], border[up])
        zeros = pivots[child] * (inner[up] + pivots[child] - inner[child])
        if merged + PRICE_OF_MEMORY * zeros <= apart:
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
