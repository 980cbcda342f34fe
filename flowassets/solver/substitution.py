"""Kernels that solve with the sparse factor, front by front."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from flowassets.machine.compiled import Floats, Indices, summing_kernel
from flowassets.solver.fronts import Fronts

AHEAD = 512  # entries of the factor
CACHE_LINE = 8


@summing_kernel
def forward(
    order: Indices, fronts: Fronts, factor: Floats, x: Floats, pending: Floats, thread: int, work: Floats
) -> None:
    """x ← D L⁻¹ x. Changes to later rows wait in each thread's row of `pending`, which ends as zeros."""
    mine = pending[thread]
    for front in order:
        rows, inner = fronts.rows[fronts.row_start[front] :], fronts.inner[front]
        pivots = fronts.pivot_start[front + 1] - fronts.pivot_start[front]
        work[:inner] = 0
        for other in range(len(pending)):
            for j in range(pivots):
                work[j] += pending[other, rows[j]]
                pending[other, rows[j]] = 0
        read = fronts.factor_start[front]
        for j in range(pivots):
            solved = (x[rows[j]] + work[j]) / factor[read]
            x[rows[j]] = solved if j < fronts.positive[front] else -solved
            below, column = work[j + 1 : inner], factor[read + 1 :]
            for i in range(len(below)):
                below[i] -= solved * column[i]
            read += inner - j
        later, below = rows[pivots:], work[pivots:inner]
        for i in range(len(below)):
            mine[later[i]] += below[i]


@summing_kernel
def backward(order: Indices, fronts: Fronts, factor: Floats, x: Floats, work: Floats) -> None:
    """x ← L⁻ᵀ x."""
    for front in order[::-1]:
        first, inner = fronts.pivot_start[front], fronts.inner[front]
        rows = fronts.rows[fronts.row_start[front] :]
        for i in range(inner):
            work[i] = x[rows[i]]
        read = fronts.factor_start[front + 1]
        for j in range(fronts.pivot_start[front + 1] - first - 1, -1, -1):
            read -= inner - j
            # Columns come last to first but are read first to last, which the processor cannot foresee.
            for ahead in range(read - AHEAD + inner - j, read - AHEAD, -CACHE_LINE):
                _prefetch(factor, ahead)
            below, column = work[j + 1 : inner], factor[read + 1 :]
            known = 0.0
            for i in range(len(below)):
                known += below[i] * column[i]
            work[j] = x[rows[j]] = (work[j] - known) / factor[read]


@intrinsic
def _prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start loading an element into the cache. An index outside the array does no harm."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        signature = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        for_reading, keep_close, of_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(prefetch, [address, for_reading, keep_close, of_data])

    return types.void(array, index), generate
