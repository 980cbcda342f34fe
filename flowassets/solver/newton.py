"""The Newton system of one iteration. Once the blocks are eliminated, what remains is

 S dy − B dz = r_equalities        S = A Θ Aᵀ + δ,  sparse and positive definite
Bᵀ dy + Z dz = r_linking             B = A F,  Z diagonal
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from flowassets.compiled import Floats
from flowassets.solver import elimination
from flowassets.solver.approximation import Approximation
from flowassets.solver.blocks import Point
from flowassets.solver.cholesky import Cholesky
from flowassets.solver.concavity import missing_force
from flowassets.solver.ordering import Tree
from flowassets.solver.passes import Passes
from flowassets.solver.residuals import Residuals

# Primal regularisation bounds Θ. It rises where steps turn out inexact.
LEAST_PRIMAL_REGULARISATION, MOST_PRIMAL_REGULARISATION = 1e-10, 1e-7
DUAL_REGULARISATION = 1e-12
NEARLY_FEASIBLE = 1e-3  # until then, more regularisation would hide an unbounded program
MAX_REFINEMENTS = 4
INEXACT, BREAKDOWN = 3.0, 1e6  # times the error that a step is allowed
ROUGH_RESIDUAL, ROUGH_GAP = 0.3, 0.2
SLOW_CONVERGENCE = 0.3  # the share of the dual residual that a full step leaves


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
    def __init__(self, passes: Passes, tree: Tree, approximation: Approximation) -> None:
        self.passes, self._approximation = passes, approximation
        blocks = passes.blocks
        self._cholesky = Cholesky(blocks, tree, passes.workers, approximation)
        self._floor = self._next_floor = LEAST_PRIMAL_REGULARISATION
        self.broke_down = False
        """Rounding has ruined this factor's steps, and the next factor will be more regularised."""
        variables = len(blocks.cost)
        self._weights = elimination.Weights(np.empty(variables), np.empty(blocks.pairs), np.empty(variables))
        self._raised = np.empty(blocks.nonlinear)

    def factorise(self, point: Point, residuals: Residuals, curvature: Curvature | None = None) -> float:
        """Returns the weight of the linking variables' proximal term that made the system convex."""
        self._point, self._residuals, self._curvature = point, residuals, curvature
        self._floor, self.broke_down = self._next_floor, False
        passes, weights = self.passes, self._weights
        self._diagonals = passes.total(elimination.weigh, point, self._floor, residuals.mu, weights)
        if curvature:
            more = passes.total(
                elimination.weigh_nonlinear, point, self._floor, curvature.hessian, weights, self._raised
            )
            self._diagonals = elimination.Sums(*map(np.add, self._diagonals, more))
        self._approximation.renew(residuals)
        return self._factorise()

    def _factorise(self) -> float:
        (equalities, self._linking_diagonal), curvature = self._diagonals, self._curvature
        self._cholesky.factorise(self._weights, equalities, DUAL_REGULARISATION, self._linking_diagonal[:-1])
        if not curvature:
            return 0.0
        proximal = self._cholesky.factorise_nonlinear_linking(curvature.metric[:-1], curvature.proximal)
        self._linking_diagonal = self._linking_diagonal + proximal * curvature.metric
        return proximal

    def solve(self, step: Direction, accuracy: float = np.inf) -> None:
        """Fill in `step`, whose `dlam` holds on entry the relative change wanted in each product s·λ.

        The step is refined until it leaves residuals below `accuracy`, or stops getting better.
        """
        while not (error := self._refined(step, accuracy)) <= 1 and not self._approximation.is_exact:
            self._approximation.tighten()
            self._factorise()
        if not error <= INEXACT and self._residuals.dual < NEARLY_FEASIBLE:
            self._next_floor = min(10 * self._floor, MOST_PRIMAL_REGULARISATION)
            self.broke_down |= not error <= BREAKDOWN and self._next_floor > self._floor
        self.passes.run(elimination.recover, self._point, step.dx, step.dz, step.ds, step.dlam)

    def restore_concavity(self, step: Direction) -> bool:
        """If raised pivots keep `step` from removing the dual residual, make up for them in later solves.

        Returns whether it did so, which spoils `step`.
        """
        residuals, weights, blocks = self._residuals, self._weights, np.flatnonzero(self._raised)
        raised, dx = self._raised[blocks], step.dx[blocks]
        if abs(raised * dx).max(initial=0) <= SLOW_CONVERGENCE * residuals.dual:
            return False

        def response(force: Floats) -> Floats:
            step.dx[:], step.dy[:], step.dz[:] = 0, 0, 0
            step.dx[blocks] = weights.inverse[blocks] * force
            sums = self.passes.total(elimination.expand, weights, step.dy, step.dz, step.dx)
            np.add.at(sums.linking, self.passes.blocks.linked_to[blocks], weights.follow[blocks] * force)
            self.passes.total(elimination.expand, weights, *self._solve_reduced(*sums), step.dx)
            return step.dx[blocks]

        self._residuals = replace(residuals, variables=residuals.variables.copy())
        self._residuals.variables[blocks] -= missing_force(raised, dx, response)
        return True

    def _refined(self, step: Direction, accuracy: float) -> float:
        """Find dx, dy and dz. Returns their error, as a multiple of what is allowed."""
        passes, residuals, weights = self.passes, self._residuals, self._weights
        sums = passes.total(
            elimination.condense, self._point, weights, residuals.variables, step.dlam, step.dx
        )
        on_equalities, on_linking = sums.equalities + residuals.equalities, sums.linking - residuals.linking
        step.dy[:], step.dz[:], error = 0, 0, np.inf
        for _ in range(1 + MAX_REFINEMENTS):
            dy, dz = self._solve_reduced(on_equalities, on_linking)
            step.dy[:] += dy
            step.dz[:] += dz
            sums = passes.total(elimination.expand, weights, dy, dz, step.dx)
            on_equalities = sums.equalities + residuals.equalities - DUAL_REGULARISATION * step.dy
            on_linking -= sums.linking + self._linking_diagonal * dz
            previous, error = error, self._error(on_equalities, on_linking, accuracy)
            if not 1 < error <= previous / 2:
                break
            self._approximation.observe_refinement()
        return error

    def _error(self, on_equalities: Floats, on_linking: Floats, accuracy: float) -> float:
        blocks, residuals = self.passes.blocks, self._residuals
        dual = (abs(on_linking) / (1 + abs(blocks.linking_cost))).max()
        if self._approximation.is_exact:
            return abs(on_equalities).max(initial=dual) / accuracy
        # Overshooting leaves residuals anyway. A rough step must add little to those, and to the gap.
        largest = (abs(on_equalities) / (1 + abs(blocks.b))).max(initial=dual)
        return np.maximum(
            largest / max(accuracy, ROUGH_RESIDUAL * residuals.primal * max(residuals.gap, 1)),
            abs(self._point.y) @ abs(on_equalities) / (ROUGH_GAP * residuals.complementarity),
        )

    def _solve_reduced(self, on_equalities: Floats, on_linking: Floats) -> tuple[Floats, Floats]:
        """The border comes first, from its Schur complement; then all that is in the tree.

        Settled linking variables move as if dy were zero, and answer to dy afterwards. Only the effect of
        that answer on the equalities is neglected.
        """
        cholesky, settled, dz = self._cholesky, self._approximation.settled, np.zeros_like(on_linking)
        inner, border = slice(cholesky.inner_linking), slice(cholesky.inner_linking, len(dz) - 1)
        if settled.any():
            dz[settled] = on_linking[settled] / self._linking_diagonal[settled]
            on_equalities += self._on_equalities(dz)
        if len(dz[border]):
            dy, _ = cholesky.solve_tree(on_equalities, on_linking[inner])
            dz[border] = cholesky.solve_border((on_linking - self._on_linking(dy))[border])
            dz[settled] = 0
            on_equalities += self._on_equalities(dz)
        dy, dz[inner] = cholesky.solve_tree(on_equalities, on_linking[inner])
        if settled.any():
            dz[settled] = (on_linking - self._on_linking(dy))[settled] / self._linking_diagonal[settled]
        return dy, dz

    def _on_equalities(self, dz: Floats) -> Floats:
        return self.passes.total(elimination.couple_to_equalities, self._weights.follow, dz).equalities

    def _on_linking(self, dy: Floats) -> Floats:
        return self.passes.total(elimination.couple_to_linking, self._weights.follow, dy).linking
