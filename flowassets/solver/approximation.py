"""Two ways to a cheaper factor, each kept for as long as its directions are good enough.

Far from the optimum, single precision will do. Later, many linking variables have settled at a bound. They
hardly affect the others any more, and are left out of the border, whose cost grows with its square.
"""

import numpy as np

from flowassets.compiled import Floats
from flowassets.solver.fronts import trapezoid
from flowassets.solver.ordering import Tree
from flowassets.solver.residuals import Residuals

WORTHWHILE_BORDER = 0.45  # its share of a factorisation's cost
SINGLE_GAP = 0.03  # below it, the errors of single precision begin to cost iterations
SETTLING_GAP = 0.3  # above it, all linking variables are still on their way
WEAK_COUPLING = 0.1  # what the equalities add to a linking variable's own curvature
REFINEMENT_COST = 250.0  # for each entry of the factor, over the share of its cost that approximating saves


class Approximation:
    def __init__(self, tree: Tree, least_cost: float) -> None:
        self.single = tree.cost >= least_cost
        self.settled = np.zeros(len(tree.linking_position) + 1, np.bool_)
        """The linking variables that the factor leaves out."""
        may_settle = self.single and not tree.is_linking.any() and tree.border_share >= WORTHWHILE_BORDER
        self._weak = WEAK_COUPLING if may_settle else 0.0
        self._settling = np.zeros_like(self.settled)
        self._age = self._refinements = 0
        entries = trapezoid(tree.inner, np.diff(tree.pivot_start)).sum()
        self._affordable_refinements = tree.cost / (REFINEMENT_COST * max(entries, 1))

    @property
    def is_exact(self) -> bool:
        return not (self.single or self.settled.any())

    def renew(self, residuals: Residuals) -> None:
        """Choose the next factor, from how the last one served."""
        self.single = self.single and residuals.gap > SINGLE_GAP
        if self._refinements > self._affordable_refinements and not self.is_exact:
            self.tighten()
        elif residuals.gap < SETTLING_GAP:
            self.settled |= self._settling
            self._age += 1
        self._refinements = 0

    def tighten(self) -> None:
        """Give up what is most likely at fault."""
        if self.settled.any() and self._age > 1:
            self.settled[:] = False  # some have woken up, and a whole factor tells which
        elif self.single:
            self.single = False
            return
        else:
            self.settled[:], self._weak = False, self._weak / 3
        self._age = 0

    def observe_coupling(self, through_equalities: Floats, own: Floats) -> None:
        """Take note of the two parts of the border's diagonal."""
        if self._weak:
            self._settling[:-1] = through_equalities < self._weak * own

    def observe_refinement(self) -> None:
        self._refinements += 1
