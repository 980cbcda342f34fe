"""Time our factorisation beside CHOLMOD and MKL Pardiso: python benchmarks/factorisation.py NETWORK...

The peers need `pip install "scikit-sparse<0.5" pypardiso`, and the first SuiteSparse with an optimised BLAS.
All get the Newton matrix of the barrier's first iterate under lossy. The peers' copy is made positive
definite on its diagonal, which leaves the work as it is. Each peer is timed under its own nested dissection
and under our order, and the faster counts. Times leave out the analysis; ours include assembling the matrix.
"""

import argparse
import logging
from pathlib import Path

import numpy as np
from measuring import best_seconds, in_own_process, print_header, print_row
from scipy import sparse
from threadpoolctl import threadpool_limits

from flowassets import grid, planning
from flowassets.grid.normalise import normalise
from flowassets.grid.shaping import shape
from flowassets.solver import elimination
from flowassets.solver.approximation import Approximation
from flowassets.solver.blocks import Blocks
from flowassets.solver.cholesky import Cholesky
from flowassets.solver.passes import Passes
from flowassets.solver.presolve import presolve
from flowassets.solver.program import read_program
from flowassets.solver.standard_form import StandardForm, standard_form
from flowassets.solver.start import cold_starts
from flowassets.solver.workers import Workers
from flowassets.study import Scenario

PHASE_ANALYSE, PHASE_FACTORISE = 11, 22
POSITIVE_DEFINITE = 2


def ours(form: StandardForm, threads: int) -> tuple[float, float, sparse.csc_matrix]:
    """Our times in double and in single precision, and the matrix in our order of elimination."""
    blocks, tree = form.blocks, form.tree
    weights = elimination.Weights(*map(np.empty, (len(blocks.cost), blocks.pairs, len(blocks.cost))))
    with Workers(threads) as workers:
        sums = Passes(blocks, workers).total(
            elimination.weigh, next(cold_starts(blocks)), 1e-10, 1.0, weights
        )

        def timed(approximate_from: float) -> float:
            cholesky = Cholesky(blocks, tree, workers, Approximation(tree, approximate_from))
            return best_seconds(
                lambda: cholesky.factorise(weights, sums.equalities, 1e-12, sums.linking[:-1])
            )

        times = timed(np.inf), timed(0)
    size = len(blocks.b) + len(tree.linking_position)
    place = np.append(np.argsort(tree.is_linking, kind="stable"), np.arange(len(tree.is_linking), size))
    order = np.argsort(place)
    return *times, sparse.csc_matrix(definite_matrix(blocks, weights)[order][:, order])


def definite_matrix(blocks: Blocks, weights: elimination.Weights) -> sparse.csr_array:
    """[A Θ Aᵀ, A F; Fᵀ Aᵀ, Z], with a Z that is large enough."""
    count, rows, pairs = len(blocks.linked_to), len(blocks.b), blocks.pairs
    indices, start = blocks.entry_row.astype(np.int32), blocks.entry_start.astype(np.int32)
    a1 = np.append(blocks.a1, np.zeros(len(blocks.a0) - len(blocks.a1)))
    first, second = (sparse.csr_array((a, indices, start), (count, rows)) for a in (blocks.a0, a1))
    a = sparse.vstack([first, second[:pairs]], "csr")
    tilted = sparse.vstack(
        [first - sparse.diags_array(np.pad(weights.slope, (0, count - pairs))) @ second, second[:pairs]]
    )
    s = tilted.T @ sparse.diags_array(weights.inverse) @ tilted + sparse.eye_array(rows)
    linked_to = np.append(blocks.linked_to, blocks.linked_to[:pairs]).astype(np.int32)
    follow = sparse.csr_array(
        (weights.follow, (np.arange(len(linked_to), dtype=np.int32), linked_to)),
        (len(linked_to), len(blocks.linking_cost)),
    )
    b = (a.T @ follow)[:, :-1]
    z = sparse.eye_array(b.shape[1]) * (1 + b.power(2).sum())
    return sparse.block_array([[s, b], [b.T, z]], format="csr")


def cholmod(matrix: sparse.csc_matrix, our_order: bool, threads: int) -> float:
    from sksparse.cholmod import analyze

    factor = analyze(matrix, mode="supernodal", ordering_method="natural" if our_order else "metis")
    with threadpool_limits(threads):
        return best_seconds(lambda: factor.cholesky_inplace(matrix))


def pardiso(matrix: sparse.csc_matrix, our_order: bool, threads: int) -> float:
    from pypardiso import PyPardisoSolver

    upper, solver = sparse.triu(matrix, format="csr"), PyPardisoSolver(POSITIVE_DEFINITE)
    upper.sort_indices()
    solver.libmkl.MKL_Set_Num_Threads(threads)
    # Its settings by number: not the defaults; METIS; the given order; the two-level factorisation.
    for number, value in ((1, 1), (2, 2), (5, int(our_order)), (24, 1)):
        solver.set_iparm(number, value)
    solver.perm = np.arange(1, upper.shape[0] + 1, dtype=np.int32)

    def run(phase: int) -> None:
        solver.set_phase(phase)
        solver._call_pardiso(upper, np.zeros((upper.shape[0], 1), order="F"))

    run(PHASE_ANALYSE)
    return best_seconds(lambda: run(PHASE_FACTORISE))


def measure(path: Path, arguments: argparse.Namespace) -> tuple[float, float, sparse.csc_matrix]:
    logging.disable(logging.WARNING)
    scenario = Scenario(clusters=arguments.clusters, resolution=arguments.resolution)
    model = planning.build_model(shape(normalise(grid.read_network(path)), scenario), "lossy", scenario)
    return ours(standard_form(presolve(read_program(model))[0], {}, None), arguments.threads)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--clusters", type=int)
    parser.add_argument("--resolution")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    print_header("Network", "Rows", "Ours, s", "In single precision, s", "CHOLMOD, s", "Pardiso, s")
    for path in arguments.networks:
        double, single, matrix = in_own_process(measure, path, arguments)
        peers = (
            min(in_own_process(peer, matrix, our_order, arguments.threads) for our_order in (True, False))
            for peer in (cholmod, pardiso)
        )
        print_row(path.name, f"{matrix.shape[0]:,}", *(f"{time:.3g}" for time in (double, single, *peers)))


if __name__ == "__main__":
    main()
