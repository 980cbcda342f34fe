"""How far an iterate is from optimal, in the scaled program."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowassets.machine.compiled import Floats, kernel
from flowassets.solver.blocks import Blocks, Point
from flowassets.solver.elimination import Span, Sums, activity, excess
from flowassets.solver.passes import Passes


@dataclass(frozen=True)
class Residuals:
    equalities: Floats
    """A x − b."""
    variables: Floats
    """c + q x + Aᵀ y + Gᵀ λ."""
    linking: Floats
    primal: float
    """The largest relative violation of a row."""
    dual: float
    objective: float
    dual_objective: float
    complementarity: float
    """s · λ."""
    mu: float
    """The mean of the products s·λ."""
    dual_ray: float
    """‖Aᵀ y + Gᵀ λ‖₁: small beside the dual objective, it proves the program infeasible."""
    primal_ray: float
    """‖A x‖₁ + ‖max(G x, 0)‖₁: small beside a negative objective, it proves the dual infeasible."""

    @property
    def gap(self) -> float:
        """s · λ, relative to the objective."""
        return self.complementarity / (1 + abs(self.objective))


class Totals(NamedTuple):
    """What some of the blocks add to `Residuals`."""

    primal: float
    dual: float
    cost: float
    limits: float
    """What they take from the dual objective."""
    complementarity: float
    dual_ray: float
    primal_ray: float


def measure(passes: Passes, point: Point, variables: Floats) -> Residuals:
    """`variables` is the room for their dual residuals."""
    return residuals_of(passes.blocks, point, variables, *measure_blocks(passes, point, variables))


def measure_blocks(passes: Passes, point: Point, variables: Floats) -> tuple[Sums, list[Totals]]:
    """The dual residuals, sums and totals of all blocks but a nonlinear term's."""
    return passes.collect(_measure, point, variables)


def residuals_of(
    blocks: Blocks, point: Point, variables: Floats, sums: Sums, parts: list[Totals]
) -> Residuals:
    worst, total = Totals(*np.max(parts, axis=0)), Totals(*np.sum(parts, axis=0))
    equalities, linking = sums.equalities - blocks.b, sums.linking + blocks.linking_cost
    return Residuals(
        equalities,
        variables,
        linking,
        primal=(abs(equalities) / (1 + abs(blocks.b))).max(initial=worst.primal),
        dual=(abs(linking) / (1 + abs(blocks.linking_cost))).max(initial=worst.dual),
        objective=float(total.cost + blocks.linking_cost @ point.z),
        dual_objective=float(-total.limits - blocks.b @ point.y),
        complementarity=total.complementarity,
        mu=total.complementarity / max(len(point.s), 1),
        dual_ray=total.dual_ray + abs(sums.linking).sum(),
        primal_ray=total.primal_ray + abs(sums.equalities).sum(),
    )


@kernel
def _measure(span: Span, sums: Sums, blocks: Blocks, point: Point, residual: Floats) -> Totals:
    count, is_quadratic = len(blocks.linked_to), len(blocks.square) > 0
    primal = dual = dual_ray = primal_ray = cost = limits = complementarity = 0.0
    for k in range(span[0], min(span[1], blocks.first_nonlinear)):
        pair = k < blocks.pairs
        x0, x1, z = point.x[k], point.x[count + k] if pair else 0.0, point.z[blocks.linked_to[k]]
        q0 = blocks.square[k] if is_quadratic else 0.0
        q1 = blocks.square[count + k] if is_quadratic and pair else 0.0
        r0, r1, rz, quadratic = q0 * x0, q1 * x1, 0.0, (q0 * x0 * x0 + q1 * x1 * x1) / 2
        limits, primal_ray = limits + quadratic, primal_ray + abs(r0) + abs(r1)
        for q in range(blocks.entry_start[k], blocks.entry_start[k + 1]):
            equality, a1 = blocks.entry_row[q], blocks.a1[q] if pair else 0.0
            sums.equalities[equality] += blocks.a0[q] * x0 + a1 * x1
            r0, r1 = r0 + blocks.a0[q] * point.y[equality], r1 + a1 * point.y[equality]
        for r in range(blocks.row_start[k], blocks.row_start[k + 1]):
            row, s, lam = blocks.kinds[blocks.row_kind[r]], point.s[r], point.lam[r]
            r0, r1, rz = r0 + row.g0 * lam, r1 + row.g1 * lam, rz + row.gz * lam
            primal = max(primal, abs(excess(row, x0, x1, z, s)) / (1 + abs(row.h) + s))
            primal_ray += max(0.0, activity(row, x0, x1, z))
            limits, complementarity = limits + row.h * lam, complementarity + s * lam
        c0, c1 = blocks.cost[k], blocks.cost[count + k] if pair else 0.0
        if k >= blocks.first_tied:
            r0, rz = 0.0, rz + r0
        sums.linking[blocks.linked_to[k]] += rz

        residual[k] = c0 + r0
        if pair:
            residual[count + k] = c1 + r1
        cost += c0 * x0 + c1 * x1 + quadratic
        dual = max(dual, abs(c0 + r0) / (1 + abs(c0)), abs(c1 + r1) / (1 + abs(c1)))
        dual_ray += abs(r0) + abs(r1)
    return Totals(primal, dual, cost, limits, complementarity, dual_ray, primal_ray)
