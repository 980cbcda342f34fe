"""The barrier on a program with a nonlinear term."""

from collections.abc import Iterator

import numpy as np

from flowassets.solver import steps
from flowassets.solver.barrier import PredictorCorrector
from flowassets.solver.blocks import Point
from flowassets.solver.linearisation import Linearisation
from flowassets.solver.newton import NewtonSystem
from flowassets.solver.ordering import Tree
from flowassets.solver.passes import Passes
from flowassets.solver.residuals import Residuals
from flowassets.solver.termination import Referee
from flowassets.solver.workers import Workers

REACH = 1.5
EXACT_HESSIAN_BELOW_GAP = 1e-3
LEAST_PIVOT_SHARE = 0.1


def iterate_nonlinear(
    term: Linearisation, tree: Tree, point: Point, referee: Referee, workers: Workers
) -> Iterator[Residuals]:
    passes = Passes(term.blocks, workers)
    system = NewtonSystem(passes, tree)
    method = PredictorCorrector(system, point, referee, workers, REACH)
    exact = False
    keep = np.full(term.blocks.nonlinear, LEAST_PIVOT_SHARE)
    while True:
        residuals = term.measure(passes, point)
        yield residuals
        exact |= referee.errors(residuals).gap < EXACT_HESSIAN_BELOW_GAP
        system.factorise(point, residuals, term.hessian(point, not exact), keep)
        lengths = method.find_step(residuals)
        steps.advance(workers, point, method.step, lengths)
