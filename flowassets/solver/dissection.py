"""Nested dissection: by METIS where that is installed, and by minimum cuts elsewhere.

pymetis has no wheel for Windows or ARM Linux. The substitute needs SciPy alone. It finds each part's two
far ends, and removes the fewest nodes that separate the one end's side from the other's. All parts of one
level are cut at once.
"""

from importlib.util import find_spec

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from flowassets.machine.compiled import Floats, Indices, Mask

SMALL_PART = 400  # nodes, up to which minimum degree orders a part as well and sooner
SIDE = 0.3  # the share of a part, at each end, that its separator stays out of
HUB = 4  # times the median degree, above which a node is no measure of distance


def nested_dissection(graph: sparse.csr_array) -> Indices:
    """The nodes of a symmetric graph without loops, in an order of elimination that fills in little."""
    if find_spec("pymetis") is None:
        return by_minimum_cuts(graph)
    import pymetis

    return np.asarray(pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0])


def by_minimum_cuts(graph: sparse.csr_array) -> Indices:
    graph = sparse.csr_array(graph, dtype=float)
    remaining, separators, leaves = np.arange(graph.shape[0]), [], []
    while len(remaining):
        _, part = csgraph.connected_components(graph, connection="strong")
        is_small = np.bincount(part)[part] <= SMALL_PART
        leaves.append(remaining[is_small][_minimum_degree(_among(graph, is_small))])
        graph, remaining = _among(graph, ~is_small), remaining[~is_small]
        if len(remaining):
            is_cut = _separators(graph, np.unique(part[~is_small], return_inverse=True)[1])
            separators.append(remaining[is_cut])
            graph, remaining = _among(graph, ~is_cut), remaining[~is_cut]
    return np.concatenate([*leaves, *reversed(separators)])


def _among(graph: sparse.csr_array, nodes: Mask) -> sparse.csr_array:
    return graph[nodes][:, nodes]


def _minimum_degree(graph: sparse.csr_array) -> Indices:
    """SciPy offers this ordering only with a factorisation, here of a diagonally dominant matrix."""
    if not graph.nnz:
        return np.arange(graph.shape[0])
    matrix = sparse.csc_array(sparse.diags_array(graph.sum(axis=1) + 1) - graph)
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.argsort(factor.perm_c)


def _separators(graph: sparse.csr_array, part: Indices) -> Mask:
    """For each connected part, the fewest nodes between its first and its last nodes along its length."""
    sizes = np.bincount(part)
    place = np.empty(len(part))
    place[np.lexsort((_position(graph, part), part))] = np.arange(len(part))
    place = (place - (np.cumsum(sizes) - sizes)[part]) / sizes[part]
    return _minimum_cut(graph, place < SIDE, place >= 1 - SIDE)


def _position(graph: sparse.csr_array, part: Indices) -> Floats:
    """How much nearer each node is to one far end of its part than to the other."""
    degree = np.diff(graph.indptr)
    # A capacity touches every snapshot, so a path through it says nothing of how far they are apart.
    lengths = graph.copy()
    lengths.data = np.where(degree > HUB * np.median(degree), degree, 1.0)[graph.indices]
    lengths = lengths + lengths.T

    def from_farthest(distance: Floats) -> Floats:
        ends = np.lexsort((distance, part))[np.cumsum(np.bincount(part)) - 1]
        return csgraph.dijkstra(lengths, indices=ends, min_only=True)

    from_one_end = from_farthest(from_farthest(np.zeros(len(part))))
    return from_one_end - from_farthest(from_one_end)


def _minimum_cut(graph: sparse.csr_array, first: Mask, last: Mask) -> Mask:
    """By maximum flow, in which each node is an entry and an exit with room for one unit between them."""
    count, edges = len(first), graph.tocoo()
    source, sink = 2 * count, 2 * count + 1
    # Only the nodes at the inner edge of each side need to take part.
    crosses = ~(first[edges.row] & first[edges.col]) & ~(last[edges.row] & last[edges.col])
    tails, heads = edges.row[crosses], edges.col[crosses]
    nodes = np.unique(tails)
    starts, ends = nodes[first[nodes]], nodes[last[nodes]]
    tails = np.concatenate([nodes, tails + count, np.full(len(starts), source), ends + count])
    heads = np.concatenate([nodes + count, heads, starts, np.full(len(ends), sink)])
    room = np.where(np.arange(len(tails)) < len(nodes), 1, count).astype(np.int32)
    network = sparse.csr_array((room, (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1,) * 2)
    spare = (network - csgraph.maximum_flow(network, source, sink).flow) > 0
    reached = np.zeros(sink + 1, np.bool_)
    reached[csgraph.breadth_first_order(spare, source, return_predecessors=False)] = True
    return reached[:count] & ~reached[count:source]
