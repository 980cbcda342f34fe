"""The factors of the quasi-definite matrix [S, B; Bᵀ, −Z] of equalities and linking variables.

The tree holds the equalities and the inner linking variables, as L D Lᵀ with D = 1 for the first and −1 for
the second. The other linking variables form a border, whose Schur complement is dense.
"""

from functools import partial

import numpy as np
import scipy.linalg

from flowassets.machine.compiled import Floats, Indices
from flowassets.solver.approximation import Approximation
from flowassets.solver.blocks import Blocks
from flowassets.solver.elimination import Weights
from flowassets.solver.frontal import Scratch, Storage, eliminate
from flowassets.solver.fronts import find_fronts
from flowassets.solver.ordering import Tree
from flowassets.solver.panel import LOST_PIVOT, factorise_panel
from flowassets.solver.schedule import schedule
from flowassets.solver.substitution import backward, forward
from flowassets.solver.workers import Workers

LARGE_FRONT = 1200  # rows, from which a front is worth sharing among threads
LEAST_PROXIMAL, MOST_PROXIMAL = 0.1, 1e12


class Cholesky:
    """Analysed once, factorised in every iteration."""

    def __init__(self, blocks: Blocks, tree: Tree, workers: Workers, approximation: Approximation) -> None:
        self._blocks, self._workers, self._approximation = blocks, workers, approximation
        self._fronts = find_fronts(tree, blocks)
        self._waves, self._update_start, update_space = schedule(tree, workers.count)
        # What single precision leaves untouched takes no memory.
        self._room, self._updates = np.empty(self._fronts.factor_start[-1]), np.empty(update_space)
        self.inner_linking = int(tree.is_linking.sum())
        self._border = len(blocks.linking_cost) - 1 - self.inner_linking
        self._linear = self._border - tree.nonlinear_linking
        height = self._height = tree.inner + tree.border
        self._scratch = [
            Scratch(
                front=np.empty((height * tree.inner).max(initial=0)),
                square=np.empty(tree.border.max(initial=0) ** 2),
                slot=np.empty(len(tree.is_linking) + self._border, np.uint32),
                rows=np.empty(height.max(initial=0), np.uint32),
                places=np.empty(height.max(initial=0), np.uint32),
                schur=np.empty(self._border**2),
            )
            for _ in range(workers.count)
        ]
        self._pending = np.zeros((workers.count, len(tree.is_linking)))

    def factorise(
        self, weights: Weights, diagonal: Floats, regularisation: float, linking_diagonal: Floats
    ) -> None:
        """All but the nonlinear linking variables. `diagonal` is that of S, which gains `regularisation`."""
        reused = self._approximation.border.is_reused
        left_out = np.concatenate(
            [np.zeros(len(diagonal), np.bool_), self._approximation.settled[:-1] | reused, [True]]
        )
        diagonal = np.append(diagonal, linking_diagonal[: self.inner_linking])
        real = np.float32 if self._approximation.single else np.float64
        self._factor: Floats = self._room.view(real)
        storage = Storage(self._factor, self._updates.view(real), self._update_start)

        def run(wave: list[Indices], thread: int) -> None:
            system = self._fronts, self._blocks, weights, diagonal, regularisation, left_out
            mine = self._scratch[thread]
            mine = mine._replace(front=mine.front.view(real), square=mine.square.view(real))
            eliminate(wave[thread], *system, storage, mine, self._workers.cancelled)

        for scratch in self._scratch:
            scratch.schur[:] = 0
        for wave in self._waves:
            fronts = np.concatenate(wave)
            with self._workers.threaded_blas(len(fronts) == 1 and self._height[fronts[0]] >= LARGE_FRONT):
                self._workers.interruptibly(partial(run, wave))

        size, (first, *others) = self._border, self._scratch
        schur = np.negative(first.schur, out=first.schur)
        for scratch in others:
            schur -= scratch.schur
        if reused:
            # Negative curvature may outweigh an earlier coupling, though the present one outweighs it.
            schur[:], linking_diagonal = self._coupling, linking_diagonal.clip(min=0)
        elif self._approximation.border.is_worthwhile:
            self._coupling: Floats = schur.copy()
        self._approximation.observe_coupling(schur[:: size + 1])
        schur[:: size + 1] += linking_diagonal[self.inner_linking :]
        with self._workers.threaded_blas(size >= LARGE_FRONT):
            factorise_panel(schur, size, size, self._linear, abs(schur[:: size + 1]))
        self._schur_factor = schur.reshape((size, size), order="F")

    def factorise_nonlinear_linking(self, metric: Floats, proximal: float) -> float:
        """Finish the factor, with a multiple of `metric` added to Z: `proximal` or more. Returns it.

        The nonlinear term's linking variables come last, so all negative curvature is in their part. The
        multiple is at least twice what that needs, since a nearly singular matrix gives useless steps.
        """
        done, last = slice(self._linear), slice(self._linear, None)
        panel = self._schur_factor[last, done]
        matrix, metric = self._schur_factor[last, last] - panel @ panel.T, metric[self.inner_linking :][last]
        if not len(matrix):
            return proximal
        round_off = LOST_PIVOT * abs(self._schur_factor.diagonal()[last])
        while proximal < MOST_PROXIMAL and not _is_definite(
            matrix + np.diag(proximal / 2 * metric + round_off)
        ):
            proximal = max(4 * proximal, LEAST_PROXIMAL)
        factor = (matrix + np.diag(proximal * metric)).ravel("F")
        factorise_panel(factor, len(matrix), len(matrix), len(matrix), abs(factor[:: len(matrix) + 1]))
        self._schur_factor[last, last] = factor.reshape(matrix.shape, order="F")
        return proximal

    def solve_tree(self, on_equalities: Floats, on_linking: Floats) -> tuple[Floats, Floats]:
        """dy and the inner linking variables' dz, with the border's held at zero."""
        fronts, factor, x = self._fronts, self._factor, np.append(on_equalities, on_linking)

        def down(wave: list[Indices], thread: int) -> None:
            forward(wave[thread], fronts, factor, x, self._pending, thread, self._scratch[thread].front)

        def up(wave: list[Indices], thread: int) -> None:
            backward(wave[thread], fronts, factor, x, self._scratch[thread].front)

        for wave in self._waves:
            self._workers.each(partial(down, wave))
        for wave in reversed(self._waves):
            self._workers.each(partial(up, wave))
        return x[: len(on_equalities)], -x[len(on_equalities) :]

    def solve_border(self, rhs: Floats) -> Floats:
        return scipy.linalg.cho_solve((self._schur_factor, True), rhs, check_finite=False)


def _is_definite(lower_triangle: Floats) -> bool:
    return not scipy.linalg.lapack.dpotrf(lower_triangle, lower=1)[1]
