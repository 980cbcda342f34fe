"""Kernels that take each block's inequalities and variables out of the Newton system, and put them back.

With w = λ/s, a block's Hessian is H = q + Gᵀ w G, and its step is dx = Θ (r − Aᵀ dy) + F dz, where Θ = H⁻¹
and F = −Θ Gᵀ w G_z. Each kernel works on the blocks in `span` and adds to its thread's own `Sums`.
"""

from typing import Any, NamedTuple

from flowassets.machine.compiled import Floats, kernel
from flowassets.solver.blocks import Blocks, Point

Span = tuple[int, int]
FORGIVEN = 1e-9
FREE_DISTANCE = 1e4  # typical quantities


class Weights(NamedTuple):
    """Θ and F. A pair's Θ stays factorised: its explicit inverse would lose dual feasibility."""

    inverse: Floats
    slope: Floats
    """How far a pair's second variable falls as its first rises."""
    follow: Floats
    """F: how far each variable moves with its linking variable."""


class Sums(NamedTuple):
    """What blocks add up to, for each equality and each linking variable."""

    equalities: Floats
    linking: Floats


@kernel
def weigh(
    span: Span, sums: Sums, blocks: Blocks, point: Point, floor: float, mu: float, out: Weights
) -> None:
    """Find Θ and F, and sum the diagonals of A Θ Aᵀ and of Z.

    Schur complements are formed as sums of squares, since differences would cancel.
    """
    count, kinds, kind, s, lam = len(blocks.linked_to), blocks.kinds, blocks.row_kind, point.s, point.lam
    is_quadratic = len(blocks.square) > 0
    for k in range(span[0], min(span[1], blocks.first_nonlinear)):
        pair, rows = k < blocks.pairs, range(blocks.row_start[k], blocks.row_start[k + 1])
        q0 = blocks.square[k] if is_quadratic else 0.0
        q1 = blocks.square[count + k] if is_quadratic and pair else 0.0
        inverse1 = slope = pull1 = 0.0
        if pair:
            h11, h01 = floor + q1, 0.0
            for r in rows:
                row = kinds[kind[r]]
                weighted = lam[r] / s[r] * row.g1
                h11, h01, pull1 = h11 + weighted * row.g1, h01 + weighted * row.g0, pull1 + weighted * row.gz
            inverse1, slope = 1 / h11, h01 / h11

        h00, pull0 = floor * (1 + slope * slope) if len(rows) else _free(point.x[k], floor, mu), 0.0
        h00 += q0 + q1 * slope * slope
        for r in rows:
            row = kinds[kind[r]]
            g = row.g0 - slope * row.g1
            weighted = lam[r] / s[r] * g
            h00, pull0 = h00 + weighted * g, pull0 + weighted * row.gz
        inverse0, follow0 = (1 / h00, -pull0 / h00) if k < blocks.first_tied else (0.0, 1.0)
        follow1 = -inverse1 * pull1 - slope * follow0
        out.inverse[k], out.follow[k] = inverse0, follow0
        if pair:
            out.inverse[count + k], out.follow[count + k], out.slope[k] = inverse1, follow1, slope

        curvature = (floor + q0) * follow0 * follow0 + (floor + q1) * follow1 * follow1
        for r in rows:
            row = kinds[kind[r]]
            moved = row.g0 * follow0 + row.gz + row.g1 * follow1
            curvature += lam[r] / s[r] * moved * moved
        sums.linking[blocks.linked_to[k]] += curvature
        for q in range(blocks.entry_start[k], blocks.entry_start[k + 1]):
            a1 = blocks.a1[q] if pair else 0.0
            sums.equalities[blocks.entry_row[q]] += (
                inverse0 * (blocks.a0[q] - slope * a1) ** 2 + inverse1 * a1**2
            )


@kernel
def _free(x: float, floor: float, mu: float) -> float:
    """A free variable's regularisation: the curvature of a distant bound.

    A nearer one would hold back a variable that has far to go, such as the CO2 emitted so far in a year.
    """
    return max(mu / (FREE_DISTANCE**2 + x * x), 10 * floor)


@kernel
def condense(
    span: Span,
    sums: Sums,
    blocks: Blocks,
    point: Point,
    weights: Weights,
    residual: Floats,
    aim: Floats,
    dx: Floats,
) -> None:
    """Set dx = Θ r, the step if dy and dz were zero, and sum the right-hand side for dy and dz.

    `residual` is the dual one, and may be dx itself. `aim` is the relative change wanted in each product s·λ.
    """
    count, s = len(blocks.linked_to), point.s
    for k in range(*span):
        pair = k < blocks.pairs
        x0, x1, z = point.x[k], point.x[count + k] if pair else 0.0, point.z[blocks.linked_to[k]]
        r0, r1, rz = -residual[k], -residual[count + k] if pair else 0.0, 0.0
        for r in range(blocks.row_start[k], blocks.row_start[k + 1]):
            row = blocks.kinds[blocks.row_kind[r]]
            force = point.lam[r] * (aim[r] + excess(row, x0, x1, z, s[r]) / s[r])
            r0, r1, rz = r0 - row.g0 * force, r1 - row.g1 * force, rz - row.gz * force

        rz += weights.follow[k] * r0
        dx0, dx1 = weights.inverse[k] * r0, 0.0
        if pair:
            rz += weights.follow[count + k] * r1
            dx0 = weights.inverse[k] * (r0 - weights.slope[k] * r1)
            dx1 = dx[count + k] = weights.inverse[count + k] * r1 - weights.slope[k] * dx0
        dx[k] = dx0
        sums.linking[blocks.linked_to[k]] += rz
        for q in range(blocks.entry_start[k], blocks.entry_start[k + 1]):
            sums.equalities[blocks.entry_row[q]] += blocks.a0[q] * dx0 + (blocks.a1[q] * dx1 if pair else 0.0)


