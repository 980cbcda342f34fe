"""How inner loops are compiled. Division by zero gives inf or NaN in them, as in NumPy."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with arithmetic done exactly as it is written."""
    return _compile(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums, so that they vectorise."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    """Release the GIL, and cache beside the source or, where that is read-only, in the user's folder."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither folder is writable
        return numba.njit(**options)(function)
