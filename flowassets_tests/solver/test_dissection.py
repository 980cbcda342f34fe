"""The ordering for machines without METIS."""

import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

import flowassets
from flowassets.solver import dissection
from flowassets_tests import networks


def lattice(*sides):
    graph = sparse.csr_array((1, 1))
    for side in sides:
        graph = sparse.kronsum(graph, sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side)))
    shuffled = np.random.default_rng(0).permutation(graph.shape[0])
    return sparse.csr_array(graph)[shuffled][:, shuffled].sorted_indices()


def fill(graph, order):
    assert sorted(order) == list(range(graph.shape[0]))
    matrix = sparse.csr_array(10 * sparse.eye_array(len(order)) - graph)[order][:, order]
    return splu(matrix.tocsc(), "NATURAL", diag_pivot_thresh=0).L.nnz


@pytest.mark.parametrize("sides", [(60, 60), (6, 6, 120), (14, 14, 14)])
def test_it_fills_in_about_as_little_as_metis(sides):
    pytest.importorskip("pymetis")
    graph = lattice(*sides)
    assert fill(graph, dissection.by_minimum_cuts(graph)) < 1.4 * fill(
        graph, dissection.nested_dissection(graph)
    )


def test_cliques_stars_and_lone_nodes_are_ordered(monkeypatch):
    monkeypatch.setattr(dissection, "SMALL_PART", 10)
    star = np.zeros((40, 40))
    star[0, 1:] = star[1:, 0] = 1
    graph = sparse.block_diag([star, 1 - np.eye(30), np.zeros((3, 3))], "csr")
    graph.eliminate_zeros()
    order = dissection.by_minimum_cuts(graph).tolist()
    assert sorted(order) == list(range(73))
    assert order.index(0) > max(map(order.index, range(1, 40)))


def test_a_plan_needs_no_metis(monkeypatch):
    expected = flowassets.optimize(networks.meshed(), "lossy", solver="highs").objective
    monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr(dissection, "SMALL_PART", 10)
    solved = flowassets.optimize(networks.meshed(), "lossy")
    assert solved.meta["flowassets"]["solve"]["solver"] == "barrier"
    assert solved.objective == pytest.approx(expected, rel=1e-5)
