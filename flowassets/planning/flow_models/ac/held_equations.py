"""A branch's loss and angle as functions of its flow and its capacity, at given voltage magnitudes.

Admittances grow with the capacity P, so all depends on the loading w = p/P of the mid-line flow p:

    w = offset + β sin θ            loss / P = idle_loss + 2γ (1 − cos θ)

Between DC buses, half the drop in the squared voltage takes the place of both θ and sin θ.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from flowassets.acflow.admittances import branch_admittances

MAX_DC_DROP = 0.375  # to half the voltage, beyond which less power arrives
LEAST_RANGE = 1e-7  # of the loading, since a barrier needs an interior
LEAST_CAPACITY_MW = 1e-9
BISECTIONS = 50


@dataclass(frozen=True)
class HeldEquations:
    """Coefficients by branch, and by snapshot too where voltages vary."""

    offset: np.ndarray
    beta: np.ndarray
    idle_loss: np.ndarray
    gamma: np.ndarray
    is_ac: np.ndarray

    @classmethod
    def of(cls, branches: pd.DataFrame, v0: np.ndarray, v1: np.ndarray) -> Self:
        """`branches` are rows of the branch table, with the impedances of their `capacity`."""
        is_ac = ~branches.is_dc.to_numpy(bool)
        own0, own1, mutual = branch_admittances(branches).T / branches.capacity.to_numpy()
        series = -mutual.real
        at0, at1 = (v**2 * (own.real - series * ~is_ac) for v, own in ((v0, own0), (v1, own1)))
        gamma = np.where(is_ac, v0 * v1 * series, series * 4 / (v0 + v1) ** 2)
        beta = np.where(is_ac, v0 * v1 * mutual.imag, series)
        return cls((at0 - at1) / 2, beta, at0 + at1 - 2 * gamma * is_ac, gamma, is_ac)

    def only(self, branches: np.ndarray) -> Self:
        return type(self)(*(coefficient[..., branches] for coefficient in vars(self).values()))

    def loading_limits(
        self, max_loading: np.ndarray, least_angle: np.ndarray, most_angle: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The range of w in which |p| + loss ≤ max_loading · P and the angle is within its limits."""
        ends = [
            self.offset + self.beta * np.where(self.is_ac, np.sin(angle), drop)
            for angle, drop in ((least_angle, -MAX_DC_DROP), (most_angle, MAX_DC_DROP))
        ]
        lowest, highest = np.minimum(*ends), np.maximum(*ends)
        idle = np.clip(0.0, lowest, highest)
        lower, upper = (self._furthest(idle, end, max_loading) for end in (lowest, highest))
        missing = (LEAST_RANGE * np.minimum(abs(self.beta), 1) - (upper - lower)).clip(min=0)
        return lower - missing / 2, upper + missing / 2

    def evaluate(self, flow: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """The loss and the angle, each with its derivatives by p, P, pp, pP and PP."""
        capacity = capacity.clip(min=LEAST_CAPACITY_MW)
        w = flow / capacity
        sine, cosine = self._sine_and_cosine(w)
        out = np.empty((2, 6, *w.shape))

        per_unit = self._loss(sine, cosine)
        turn = 1 / (self.beta * cosine)
        slope, bend = 2 * self.gamma * sine * turn, 2 * self.gamma * turn**2 / (cosine * capacity)
        out[0] = per_unit * capacity, slope, per_unit - w * slope, bend, -w * bend, w * w * bend

        angle = np.where(self.is_ac, np.arcsin(sine), sine)
        slope = turn / capacity
        bend, twist = self.is_ac * sine / cosine * slope**2, slope / capacity
        out[1] = angle, slope, -w * slope, bend, -w * bend - twist, w * (w * bend + 2 * twist)
        return out

    def _sine_and_cosine(self, loading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sine = ((loading - self.offset) / self.beta).clip(-0.99, 0.99)
        return sine, np.sqrt(1 - self.is_ac * sine**2)

    def _loss(self, sine: np.ndarray, cosine: np.ndarray) -> np.ndarray:
        # 1 − cos θ, in a form that does not cancel at small angles.
        return self.idle_loss + 2 * self.gamma * sine**2 / (1 + cosine)

    def _furthest(self, inside: np.ndarray, end: np.ndarray, max_loading: np.ndarray) -> np.ndarray:
        """The loading nearest to `end` that fits. No flow exceeds the limit, which shortens the search."""
        outside = np.clip(end, np.minimum(inside, -max_loading), np.maximum(inside, max_loading))
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            fits = abs(middle) + self._loss(*self._sine_and_cosine(middle)) <= max_loading
            inside, outside = np.where(fits, middle, inside), np.where(fits, outside, middle)
        return inside
