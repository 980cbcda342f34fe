"""The Π model of a branch whose voltages are to be found, in terms of the middle of its series impedance.

There, p + jq flows at the squared voltage w. The impedance is (r + jx) / P and the shunt (g + jb) P, with the
capacity P. In multiples of P, the squared current is i = (p² + q²) / w, and

    w₀, w₁ = w + (r² + x²) i / 4 ± (rp + xq)            tan θ = (xp − rq) / (w − (r² + x²) i / 4)

Each end supplies half of (r + jx) i, and its own half of the shunt. No square root limits where they hold.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from flowassets.acflow.admittances import pi_model
from flowassets.planning.flow_models.ac.jet import Jet, angle_of


@dataclass(frozen=True)
class FreeEquations:
    """Coefficients by branch."""

    r: np.ndarray
    x: np.ndarray
    g: np.ndarray
    b: np.ndarray
    tap0: np.ndarray
    tap1: np.ndarray
    is_ac: np.ndarray

    @classmethod
    def of(cls, branches: pd.DataFrame) -> Self:
        """`branches` are rows of the branch table, with the impedances of their `capacity`."""
        series, shunt, tap0, tap1 = pi_model(branches)
        series, shunt = series * branches.capacity.to_numpy(), shunt / branches.capacity.to_numpy()
        return cls(
            series.real, series.imag, shunt.real, shunt.imag, tap0, tap1, ~branches.is_dc.to_numpy(bool)
        )

    def only(self, branches: np.ndarray) -> Self:
        return type(self)(*(coefficient[branches] for coefficient in vars(self).values()))

    def evaluate(self, flow: Jet, reactive: Jet, w: Jet, capacity: Jet) -> dict[str, Jet]:
        """The loss, q0 and q1, the angle, the buses' w0 and w1, and the squared `drop` of the voltage."""
        r, x, g, b = self.r, self.x, self.g, self.b
        # The mid-line flow is half of p0 − p1, and so holds the difference of what the two shunts draw.
        reactive = reactive * self.is_ac
        active = (flow - reactive * (g * x / 2)) * (1 / (1 + g * r / 2))
        per_capacity = capacity.inverse()
        p, q = active * per_capacity, reactive * per_capacity
        current = (p.squared() + q.squared()) * w.inverse()
        quarter_drop, along = current * ((r * r + x * x) / 4), p * r + q * x
        mean = w + quarter_drop
        series, shunt = current * capacity, mean * capacity
        supplied, passing = (
            series * (x / 2) - shunt * (b / 2),
            reactive - (active * r + reactive * x) * (b / 2),
        )
        return {
            "loss": series * r + shunt * g,
            "q0": supplied + passing,
            "q1": supplied - passing,
            "w0": (mean + along) * self.tap0**2,
            "w1": (mean - along) * self.tap1**2,
            "angle": angle_of(w - quarter_drop, p * x - q * r) * self.is_ac,
            "drop": quarter_drop * 4.0,
        }
