"""Cholesky factors of the equalities' matrix S = A Θ Aᵀ and of the links' Schur complement Z + Bᵀ S⁻¹ B."""

from functools import partial

import numpy as np
import scipy.linalg

from flowassets.compiled import Floats, Indices
from flowassets.solver.blocks import Blocks
from flowassets.solver.elimination import Weights
from flowassets.solver.frontal import Scratch, Storage, eliminate
from flowassets.solver.fronts import find_fronts
from flowassets.solver.ordering import Tree
from flowassets.solver.panel import factorise_panel
from flowassets.solver.schedule import schedule
from flowassets.solver.substitution import backward, forward
from flowassets.solver.workers import Workers


class Cholesky:
    """Analysed and allocated once, factorised in every iteration."""

    def __init__(self, blocks: Blocks, tree: Tree, workers: Workers) -> None:
        self._blocks, self._workers = blocks, workers
        self._fronts = find_fronts(tree, blocks)
        self._waves, update_start, update_space = schedule(tree, workers.count)
        self._storage = Storage(np.empty(self._fronts.factor_start[-1]), np.empty(update_space), update_start)
        equalities, links = len(blocks.b), len(blocks.link_cost) - 1
        height = tree.inner + tree.border
        self._scratch = [
            Scratch(
                front=np.empty((height * tree.inner).max(initial=0)),
                square=np.empty(links**2),
                slot=np.empty(equalities + links, np.uint32),
                places=np.empty(height.max(initial=0), np.uint32),
                schur=np.empty(links**2),
            )
            for _ in range(workers.count)
        ]
        self._pending = np.zeros((workers.count, equalities))

    def factorise(
        self, weights: Weights, diagonal: Floats, regularisation: float, link_diagonal: Floats
    ) -> Floats:
        """`diagonal` is that of S, which gains `regularisation`; `link_diagonal` is Z.

        Returns what Z had to gain for the Schur complement to be positive definite.
        """

        def run(wave: list[Indices], thread: int) -> None:
            system = self._fronts, self._blocks, weights, diagonal, regularisation
            eliminate(wave[thread], *system, self._storage, self._scratch[thread], self._workers.cancelled)

        for scratch in self._scratch:
            scratch.schur[:] = 0
        for wave in self._waves:
            self._workers.interruptibly(partial(run, wave))

        links, (first, *others) = len(link_diagonal), self._scratch
        schur = np.negative(first.schur, out=first.schur)
        for scratch in others:
            schur -= scratch.schur
        schur[:: links + 1] += link_diagonal
        self._schur_factor = schur.reshape((links, links), order="F")
        if not self._blocks.nonlinear or not links:
            factorise_panel(schur, links, links, schur[:: links + 1].copy())
            return np.zeros(links)
        scale = abs(link_diagonal)
        shift = 0.0
        while True:
            factor, failed = scipy.linalg.lapack.dpotrf(self._schur_factor + np.diag(shift * scale), lower=1)
            if not failed or shift > 1e9:
                self._schur_factor = factor
                self.shift = shift
                return shift * scale
            shift = max(10 * shift, 1e-8)

    def solve_equalities(self, x: Floats) -> Floats:
        """x ← S⁻¹ x."""
        fronts, factor = self._fronts, self._storage.factor

        def down(wave: list[Indices], thread: int) -> None:
            forward(wave[thread], fronts, factor, x, self._pending, thread, self._scratch[thread].front)

        def up(wave: list[Indices], thread: int) -> None:
            backward(wave[thread], fronts, factor, x, self._scratch[thread].front)

        for wave in self._waves:
            self._workers.each(partial(down, wave))
        for wave in reversed(self._waves):
            self._workers.each(partial(up, wave))
        return x

    def solve_links(self, rhs: Floats) -> Floats:
        """(Z + Bᵀ S⁻¹ B)⁻¹ rhs."""
        return scipy.linalg.cho_solve((self._schur_factor, True), rhs, check_finite=False)
