"""Preconditioned conjugate gradients for several right-hand sides, each of which reuses all directions."""

from collections.abc import Callable

import numpy as np

from flowassets.machine.compiled import Floats

Operator = Callable[[Floats], Floats]
LEAST_REDUCTION = 1e-2  # of the error's energy, r · M⁻¹ r


class ConjugateGradients:
    """For one matrix M."""

    def __init__(self, most_products: int) -> None:
        self._most = most_products
        self._directions: list[tuple[Floats, Floats]] = []
        """Each is of unit energy, and stands beside its product with M."""

    @property
    def products(self) -> int:
        return len(self._directions)

    def solve(self, multiply: Operator, precondition: Operator, rhs: Floats, energy: float) -> Floats | None:
        """A solution whose error has about this energy or less.

        None if that takes too many products, or if M turns out not to be positive definite.
        """
        x, residual = np.zeros_like(rhs), rhs.copy()
        energy = min(energy, LEAST_REDUCTION * float(rhs @ precondition(rhs)))
        for step in range(self._most + 1):
            if step == self.products:
                direction = precondition(residual)
                if residual @ direction <= energy:
                    return x
                if step == self._most or not self._add(direction, multiply):
                    break
            direction, product = self._directions[step]
            length = direction @ residual
            x += length * direction
            residual -= length * product
        return None

    def _add(self, direction: Floats, multiply: Operator) -> bool:
        for other, product in self._directions:
            direction = direction - (direction @ product) * other
        product = multiply(direction)
        if not (curvature := direction @ product) > 0:
            return False
        self._directions.append((direction / np.sqrt(curvature), product / np.sqrt(curvature)))
        return True
