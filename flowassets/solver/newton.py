"""The Newton system of one iteration. Once the blocks are eliminated, what remains is

 S dy − B dz = r_equalities        S = A Θ Aᵀ + δ,  sparse and positive definite
Bᵀ dy + Z dz = r_linking             B = A F,  Z diagonal
"""

from typing import NamedTuple, Self

import numpy as np

from flowassets.compiled import Floats
from flowassets.solver import elimination
from flowassets.solver.blocks import Point
from flowassets.solver.cholesky import Cholesky
from flowassets.solver.ordering import Tree
from flowassets.solver.passes import Passes
from flowassets.solver.residuals import Residuals

# Primal regularisation bounds Θ. It rises where steps turn out inexact.
LEAST_PRIMAL_REGULARISATION, MOST_PRIMAL_REGULARISATION = 1e-10, 1e-7
DUAL_REGULARISATION = 1e-12
FREE_VARIABLE_REGULARISATION = 1e-3  # times μ: the curvature of a bound about thirty units away
NEARLY_FEASIBLE = 1e-3  # until then, more regularisation would hide an unbounded program
MAX_REFINEMENTS = 4


class Direction(NamedTuple):
    """A step. Those of s and λ are relative to their values; for s, single precision is then enough."""

    dx: Floats
    dz: Floats
    dy: Floats
    ds: Floats
    dlam: Floats

    @classmethod
    def like(cls, point: Point) -> Self:
        dx, dz, dy, ds, dlam = map(np.empty_like, point)
        return cls(dx, dz, dy, np.empty_like(ds, np.float32), dlam)


class Curvature(NamedTuple):
    """What a nonlinear term adds to the system."""

    hessian: Floats
    metric: Floats
    """The diagonal of a proximal term on the linking variables."""
    proximal: float
    """Its least weight."""


class NewtonSystem:
    def __init__(self, passes: Passes, tree: Tree) -> None:
        self._passes = passes
        blocks = passes.blocks
        self._cholesky = Cholesky(blocks, tree, passes.workers)
        self._floor = self._next_floor = LEAST_PRIMAL_REGULARISATION
        variables = len(blocks.cost)
        self._weights = elimination.Weights(np.empty(variables), np.empty(blocks.pairs), np.empty(variables))

    def factorise(self, point: Point, residuals: Residuals, curvature: Curvature | None = None) -> float:
        """Returns the weight of the linking variables' proximal term that made the system convex."""
        self._point, self._residuals = point, residuals
        self._floor = self._next_floor
        passes, weights, proximal = self._passes, self._weights, 0.0
        free_floor = max(FREE_VARIABLE_REGULARISATION * residuals.mu, 10 * self._floor)
        sums = passes.total(elimination.weigh, point, self._floor, free_floor, weights)
        if curvature:
            more = passes.total(elimination.weigh_nonlinear, point, self._floor, curvature.hessian, weights)
            sums = elimination.Sums(*map(np.add, sums, more))
        self._linking_diagonal = sums.linking
        self._cholesky.factorise(weights, sums.equalities, DUAL_REGULARISATION, sums.linking[:-1])
        if curvature:
            proximal = self._cholesky.factorise_nonlinear_linking(curvature.metric[:-1], curvature.proximal)
            self._linking_diagonal += proximal * curvature.metric
        return proximal

    def solve(self, step: Direction, accuracy: float = np.inf) -> None:
        """Fill in `step`, whose `dlam` holds on entry the relative change wanted in each product s·λ.

        The step is refined until it leaves residuals below `accuracy`, or stops getting better.
        """
        passes, point, residuals, weights = self._passes, self._point, self._residuals, self._weights
        sums = passes.total(elimination.condense, point, weights, residuals.variables, step.dlam, step.dx)
        on_equalities, on_linking = sums.equalities + residuals.equalities, sums.linking - residuals.linking
        step.dy[:], step.dz[:], error = 0, 0, np.inf
        for _ in range(1 + MAX_REFINEMENTS):
            dy, dz = self._solve_reduced(on_equalities, on_linking)
            step.dy[:] += dy
            step.dz[:] += dz
            sums = passes.total(elimination.expand, weights, dy, dz, step.dx)
            on_equalities = sums.equalities + residuals.equalities - DUAL_REGULARISATION * step.dy
            on_linking -= sums.linking + self._linking_diagonal * dz
            relative = abs(on_linking) / (1 + abs(passes.blocks.linking_cost))
            previous, error = error, abs(on_equalities).max(initial=relative.max())
            if error <= accuracy or error > previous / 2:
                break
        if error > 3 * accuracy and residuals.dual < NEARLY_FEASIBLE:
            self._next_floor = min(10 * self._floor, MOST_PRIMAL_REGULARISATION)
        passes.run(elimination.recover, point, step.dx, step.dz, step.ds, step.dlam)

    def _solve_reduced(self, on_equalities: Floats, on_linking: Floats) -> tuple[Floats, Floats]:
        """The border comes first, from its Schur complement; then all that is in the tree."""
        cholesky, follow, dz = self._cholesky, self._weights.follow, np.zeros_like(on_linking)
        inner, border = slice(cholesky.inner_linking), slice(cholesky.inner_linking, len(dz) - 1)
        if len(dz[border]):
            dy, _ = cholesky.solve_tree(on_equalities, on_linking[inner])
            pull = self._passes.total(elimination.couple_to_linking, follow, dy).linking
            dz[border] = cholesky.solve_border((on_linking - pull)[border])
            on_equalities += self._passes.total(elimination.couple_to_equalities, follow, dz).equalities
        dy, dz[inner] = cholesky.solve_tree(on_equalities, on_linking[inner])
        return dy, dz
