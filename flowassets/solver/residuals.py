"""How far an iterate is from optimal, in the scaled program."""

from dataclasses import dataclass

import numpy as np

from flowassets.compiled import Floats, kernel
from flowassets.solver.blocks import Blocks, Point
from flowassets.solver.elimination import Span, Sums, excess
from flowassets.solver.passes import Passes


@dataclass(frozen=True)
class Residuals:
    equalities: Floats
    """A x − b."""
    variables: Floats
    """c + Aᵀ y + Gᵀ λ."""
    links: Floats
    primal: float
    """The largest relative violation of a row."""
    dual: float
    objective: float
    dual_objective: float
    complementarity: float
    """s · λ."""
    dual_ray: float
    """‖Aᵀ y + Gᵀ λ‖₁: small beside the dual objective, it proves the program infeasible."""
    primal_ray: float
    """‖A x‖₁ + ‖max(G x, 0)‖₁: small beside a negative objective, it proves the dual infeasible."""


def measure(passes: Passes, point: Point) -> Residuals:
    blocks = passes.blocks
    variables = np.empty_like(point.x)
    sums, parts = passes.collect(_measure, point, variables)
    primal, dual = np.max([worst for worst, _ in parts], axis=0)
    cost, limits, complementarity, dual_ray, primal_ray = np.sum([totals for _, totals in parts], axis=0)
    equalities, links = sums.equalities - blocks.b, sums.links + blocks.link_cost
    return Residuals(
        equalities,
        variables,
        links,
        primal=(abs(equalities) / (1 + abs(blocks.b))).max(initial=primal),
        dual=(abs(links) / (1 + abs(blocks.link_cost))).max(initial=dual),
        objective=cost + blocks.link_cost @ point.z,
        dual_objective=-limits - blocks.b @ point.y,
        complementarity=complementarity,
        dual_ray=dual_ray + abs(sums.links).sum(),
        primal_ray=primal_ray + abs(sums.equalities).sum(),
    )


@kernel
def _measure(
    span: Span, sums: Sums, blocks: Blocks, point: Point, residual: Floats
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    count, g0, g1, gz, h = len(blocks.link), blocks.g0, blocks.g1, blocks.gz, blocks.h
    primal = dual = dual_ray = primal_ray = cost = limits = complementarity = 0.0
    for k in range(*span):
        pair = k < blocks.pairs
        x0, x1, z = point.x[k], point.x[count + k] if pair else 0.0, point.z[blocks.link[k]]
        r0 = r1 = rz = 0.0
        for q in range(blocks.entry_start[k], blocks.entry_start[k + 1]):
            row, a1 = blocks.entry_row[q], blocks.a1[q] if pair else 0.0
            sums.equalities[row] += blocks.a0[q] * x0 + a1 * x1
            r0, r1 = r0 + blocks.a0[q] * point.y[row], r1 + a1 * point.y[row]
        for r in range(blocks.row_start[k], blocks.row_start[k + 1]):
            g, s, lam = g1[r] if pair else 0.0, point.s[r], point.lam[r]
            r0, r1, rz = r0 + g0[r] * lam, r1 + g * lam, rz + gz[r] * lam
            primal = max(primal, abs(excess(g0[r] * x0, g * x1, gz[r] * z, h[r], s)) / (1 + abs(h[r]) + s))
            primal_ray += max(0.0, g0[r] * x0 + g * x1 + gz[r] * z)
            limits, complementarity = limits + h[r] * lam, complementarity + s * lam
        if k >= blocks.first_tied:
            r0, rz = 0.0, rz + r0
        sums.links[blocks.link[k]] += rz

        c0, c1 = blocks.cost[k], blocks.cost[count + k] if pair else 0.0
        residual[k] = c0 + r0
        if pair:
            residual[count + k] = c1 + r1
        cost += c0 * x0 + c1 * x1
        dual = max(dual, abs(c0 + r0) / (1 + abs(c0)), abs(c1 + r1) / (1 + abs(c1)))
        dual_ray += abs(r0) + abs(r1)
    return (primal, dual), (cost, limits, complementarity, dual_ray, primal_ray)
