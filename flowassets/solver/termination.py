"""When the barrier stops, and why."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flowassets.solver.outcome import Status
from flowassets.solver.residuals import Residuals

MAX_ITERATIONS = 500
# Iterations without progress that make a stall. Along negative curvature only the cost falls.
PATIENCE, NONLINEAR_PATIENCE = 20, 80
PROGRESS = 0.9
CERTAIN = 1e7  # a ray must rule out every point within this many typical quantities or prices


class Errors(NamedTuple):
    """The three relative measures of optimality, or the tolerances on them."""

    gap: float
    primal: float
    dual: float

    def over(self, tolerances: "Errors") -> float:
        """The largest error as a multiple of its tolerance; NaN if any is."""
        return float(np.max(np.divide(self, tolerances)))


@dataclass
class Termination:
    """Follows the iterates of one run."""

    tolerances: Errors
    constant: float
    """The part of the objective that presolve took out."""
    unit: float
    """What one unit of the scaled objective is in the original."""
    patience: int = PATIENCE
    idle: int = 0
    """Iterations since the last progress."""
    _best: np.ndarray = field(default_factory=lambda: np.full(3, np.inf))
    _was_feasible: bool = False
    _gap_was_accepted: bool = False

    def objective(self, residuals: Residuals) -> float:
        return float(residuals.objective * self.unit + self.constant)

    def errors(self, residuals: Residuals) -> Errors:
        gap = max(abs(residuals.objective - residuals.dual_objective), residuals.complementarity)
        return Errors(float(gap / self._size(residuals)), float(residuals.primal), float(residuals.dual))

    def remaining(self, residuals: Residuals) -> float:
        """The absolute gap while it is too large, and after that a number below it for the residuals."""
        errors, tolerances = self.errors(residuals), self.tolerances
        rest = min(max(errors.primal, errors.dual), 1.0) * tolerances.gap
        return (errors.gap if errors.gap > tolerances.gap else rest) * self._size(residuals)

    def accepts_gap(self, residuals: Residuals) -> bool:
        """With a margin, since the original program's gap will differ a little."""
        return self.errors(residuals).gap <= 0.9 * self.tolerances.gap

    def enough_complementarity(self, residuals: Residuals) -> float:
        """Going below this would only worsen the conditioning, while the residuals still have to fall."""
        return 0.3 * self.tolerances.gap * self._size(residuals)

    def step_accuracy(self, residuals: Residuals) -> float:
        """The residual that a step may leave through round-off."""
        return 0.1 * max(min(residuals.primal, residuals.dual, 1e-3), self.tolerances.primal)

    def forget_progress(self) -> None:
        self._best[:] = np.inf

    def verdict(self, residuals: Residuals, iteration: int) -> Status | None:
        errors = self.errors(residuals)
        if errors.over(self.tolerances) <= 1:
            return Status.OPTIMAL
        if not np.isfinite([*errors, residuals.objective, residuals.dual_objective]).all():
            return Status.STALLED
        self._was_feasible |= errors.primal <= self.tolerances.primal
        if not self._was_feasible and residuals.dual_objective > CERTAIN * max(residuals.dual_ray, 1.0):
            return Status.INFEASIBLE
        if -residuals.objective > CERTAIN * max(residuals.primal_ray, 1.0):
            return Status.UNBOUNDED if self._was_feasible else Status.INFEASIBLE_OR_UNBOUNDED

        # Overshooting raises the residuals on the way, so their progress counts anew at the end.
        if not self._gap_was_accepted and self.accepts_gap(residuals):
            self._gap_was_accepted, self._best[1:] = True, np.inf
        # The relative gap can stand still while the objective falls with it, so progress is absolute.
        measures = np.array([errors.gap * self._size(residuals), errors.primal, errors.dual])
        better = (measures < PROGRESS * self._best) & np.greater(errors, self.tolerances)
        self._best[better] = measures[better]
        self.idle = 0 if better.any() else self.idle + 1
        return Status.STALLED if self.idle >= self.patience or iteration >= MAX_ITERATIONS else None

    def _size(self, residuals: Residuals) -> float:
        return (1 + abs(self.objective(residuals))) / self.unit
