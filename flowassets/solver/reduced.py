"""What remains of the Newton system once the blocks are eliminated:

 S dy − B dz = r_equalities        S = A Θ Aᵀ + δ,  sparse and positive definite
Bᵀ dy + Z dz = r_linking             B = A F,  Z diagonal
"""

from typing import NamedTuple

import numpy as np

from flowassets.machine.compiled import Floats
from flowassets.solver import elimination
from flowassets.solver.approximation import Approximation
from flowassets.solver.cholesky import Cholesky
from flowassets.solver.conjugate import ConjugateGradients
from flowassets.solver.elimination import Sums, Weights
from flowassets.solver.ordering import Tree
from flowassets.solver.passes import Passes

DUAL_REGULARISATION = 1e-12
BORDER_ENERGY = 1e-3  # of the error that conjugate gradients leave in dz, over the complementarity
LEAST_REDUCTION = 1e-2  # of that energy


class Curvature(NamedTuple):
    """What a nonlinear term adds to the system."""

    hessian: Floats
    metric: Floats
    """The diagonal of a proximal term on the linking variables."""
    proximal: float
    """Its least weight."""


class ReducedSystem:
    def __init__(self, passes: Passes, tree: Tree, weights: Weights, approximation: Approximation) -> None:
        self._passes, self._weights, self._approximation = passes, weights, approximation
        self._cholesky = Cholesky(passes.blocks, tree, passes.workers, approximation)
        self._gradients = ConjugateGradients(0)

    @property
    def border_products(self) -> int:
        """How many this factor has needed, for having an earlier one's border."""
        return self._gradients.products

    def factorise(self, diagonals: Sums, curvature: Curvature | None, complementarity: float) -> float:
        """Returns the weight of the linking variables' proximal term that made the system convex."""
        self._diagonals, self._curvature = diagonals, curvature
        self._energy = BORDER_ENERGY * complementarity
        return self.factorise_again()

    def factorise_again(self) -> float:
        """The same system, after the approximation has changed."""
        (equalities, self.linking_diagonal), curvature = self._diagonals, self._curvature
        self._cholesky.factorise(self._weights, equalities, DUAL_REGULARISATION, self.linking_diagonal[:-1])
        self._gradients = ConjugateGradients(2 * self._approximation.border.cost)
        if not curvature:
            return 0.0
        proximal = self._cholesky.factorise_nonlinear_linking(curvature.metric[:-1], curvature.proximal)
        self.linking_diagonal = self.linking_diagonal + proximal * curvature.metric
        return proximal

    def solve(self, on_equalities: Floats, on_linking: Floats) -> tuple[Floats, Floats]:
        """dy and dz. The border comes first, from its Schur complement; then all that is in the tree.

        Settled linking variables move as if dy were zero, and answer to dy afterwards. Only the effect of
        that answer on the equalities is neglected.
        """
        cholesky, settled, dz = self._cholesky, self._approximation.settled, np.zeros_like(on_linking)
        inner, border = slice(cholesky.inner_linking), slice(cholesky.inner_linking, len(dz) - 1)
        if settled.any():
            dz[settled] = on_linking[settled] / self.linking_diagonal[settled]
            on_equalities += self._on_equalities(dz)
        if len(dz[border]):
            dy, _ = cholesky.solve_tree(on_equalities, on_linking[inner])
            dz[border] = self._solve_border((on_linking - self._on_linking(dy))[border])
            dz[settled] = 0
            on_equalities += self._on_equalities(dz)
        dy, dz[inner] = cholesky.solve_tree(on_equalities, on_linking[inner])
        if settled.any():
            dz[settled] = (on_linking - self._on_linking(dy))[settled] / self.linking_diagonal[settled]
        return dy, dz

    def _solve_border(self, rhs: Floats) -> Floats:
        if self._approximation.border.is_reused:
            precondition = self._cholesky.solve_border
            energy = min(self._energy, LEAST_REDUCTION * float(rhs @ precondition(rhs)))
            dz, is_solved = self._gradients.solve(
                self._times_border, precondition, rhs, lambda residual, step: float(residual @ step) <= energy
            )
            if is_solved:
                return dz
            self._approximation.border.give_up()
            self.factorise_again()
        return self._cholesky.solve_border(rhs)

    def _times_border(self, dz: Floats) -> Floats:
        """(Z + Bᵀ S⁻¹ B) dz. A border is reused only where it holds all linking variables."""
        dz = np.append(dz, 0)
        dy, _ = self._cholesky.solve_tree(self._on_equalities(dz), dz[:0])
        return (self.linking_diagonal * dz + self._on_linking(dy))[:-1]

    def _on_equalities(self, dz: Floats) -> Floats:
        return self._passes.total(elimination.couple_to_equalities, self._weights.follow, dz).equalities

    def _on_linking(self, dy: Floats) -> Floats:
        return self._passes.total(elimination.couple_to_linking, self._weights.follow, dy).linking