@kernel
def expand(
    span: Span, sums: Sums, blocks: Blocks, weights: Weights, dy: Floats, dz: Floats, dx: Floats
) -> None:
    """Add F dz − Θ Aᵀ dy to dx; sum A dx and Bᵀ dy, which tell how exact the step is."""
    count, row, a0, a1 = len(blocks.linked_to), blocks.entry_row, blocks.a0, blocks.a1
    for k in range(*span):
        pair, entries = k < blocks.pairs, range(blocks.entry_start[k], blocks.entry_start[k + 1])
        r0 = r1 = 0.0
        for q in entries:
            r0, r1 = r0 + a0[q] * dy[row[q]], r1 + (a1[q] * dy[row[q]] if pair else 0.0)

        linked_to = blocks.linked_to[k]
        pull, give, dx1 = weights.follow[k] * r0, weights.inverse[k] * r0, 0.0
        if pair:
            pull += weights.follow[count + k] * r1
            give = weights.inverse[k] * (r0 - weights.slope[k] * r1)
            give1 = weights.inverse[count + k] * r1 - weights.slope[k] * give
            dx1 = dx[count + k] = dx[count + k] + weights.follow[count + k] * dz[linked_to] - give1
        dx0 = dx[k] = dx[k] + weights.follow[k] * dz[linked_to] - give
        sums.linking[linked_to] += pull
        for q in entries:
            sums.equalities[row[q]] += a0[q] * dx0 + (a1[q] * dx1 if pair else 0.0)


@kernel
def couple_to_linking(span: Span, sums: Sums, blocks: Blocks, follow: Floats, dy: Floats) -> None:
    """Sum Bᵀ dy, where B = A F."""
    count = len(blocks.linked_to)
    for k in range(*span):
        follow0, follow1, pull = follow[k], follow[count + k] if k < blocks.pairs else 0.0, 0.0
        for q in range(blocks.entry_start[k], blocks.entry_start[k + 1]):
            coupling = blocks.a0[q] * follow0 + (blocks.a1[q] * follow1 if k < blocks.pairs else 0.0)
            pull += coupling * dy[blocks.entry_row[q]]
        sums.linking[blocks.linked_to[k]] += pull


@kernel
def couple_to_equalities(span: Span, sums: Sums, blocks: Blocks, follow: Floats, dz: Floats) -> None:
    """Sum B dz."""
    count = len(blocks.linked_to)
    for k in range(*span):
        moved = dz[blocks.linked_to[k]]
        if moved == 0:
            continue
        dx0, dx1 = follow[k] * moved, follow[count + k] * moved if k < blocks.pairs else 0.0
        for q in range(blocks.entry_start[k], blocks.entry_start[k + 1]):
            change = blocks.a0[q] * dx0 + (blocks.a1[q] * dx1 if k < blocks.pairs else 0.0)
            sums.equalities[blocks.entry_row[q]] += change


@kernel
def recover(
    span: Span, blocks: Blocks, point: Point, dx: Floats, dz: Floats, ds: Floats, aim: Floats
) -> None:
    """Set ds to the slacks' relative change, and turn `aim` into the multipliers'."""
    count, s = len(blocks.linked_to), point.s
    for k in range(*span):
        pair, linked_to = k < blocks.pairs, blocks.linked_to[k]
        x0, x1, z = point.x[k], point.x[count + k] if pair else 0.0, point.z[linked_to]
        dx0, dx1, moved = dx[k], dx[count + k] if pair else 0.0, dz[linked_to]
        for r in range(blocks.row_start[k], blocks.row_start[k + 1]):
            row = blocks.kinds[blocks.row_kind[r]]
            change = -(excess(row, x0, x1, z, s[r]) + activity(row, dx0, dx1, moved)) / s[r]
            ds[r] = change
            aim[r] -= change


@kernel
def activity(row: Any, x0: float, x1: float, z: float) -> float:
    return row.g0 * x0 + row.g1 * x1 + row.gz * z


@kernel
def excess(row: Any, x0: float, x1: float, z: float, slack: float) -> float:
    """An inequality's residual, which is cheaper to recompute than to store.

    A tiny one is forgiven if the row itself holds. Otherwise a row that can only hold with equality
    would drive its slack to zero and its multiplier beyond all bounds.
    """
    residual = activity(row, x0, x1, z) - row.h + slack
    return residual - min(max(residual, 0.0), slack, FORGIVEN)
