import networkx as nx
import numpy as np
import pytest

from flowassets.planning.formulation.cycles import cycle_basis


def incidence(nodes, edges):
    matrix = np.zeros((nodes, len(edges)))
    for edge, (start, end) in enumerate(edges):
        matrix[start, edge] += 1
        matrix[end, edge] -= 1
    return matrix


@pytest.mark.parametrize("seed", range(8))
def test_the_basis_is_complete_and_as_short_as_can_be(seed):
    graph = nx.gnm_random_graph(18, 26, seed=seed)
    edges = list(graph.edges)
    basis, shortest = cycle_basis(edges).toarray(), nx.minimum_cycle_basis(graph)
    assert not (incidence(18, edges) @ basis).any()
    assert np.linalg.matrix_rank(basis) == basis.shape[1] == len(shortest)
    assert np.count_nonzero(basis) == sum(map(len, shortest))


def test_parallel_branches_and_loops_make_their_own_cycles():
    edges = [(0, 1), (1, 0), (0, 1), (1, 2), (2, 0), (3, 3)]
    basis = cycle_basis(edges).toarray()
    assert not (incidence(4, edges) @ basis).any()
    assert sorted(np.count_nonzero(basis, axis=0)) == [1, 2, 2, 3]


def test_a_tree_has_no_cycles():
    assert cycle_basis([(0, 1), (1, 2)]).shape == (2, 0)


def test_strong_edges_get_a_cycle_of_their_own():
    """The two triangles of a square with a diagonal are shortest, but hide the square behind the diagonal."""
    square_and_diagonal = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    assert cycle_basis(square_and_diagonal).toarray()[4].all()
    basis = cycle_basis(square_and_diagonal, tiers=[0, 0, 0, 0, 1]).toarray()
    assert abs(basis).sum(axis=0).tolist() == [4, 3]
    assert basis[4, 0] == 0
