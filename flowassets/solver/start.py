"""The first iterate."""

from collections.abc import Iterator

import numpy as np

from flowassets.machine.compiled import kernel
from flowassets.solver.blocks import Blocks, Point

# Slacks and multipliers, in typical quantities and prices. A start should exceed those of the optimum:
# one that is too far costs a few iterations, one that is too near can jam.
NEAR = 10.0, 10.0
FAR = 300.0, 1e4
PENALTY = 100.0  # typical prices


def cold_starts(blocks: Blocks) -> Iterator[Point]:
    """Central points at x = 0, the more promising one first.

    Where no capacity can be bought, prices may rise to a penalty such as that of shedding load.
    """
    scarce = not blocks.linking_cost.any() and blocks.cost.max(initial=0) > PENALTY
    for slack, multiplier in (FAR, NEAR) if scarce else (NEAR, FAR):
        x, z, y = np.zeros(len(blocks.cost)), np.zeros(len(blocks.linking_cost)), np.zeros(len(blocks.b))
        point = Point(x, z, y, np.empty(len(blocks.row_kind)), np.empty(len(blocks.row_kind)))
        _centre(blocks, point, slack, slack * multiplier)
        yield point


def move_away(blocks: Blocks, point: Point, factor: float) -> None:
    """Make a cold start's slacks this many times as large."""
    _centre(blocks, point, factor * float(np.median(point.s)), factor * float(np.median(point.s * point.lam)))


@kernel
def _centre(blocks: Blocks, point: Point, slack: float, mu: float) -> None:
    """Every product s·λ is `mu`, and every cost already rests on its variable's bound."""
    for k in range(len(blocks.linked_to)):
        for r in range(blocks.row_start[k], blocks.row_start[k + 1]):
            row = blocks.kinds[blocks.row_kind[r]]
            point.s[r] = max(row.h, slack)
            point.lam[r] = mu / point.s[r]
            if k >= blocks.first_tied:
                point.lam[r] = max(point.lam[r], -row.g0 * blocks.linking_cost[blocks.linked_to[k]])
            elif k >= blocks.pairs and row.gz == 0:
                point.lam[r] = max(point.lam[r], -row.g0 * blocks.cost[k])
                point.s[r] = mu / point.lam[r]
    for r in range(blocks.row_start[-1], len(blocks.row_kind)):
        point.s[r] = max(blocks.kinds[blocks.row_kind[r]].h, slack)
        point.lam[r] = mu / point.s[r]
