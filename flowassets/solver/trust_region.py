"""The barrier on a program with a nonlinear term: long steps while they succeed, else a trust region.

The term's linearisation is usually good for the steps of an LP. It is not where prices are negative or a
capacity is small, and then the errors stop falling. From there on each step

- solves a convex model: the exact Hessian plus a proximal term, which grows until it is positive definite;
- is found again with a larger proximal term, if it is short for having left the trust region; and
- is halved until its linearisation error is less than its gain.
"""

from collections.abc import Iterator

import numpy as np

from flowassets.solver import steps
from flowassets.solver.barrier import PredictorCorrector
from flowassets.solver.blocks import Point
from flowassets.solver.linearisation import Linearisation
from flowassets.solver.newton import Direction, NewtonSystem
from flowassets.solver.residuals import Residuals
from flowassets.solver.step_rule import OVERSHOOT, StepRule
from flowassets.solver.termination import Termination

FEW_INEQUALITIES = 100_000  # with fewer, outliers are rare, and half the overshoot takes fewer iterations
EXACT_HESSIAN_BELOW_GAP = 1e-3  # before that, the multipliers are too rough for negative curvature
EXACT_STEP_BELOW_GAP = 1e-4  # from there on, raised pivots would hold convergence back
PATIENCE = 3  # long steps without a new least error
# Early in a large program the gap wavers, above all after a warm start, and guarded steps would only crawl.
EARLY_PATIENCE = 15
RECOVERED = 0.1  # share of that error, from which on steps are long again
RADIUS = 2.0  # in the terms of `Domain.step_size`
SHORT_STEP = 0.1
PROXIMAL_FACTOR = 4.0
MAX_RETRIES, MAX_HALVINGS = 3, 8


def iterate_nonlinear(
    term: Linearisation, system: NewtonSystem, point: Point, termination: Termination
) -> Iterator[Residuals]:
    """Improve `point` in place for as long as the caller asks, yielding its residuals before each step."""
    passes, workers = system.passes, system.passes.workers
    is_small = len(point.s) < FEW_INEQUALITIES
    rule = StepRule(len(point.s), OVERSHOOT / 2 if is_small else OVERSHOOT)
    method = PredictorCorrector(system, point, termination, workers, rule)
    watchdog, exact, proximal = _Watchdog(), False, 0.0
    room = np.empty_like(point.x)
    while True:
        residuals = term.measure(passes, point, room)
        yield residuals
        gap = termination.errors(residuals).gap
        patience = PATIENCE if is_small or gap < EXACT_HESSIAN_BELOW_GAP else EARLY_PATIENCE
        guarded = watchdog.is_needed(termination.remaining(residuals), patience)
        exact, is_late = exact or guarded or gap < EXACT_HESSIAN_BELOW_GAP, gap < EXACT_STEP_BELOW_GAP

        for retries_left in range(MAX_RETRIES * guarded, -1, -1):
            curvature = term.curvature(point, residuals, exact, proximal if guarded else 0.0)
            proximal = system.factorise(
                point, residuals, term.tangents(), curvature._replace(proximal=proximal)
            )
            lengths = method.find_step(residuals, cautious=guarded)
            if is_late and not system.broke_down and system.restore_concavity(method.step):
                lengths = method.find_step(residuals, cautious=guarded)
            size = term.step_size(point, method.step) / RADIUS
            if system.broke_down or size <= 1 or min(lengths) > SHORT_STEP or not retries_left:
                break
            proximal = max(proximal * np.clip(size, PROXIMAL_FACTOR, 100), 1)

        if system.broke_down:
            continue
        if method.starts_again(passes.blocks, lengths):
            watchdog = _Watchdog()
            continue
        accepted = _backtrack(term, point, residuals, method.step, lengths) if guarded else lengths
        proximal = proximal / PROXIMAL_FACTOR if accepted == lengths else max(proximal * PROXIMAL_FACTOR, 1)
        steps.advance(workers, point, method.step, accepted)


class _Watchdog:
    """Says when steps need guarding: from when long ones fail until the error is well below their best."""

    def __init__(self) -> None:
        self._least, self._failures, self._guards = np.inf, 0, False

    def is_needed(self, error: float, patience: int) -> bool:
        if error < self._least * (RECOVERED if self._guards else 0.95):
            self._least, self._failures, self._guards = error, 0, False
        else:
            self._failures += 1
            self._guards |= self._failures >= patience
        return self._guards


def _backtrack(
    term: Linearisation, point: Point, residuals: Residuals, step: Direction, lengths: steps.Lengths
) -> steps.Lengths:
    """Halve the step until what it gains outweighs its linearisation error, both at the new multipliers."""
    dual_length, prices = lengths.dual, abs(point.y + lengths.dual * step.dy)
    gain = residuals.complementarity + (abs(term.slope(point, step)) + prices @ abs(residuals.equalities)) / 2
    for _ in range(MAX_HALVINGS):
        if term.error(point, step, lengths.primal, dual_length) <= lengths.primal * gain:
            break
        lengths = steps.Lengths(lengths.primal / 2, min(lengths.dual, lengths.primal / 2))
    return lengths
