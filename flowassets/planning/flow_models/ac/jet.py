"""Arrays that carry their first and second derivatives through arithmetic."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

INPUTS = 4
ROW, COLUMN = np.add(np.triu_indices(INPUTS), 1)
SIZE, HESSIAN = 1 + INPUTS + len(ROW), slice(1 + INPUTS, None)


@dataclass(frozen=True)
class Jet:
    parts: np.ndarray
    """The value, the gradient and the upper triangle of the Hessian, as a nonlinear term returns them."""

    __array_ufunc__: ClassVar[None] = None  # or NumPy would take over a product with an array

    @classmethod
    def inputs(cls, *values: np.ndarray) -> list[Self]:
        parts = np.zeros((INPUTS, SIZE, *values[0].shape))
        parts[:, 0], parts[range(INPUTS), range(1, 1 + INPUTS)] = values, 1
        return [cls(own) for own in parts]

    @property
    def value(self) -> np.ndarray:
        return self.parts[0]

    def __add__(self, other: "Jet | np.ndarray | float") -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.parts + other.parts)
        parts = self.parts.copy()
        parts[0] += other
        return Jet(parts)

    def __sub__(self, other: "Jet") -> "Jet":
        return Jet(self.parts - other.parts)

    def __mul__(self, other: "Jet | np.ndarray | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.parts * other)
        a, b = self.parts, other.parts
        product = a * b[0]
        product[1:] += a[0] * b[1:]
        product[HESSIAN] += a[ROW] * b[COLUMN] + a[COLUMN] * b[ROW]
        return Jet(product)

    __rmul__ = __mul__

    def squared(self) -> "Jet":
        return self._chained(self.value**2, 2 * self.value, 2.0)

    def inverse(self) -> "Jet":
        inverse = 1 / self.value
        return self._chained(inverse, -inverse * inverse, 2 * inverse * inverse * inverse)

    def _chained(self, value: np.ndarray, slope: np.ndarray, bend: np.ndarray | float) -> "Jet":
        """A function of this one, from its own value and two derivatives."""
        parts = self.parts * slope
        parts[0] = value
        parts[HESSIAN] += bend * self.parts[ROW] * self.parts[COLUMN]
        return Jet(parts)


def angle_of(real: Jet, imaginary: Jet) -> Jet:
    """Of a complex number: the imaginary part of its logarithm."""
    number = real.parts + 1j * imaginary.parts
    logarithm = number * (1 / number[0])
    logarithm[HESSIAN] -= logarithm[ROW] * logarithm[COLUMN]
    logarithm[0] = 1j * np.angle(number[0])
    return Jet(logarithm.imag)
