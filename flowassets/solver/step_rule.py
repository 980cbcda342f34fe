"""How far beyond the textbook's length a step may go, from one iteration to the next."""

from flowassets.solver.steps import Lengths, Overshoot

OVERSHOOT = 3.0  # times the length that overshoots nowhere
LARGE = 20_000_000  # inequalities, among which there are outliers in every step
LEAST_STEP = 0.3  # in a large program
SHORT_STEP, SHORT_STEPS_IN_A_ROW = 0.28, 2
IDLE_ITERATIONS = 5
NEAR_THE_END = 2.0  # times the final μ


class StepRule:
    def __init__(self, inequalities: int, times: float = OVERSHOOT) -> None:
        self.is_large = inequalities >= LARGE
        self._overshoot = Overshoot(times, LEAST_STEP if self.is_large else 0)
        self._may_grow, self._short_steps = not self.is_large, 0

    def overshoot(self, mu_over_final: float, idle: int) -> Overshoot:
        # Overshooting leaves residuals, and at the end they are all that is left to remove.
        if mu_over_final < NEAR_THE_END or idle >= IDLE_ITERATIONS:
            self._overshoot, self._may_grow = self._overshoot._replace(times=1), False
        return self._overshoot

    def observe(self, lengths: Lengths) -> None:
        """Where outliers keep step after step short, as along a year of storage, go twice as far."""
        self._short_steps = self._short_steps + 1 if sum(lengths) < 2 * SHORT_STEP else 0
        if self._may_grow and self._short_steps >= SHORT_STEPS_IN_A_ROW:
            self._overshoot, self._may_grow = self._overshoot._replace(times=2 * self._overshoot.times), False
