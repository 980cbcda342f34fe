"""SciPy's BLAS for kernels, on parts of column-major matrices held in flat arrays.

A matrix is passed as the array from its first element on, with the distance between its columns. Its type
chooses single or double precision.
"""

from typing import Any

import llvmlite.binding
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from flowassets.machine.compiled import Floats, kernel


def _bind(name: str, arguments: int) -> Any:
    # Called by symbol name rather than by address, so that callers can be cached on disk.
    symbol = f"flowassets_{name}"
    llvmlite.binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_blas", name))
    return types.ExternalFunction(symbol, types.void(*[types.voidptr] * arguments))


_ssyrk, _dsyrk = _bind("ssyrk", 10), _bind("dsyrk", 10)
_sgemm, _dgemm = _bind("sgemm", 13), _bind("dgemm", 13)
_LOWER, _TRANSPOSED, _PLAIN = b"LTN"


@intrinsic
def _ref(_typing: Any, scalar: Any) -> Any:
    """A pointer to a copy of a scalar, as Fortran takes it: a float, or else a 32-bit integer."""
    fortran = scalar if isinstance(scalar, types.Float) else types.int32

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value = context.cast(builder, arguments[0], scalar, fortran)
        return builder.bitcast(cgutils.alloca_once_value(builder, value), cgutils.voidptr_t)

    return types.voidptr(scalar), generate


@kernel
def subtract_square(
    c: Floats, keep: float, sign: float, a: Floats, rows: int, depth: int, stride: int, c_stride: int
) -> None:
    """The lower triangle of C ← keep · C − sign · A Aᵀ."""
    real = c.dtype.type
    arguments = (
        _ref(_LOWER), _ref(_PLAIN), _ref(rows), _ref(depth),
        _ref(real(-sign)), a.ctypes, _ref(stride), _ref(real(keep)), c.ctypes, _ref(c_stride),
    )  # fmt: skip
    _ssyrk(*arguments) if c.itemsize == 4 else _dsyrk(*arguments)


@kernel
def subtract_product(
    c: Floats, sign: float, a: Floats, b: Floats, rows: int, columns: int, depth: int, stride: int
) -> None:
    """C ← C − sign · A Bᵀ."""
    real = c.dtype.type
    arguments = (
        _ref(_PLAIN), _ref(_TRANSPOSED), _ref(rows), _ref(columns), _ref(depth), _ref(real(-sign)),
        a.ctypes, _ref(stride), b.ctypes, _ref(stride), _ref(real(1)), c.ctypes, _ref(stride),
    )  # fmt: skip
    _sgemm(*arguments) if c.itemsize == 4 else _dgemm(*arguments)
