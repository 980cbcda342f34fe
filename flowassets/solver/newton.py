"""The Newton system of one iteration: the blocks are eliminated, and each direction is refined."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from flowassets.machine.compiled import Floats
from flowassets.solver import elimination
from flowassets.solver.approximation import Approximation
from flowassets.solver.blocks import Point
from flowassets.solver.concavity import missing_force
from flowassets.solver.nonlinear_elimination import NonlinearElimination, Tangents
from flowassets.solver.ordering import Tree
from flowassets.solver.passes import Passes
from flowassets.solver.reduced import DUAL_REGULARISATION, Curvature, ReducedSystem
from flowassets.solver.residuals import Residuals

# Primal regularisation bounds Θ. It rises where steps turn out inexact.
LEAST_PRIMAL_REGULARISATION, MOST_PRIMAL_REGULARISATION = 1e-10, 1e-7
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


class NewtonSystem:
    def __init__(self, passes: Passes, tree: Tree, approximation: Approximation) -> None:
        self.passes, self._approximation = passes, approximation
        blocks = passes.blocks
        self._floor = self._next_floor = LEAST_PRIMAL_REGULARISATION
        self.broke_down = False
        """Rounding has ruined this factor's steps, and the next factor will be more regularised."""
        variables = len(blocks.cost)
        self._weights = elimination.Weights(np.empty(variables), np.empty(blocks.pairs), np.empty(variables))
        self._term: NonlinearElimination | None = None
        self._reduced = ReducedSystem(passes, tree, self._weights, approximation)

    def factorise(
        self,
        point: Point,
        residuals: Residuals,
        tangents: Tangents | None = None,
        curvature: Curvature | None = None,
    ) -> float:
        """Returns the weight of the linking variables' proximal term that made the system convex."""
        self._point, self._residuals = point, residuals
        self._floor, self.broke_down = self._next_floor, False
        passes, weights = self.passes, self._weights
        diagonals = passes.total(elimination.weigh, point, self._floor, residuals.mu, weights)
        if tangents and curvature:
            self._term = NonlinearElimination(passes.blocks, point, tangents, curvature.hessian, self._floor)
            self._term.weigh(weights, diagonals)
        self._approximation.renew(residuals, diagonals.linking, self._reduced.border_products)
        return self._reduced.factorise(diagonals, curvature, residuals.complementarity)

    def solve(self, step: Direction, accuracy: float = np.inf) -> None:
        """Fill in `step`, whose `dlam` holds on entry the relative change wanted in each product s·λ.

        The step is refined until it leaves residuals below `accuracy`, or stops getting better.
        """
        while not (error := self._refined(step, accuracy)) <= 1 and not self._approximation.is_exact:
            self._approximation.tighten()
            self._reduced.factorise_again()
        if not error <= INEXACT and self._residuals.dual < NEARLY_FEASIBLE:
            self._next_floor = min(10 * self._floor, MOST_PRIMAL_REGULARISATION)
            self.broke_down |= not error <= BREAKDOWN and self._next_floor > self._floor
        self.passes.run(elimination.recover, self._point, step.dx, step.dz, step.ds, step.dlam)
        if self._term:
            self._term.recover(step.dx, step.ds, step.dlam)

    def restore_concavity(self, step: Direction) -> bool:
        """If raised pivots keep `step` from removing the dual residual, make up for them in later solves.

        Returns whether it did so, which spoils `step`.
        """
        assert self._term
        residuals, passes, weights, term = self._residuals, self.passes, self._weights, self._term
        raised, where = term.raised[term.raised > 0], term.variables.start + np.flatnonzero(term.raised)
        dx = step.dx[where]
        if abs(raised * dx).max(initial=0) <= SLOW_CONVERGENCE * residuals.dual:
            return False

        def response(force: Floats) -> Floats:
            step.dx[:], step.dy[:], step.dz[:] = 0, 0, 0
            step.dx[where] = force
            forces = term.to_basis(step.dx)[term.variables]
            pull = np.bincount(
                passes.blocks.linked_to[term.variables], weights.follow[term.variables] * forces, len(step.dz)
            )
            forces *= weights.inverse[term.variables]
            sums = passes.total(elimination.expand, weights, step.dy, step.dz, step.dx)
            sums.linking[:-1] += pull[:-1]
            passes.total(elimination.expand, weights, *self._reduced.solve(*sums), step.dx)
            return term.from_basis(step.dx)[where]

        self._residuals = replace(residuals, variables=residuals.variables.copy())
        self._residuals.variables[where] -= missing_force(raised, dx, response)
        return True

    def _refined(self, step: Direction, accuracy: float) -> float:
        """Find dx, dy and dz. Returns their error, as a multiple of what is allowed."""
        passes, residuals, weights, term = self.passes, self._residuals, self._weights, self._term
        dual = term.condense(residuals.variables, step.dlam, step.dx) if term else residuals.variables
        sums = passes.total(elimination.condense, self._point, weights, dual, step.dlam, step.dx)
        on_equalities, on_linking = sums.equalities + residuals.equalities, sums.linking - residuals.linking
        step.dy[:], step.dz[:], error = 0, 0, np.inf
        for _ in range(1 + MAX_REFINEMENTS):
            dy, dz = self._reduced.solve(on_equalities, on_linking)
            step.dy[:] += dy
            step.dz[:] += dz
            sums = passes.total(elimination.expand, weights, dy, dz, step.dx)
            on_equalities = sums.equalities + residuals.equalities - DUAL_REGULARISATION * step.dy
            on_linking -= sums.linking + self._reduced.linking_diagonal * dz
            previous, error = error, self._error(on_equalities, on_linking, accuracy)
            if not 1 < error <= previous / 2:
                break
            self._approximation.observe_refinement()
        return error

    def _error(self, on_equalities: Floats, on_linking: Floats, accuracy: float) -> float:
        blocks, residuals = self.passes.blocks, self._residuals
        dual = (abs(on_linking) / (1 + abs(blocks.linking_cost))).max()
        if self._approximation.border.is_reused and accuracy < ROUGH_RESIDUAL * residuals.dual:
            dual *= accuracy / (ROUGH_RESIDUAL * residuals.dual)
        if self._approximation.is_exact:
            return abs(on_equalities).max(initial=dual) / accuracy
        # Overshooting leaves residuals anyway. A rough step must add little to those, and to the gap.
        largest = (abs(on_equalities) / (1 + abs(blocks.b))).max(initial=dual)
        return np.maximum(
            largest / max(accuracy, ROUGH_RESIDUAL * residuals.primal * max(residuals.gap, 1)),
            abs(self._point.y) @ abs(on_equalities) / (ROUGH_GAP * residuals.complementarity),
        )
