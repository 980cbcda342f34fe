"""Kernels that solve with the sparse factor, front by front."""

from flowassets.solver.compiled import Floats, Indices, summing_kernel
from flowassets.solver.fronts import Fronts


@summing_kernel
def forward(
    order: Indices, fronts: Fronts, factor: Floats, x: Floats, pending: Floats, thread: int, work: Floats
) -> None:
    """x ← L⁻¹ x. Changes to later rows wait in each thread's row of `pending`, which ends as zeros."""
    mine = pending[thread]
    for front in order:
        first, inner = fronts.pivot_start[front], fronts.inner[front]
        pivots = fronts.pivot_start[front + 1] - first
        work[:inner] = 0
        for other in range(len(pending)):
            for j in range(pivots):
                work[j] += pending[other, first + j]
                pending[other, first + j] = 0
        read = fronts.factor_start[front]
        for j in range(pivots):
            solved = x[first + j] = (x[first + j] + work[j]) / factor[read]
            below, column = work[j + 1 : inner], factor[read + 1 :]
            for i in range(len(below)):
                below[i] -= solved * column[i]
            read += inner - j
        rows, below = fronts.rows[fronts.row_start[front] + pivots :], work[pivots:inner]
        for i in range(len(below)):
            mine[rows[i]] += below[i]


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
            below, column = work[j + 1 : inner], factor[read + 1 :]
            known = 0.0
            for i in range(len(below)):
                known += below[i] * column[i]
            work[j] = x[first + j] = (work[j] - known) / factor[read]
