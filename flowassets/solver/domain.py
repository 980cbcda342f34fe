"""Where a nonlinear term is evaluated: at the point that the slacks of its arguments' limits define.

Slacks are positive, so that point lies between the limits even while the iterate is infeasible.
"""

import numpy as np

from flowassets.machine.compiled import Floats
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.solver.standard_form import StandardForm


class Domain:
    """Arrays are by argument and block, or by side first, and in the units of the scaled program."""

    def __init__(self, form: StandardForm, term: NonlinearTerm) -> None:
        origin = form.origins.inequality_origin
        place = np.empty(origin.max() + 1, np.int32)
        place[origin] = np.arange(len(origin), dtype=np.int32)
        self.rows = place[term.limits.swapaxes(0, 1)]
        """The limits' places among the inequalities."""
        limits = form.blocks.kinds[form.blocks.row_kind[self.rows]]
        self.is_linked = (limits["gz"] != 0).any(axis=0)
        self._per_slack = 1 / abs(limits["g0"])
        self._limit = np.where(self.is_linked, -limits["gz"], limits["h"]) / limits["g0"]
        """As multiples of z where `is_linked`."""

    def point(self, slacks: Floats) -> Floats:
        """x, and then z."""
        lower, upper = self._limit[:, 0]
        z = self.width(slacks)[0] / (upper - lower) * self.is_linked[0]
        return np.vstack([self.arguments(slacks, z), z])

    def arguments(self, slacks: Floats, z: Floats) -> Floats:
        (lower, upper), (above_lower, below_upper) = self._limit, slacks * self._per_slack
        place = (lower * below_upper + upper * above_lower) / (above_lower + below_upper)
        return place * np.where(self.is_linked, z, 1.0)

    def width(self, slacks: Floats) -> Floats:
        return (slacks * self._per_slack).sum(axis=0)

    def step_size(self, slacks: Floats, change: Floats) -> float:
        """The largest change of any z over itself, or of any x's place over the width of its limits."""
        (lower, upper), (of_lower, of_upper) = slacks * self._per_slack / self.width(slacks), change
        of_z = (lower * of_lower + upper * of_upper) * self.is_linked
        return float(max(abs(of_z).max(), abs(lower * upper * (of_lower - of_upper)).max()))
