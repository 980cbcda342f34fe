"""How far beyond the textbook's length a step may go, from one iteration to the next."""

from flowassets.solver.steps import Lengths, Overshoot

OVERSHOOT = 3.0  # times the length that overshoots nowhere
LARGE = 20_000_000  # inequalities, among which there are outliers in every step
LEAST_STEP = 0.3  # in a large program
SHORT_STEP, SHORT_STEPS_IN_A_ROW = 0.28, 2
LONG_STEP = 0.75
IDLE_ITERATIONS = 5
NEAR_THE_END = 2.0  # times the final μ, by when overshooting has tapered off
LARGE_NEAR_THE_END = 10.0  # likewise in a large program, whose μ stops falling once the gap is met


class StepRule:
    def __init__(self, inequalities: int, times: float = OVERSHOOT) -> None:
        self.is_large = inequalities >= LARGE
        self._times, self._most = times, float("inf")
        self._is_doubled, self._short_steps = False, 0

    def overshoot(self, mu_over_final: float, idle: int) -> Overshoot:
        # Overshooting leaves residuals, and at the end they are all that is left to remove.
        stops = idle >= IDLE_ITERATIONS or (self.is_large and mu_over_final < LARGE_NEAR_THE_END)
        self._most = min(self._most, 1 if stops else max(mu_over_final / NEAR_THE_END, 1))
        times = min(self._times * (2 if self._is_doubled else 1), self._most)
        return Overshoot(times, LEAST_STEP if self.is_large else 0)

    def observe(self, lengths: Lengths) -> None:
        """While outliers keep step after step short, as along a year of storage, go twice as far."""
        self._short_steps = self._short_steps + 1 if sum(lengths) < 2 * SHORT_STEP else 0
        if self._short_steps >= SHORT_STEPS_IN_A_ROW:
            self._is_doubled = not self.is_large
        elif sum(lengths) > 2 * LONG_STEP:
            self._is_doubled = False
