"""Three ways to a cheaper factor, each kept for as long as its directions are good enough.

Far from the optimum, single precision will do, and the border's Schur complement changes so slowly that an
earlier one is a good preconditioner. Later, many linking variables have settled at a bound. They hardly
affect the others any more, and are left out of the border, whose cost grows with its square.
"""

import numpy as np

from flowassets.machine.compiled import Floats
from flowassets.solver.fronts import trapezoid
from flowassets.solver.ordering import Tree
from flowassets.solver.residuals import Residuals

WORTHWHILE_BORDER = 0.45  # its share of a factorisation's cost
SINGLE_GAP = 0.03  # below it, the errors of single precision begin to cost iterations
SETTLING_GAP = 0.3  # above it, all linking variables are still on their way
WEAK_COUPLING = 0.1  # what the equalities add to a linking variable's own curvature
REFINEMENT_COST = 450.0  # for each entry of the factor, over the share of its cost that approximating saves
REUSE_GAP = 0.02  # below it, the border changes too much from one iteration to the next
PRODUCT_COST = 65.0  # of a product with the border's Schur complement, for each entry of the factor
LEAST_BORDER_COST = 15  # such products


class BorderReuse:
    """Says which factors take the border's Schur complement from an earlier one."""

    def __init__(self, cost: int) -> None:
        """`cost` is that of making it anew, in products with it."""
        self.cost, self.is_worthwhile, self.is_reused = cost, cost >= LEAST_BORDER_COST, False
        self._spent = self._factors = 0

    def renew(self, gap: float, products: int) -> None:
        """Keep it while the last iteration's products cost less than the mean since it was made."""
        self.is_worthwhile &= gap > REUSE_GAP
        self._spent += products
        if self.is_worthwhile and products * self._factors < self._spent:
            self.is_reused = True
            self._factors += 1
        else:
            self.give_up()

    def give_up(self) -> None:
        self.is_reused, self._spent, self._factors = False, self.cost, 1


class Approximation:
    def __init__(self, tree: Tree, least_cost: float) -> None:
        self.single = tree.cost >= least_cost
        self.settled = np.zeros(len(tree.linking_position) + 1, np.bool_)
        """The linking variables that the factor leaves out."""
        may_settle = self.single and not tree.is_linking.any() and tree.border_share >= WORTHWHILE_BORDER
        self._weak = WEAK_COUPLING if may_settle else 0.0
        self._coupling, self._mu = np.full(len(tree.linking_position), np.inf), 1.0
        """What the equalities last added to each one's curvature, times the μ of that iteration."""
        self._age = self._refinements = 0
        entries = trapezoid(tree.inner, np.diff(tree.pivot_start)).sum()
        self._affordable_refinements = tree.cost / (REFINEMENT_COST * max(entries, 1))
        self.border = BorderReuse(
            int(may_settle * tree.cost * tree.border_share / PRODUCT_COST / max(entries, 1))
        )

    @property
    def is_exact(self) -> bool:
        return not (self.single or self.settled.any())

    def renew(self, residuals: Residuals, curvature: Floats, border_products: int) -> None:
        """Choose the next factor, from how the last one served and the linking variables' own curvature."""
        self._mu = residuals.mu
        self.border.renew(residuals.gap, border_products)
        self.single = self.single and residuals.gap > SINGLE_GAP
        if self._refinements > self._affordable_refinements and not self.is_exact:
            self.tighten()
        elif residuals.gap < SETTLING_GAP and not self.border.is_worthwhile:
            # At a bound, the curvature grows with 1/μ. One that falls behind is about to leave its bound.
            self.settled[:-1] = self._coupling < self._weak * self._mu * curvature[:-1]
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

    def observe_coupling(self, through_equalities: Floats) -> None:
        """Take note of what the equalities add to the border's diagonal."""
        if self._weak:
            np.copyto(self._coupling, self._mu * through_equalities, where=~self.settled[:-1])

    def observe_refinement(self) -> None:
        self._refinements += 1
