"""The first iterate."""

import numpy as np

from flowassets.solver.blocks import Blocks, Point
from flowassets.solver.compiled import kernel

# Far inside the bounds, in typical quantities and prices. A start that is too near costs many short steps.
SLACK = 10.0
MULTIPLIER = 10.0


def cold_start(blocks: Blocks) -> Point:
    """A central point at x = 0, except that every cost already rests on its variable's bound."""
    x, z, y = np.zeros(len(blocks.cost)), np.zeros(len(blocks.link_cost)), np.zeros(len(blocks.b))
    point = Point(x, z, y, np.empty(len(blocks.h)), np.empty(len(blocks.h)))
    _centre(blocks, point, SLACK, SLACK * MULTIPLIER)
    return point


@kernel
def _centre(blocks: Blocks, point: Point, slack: float, mu: float) -> None:
    for k in range(len(blocks.link)):
        for r in range(blocks.row_start[k], blocks.row_start[k + 1]):
            point.s[r] = max(blocks.h[r], slack)
            point.lam[r] = mu / point.s[r]
            if k >= blocks.first_tied:
                point.lam[r] = max(point.lam[r], -blocks.g0[r] * blocks.link_cost[blocks.link[k]])
            elif k >= blocks.pairs and blocks.gz[r] == 0:
                point.lam[r] = max(point.lam[r], -blocks.g0[r] * blocks.cost[k])
                point.s[r] = mu / point.lam[r]
