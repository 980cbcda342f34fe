"""Preconditioned conjugate gradients for several right-hand sides, each of which reuses all directions."""

from collections.abc import Callable

import numpy as np

from flowassets.machine.compiled import Floats

Operator = Callable[[Floats], Floats]
Enough = Callable[[Floats, Floats], bool]
"""Judges a residual, given with its preconditioned form."""


class ConjugateGradients:
    """For one matrix."""

    def __init__(self, most_products: int) -> None:
        self._most = most_products
        self._directions: list[tuple[Floats, Floats]] = []
        """Each is of unit energy, and stands beside its product with the matrix."""

    @property
    def products(self) -> int:
        return len(self._directions)

    def solve(
        self, multiply: Operator, precondition: Operator, rhs: Floats, is_enough: Enough
    ) -> tuple[Floats, bool]:
        """The best solution found, and whether it is good enough.

        It is not if that takes too many products, or if the matrix turns out not to be positive definite.
        """
        x, residual = np.zeros_like(rhs), rhs.copy()
        for step in range(self._most + 1):
            if step == self.products:
                direction = precondition(residual)
                if is_enough(residual, direction):
                    return x, True
                if step == self._most or not self._add(direction, multiply):
                    break
            direction, product = self._directions[step]
            length = direction @ residual
            x += length * direction
            residual -= length * product
        return x, False

    def _add(self, direction: Floats, multiply: Operator) -> bool:
        for other, product in self._directions:
            direction = direction - (direction @ product) * other
        product = multiply(direction)
        if not (curvature := direction @ product) > 0:
            return False
        self._directions.append((direction / np.sqrt(curvature), product / np.sqrt(curvature)))
        return True
