"""A minimum cycle basis. Short cycles make sparse voltage-law rows, and those a sparse factorisation."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.sparse import coo_array

Edge = tuple[int, int]


def cycle_basis(edges: Sequence[Edge], tiers: Sequence[int] | None = None) -> coo_array:
    """Edges by cycles: +1 where a cycle runs along an edge, -1 where against it.

    Horton's method: take candidates shortest first, and keep those that are independent of the ones
    kept. A set of edges is the bits of an integer, so that adding two cycles is one XOR.

    With `tiers`, a cycle is never the sum of cycles that hold edges of a higher tier than its own.
    """
    tiers = tiers or [0] * len(edges)
    subgraphs = ({e: ends for e, ends in enumerate(edges) if tiers[e] <= top} for top in sorted(set(tiers)))
    reduced: dict[int, int] = {}
    entries: list[tuple[int, int, int]] = []
    for cycle in chain.from_iterable(sorted(_candidates(graph), key=int.bit_count) for graph in subgraphs):
        rest = cycle
        while rest.bit_length() in reduced:
            rest ^= reduced[rest.bit_length()]
        if rest:
            entries += [(edge, len(reduced), sign) for edge, sign in _walk(cycle, edges)]
            reduced[rest.bit_length()] = rest
    rows, columns, signs = np.array(entries, dtype=int).reshape(-1, 3).T
    return coo_array((signs.astype(float), (rows, columns)), shape=(len(edges), len(reduced)))


def _candidates(edges: dict[int, Edge]) -> Iterator[int]:
    """Cycles of two shortest paths from their lowest node and one edge more."""
    neighbours: dict[int, list[Edge]] = defaultdict(list)
    for edge, (start, end) in edges.items():
        neighbours[start].append((end, edge))
        neighbours[end].append((start, edge))
    for root in sorted(neighbours):
        path, queue, seen = {root: 0}, deque([root]), set()
        while queue:
            node = queue.popleft()
            for other, edge in neighbours[node]:
                if other < root or edge in seen:
                    continue
                seen.add(edge)
                if other not in path:
                    path[other] = path[node] | 1 << edge
                    queue.append(other)
                elif not path[node] & path[other]:
                    yield path[node] | path[other] | 1 << edge


def _walk(cycle: int, edges: Sequence[Edge]) -> Iterator[tuple[int, int]]:
    """The edges of a cycle in order, each with its direction."""
    remaining = []
    while cycle:
        remaining.append(cycle.bit_length() - 1)
        cycle ^= 1 << remaining[-1]
    node = edges[remaining[0]][0]
    while remaining:
        edge = next(edge for edge in remaining if node in edges[edge])
        remaining.remove(edge)
        start, end = edges[edge]
        yield edge, 1 if start == node else -1
        node = end if start == node else start
