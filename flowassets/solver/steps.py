"""Where a step aims, how long it may be, and how it is taken.

A textbook step stops short of the first slack or multiplier that would reach zero, so among millions a
handful of outliers keep every step short. Ours may overshoot for a small share of them. Those are
reflected back inside, and the residual that this leaves is removed by the next steps like any other.
"""

from typing import NamedTuple

import numpy as np

from flowassets.solver.blocks import Point
from flowassets.solver.compiled import Floats, kernel, summing_kernel
from flowassets.solver.newton import Direction
from flowassets.solver.workers import Workers

KEPT = 0.1  # no slack or multiplier falls below this share of itself in one step
FURTHEST = 4.0  # the most that a step may be, as a multiple of one that overshoots nowhere
NEIGHBOURHOOD = 10.0  # products s·λ within this factor of their target count as central


class Lengths(NamedTuple):
    primal: float
    dual: float

    def stretched(self) -> "Lengths":
        """What a corrector may hope for."""
        return Lengths(*(min(1.0, 1.5 * length + 0.15) for length in self))


def longest(workers: Workers, step: Direction, overshoot: float) -> Lengths:
    """The longest steps whose relative overshoots average at most `overshoot` over all inequalities."""
    return Lengths(_longest(workers, step.ds, overshoot), _longest(workers, step.dlam, overshoot))


def _longest(workers: Workers, change: Floats, overshoot: float) -> float:
    room = 1 - KEPT
    safe = room / float(-min(workers.slices(len(change), lambda part: change[part].min(initial=-room))))
    if not overshoot:
        return safe
    length = min(1.0, FURTHEST * safe)
    falls = -np.concatenate(
        workers.slices(len(change), lambda part: change[part][change[part] < -room / length])
    )
    # The total overshoot is convex and piecewise linear in the length: Newton's method ends exactly.
    while len(falls):
        length = min(length, (overshoot * len(change) + room * len(falls)) / float(falls.sum(dtype=float)))
        still = falls > room / length
        if still.all():
            break
        falls = falls[still]
    return length


def complementarity_after(workers: Workers, point: Point, step: Direction, lengths: Lengths) -> float:
    return sum(workers.slices(len(point.s), lambda part: _product_sum(*_parts(point, step, part), *lengths)))


def aim_at_optimum(step: Direction) -> None:
    """Aim `step` at s·λ = 0."""
    step.dlam[:] = -1


def aim_at_centre(workers: Workers, point: Point, step: Direction, target: float, trust: float) -> None:
    """Aim `step`, so far the predictor, at s·λ = target, allowing for `trust` of its second-order term."""
    workers.slices(len(point.s), lambda part: _centre(*_parts(point, step, part), target, trust))


def aim_at_outliers(
    workers: Workers, point: Point, step: Direction, lengths: Lengths, target: float, trial: Direction
) -> None:
    """Aim `trial` as `step` was, and to mend the products that `lengths` would leave far from `target`."""
    workers.slices(
        len(point.s), lambda part: _mend(*_parts(point, step, part), *lengths, target, trial.dlam[part])
    )


def advance(workers: Workers, point: Point, step: Direction, lengths: Lengths) -> None:
    workers.slices(len(point.x), lambda part: _add(point.x[part], step.dx[part], lengths.primal))
    _add(point.z, step.dz, lengths.primal)
    _add(point.y, step.dy, lengths.dual)
    workers.slices(len(point.s), lambda part: _reflect(point.s[part], step.ds[part], lengths.primal))
    workers.slices(len(point.s), lambda part: _reflect(point.lam[part], step.dlam[part], lengths.dual))


def _parts(point: Point, step: Direction, part: slice) -> tuple[Floats, Floats, Floats, Floats]:
    return point.s[part], point.lam[part], step.ds[part], step.dlam[part]


@summing_kernel
def _product_sum(s: Floats, lam: Floats, ds: Floats, dlam: Floats, primal: float, dual: float) -> float:
    total = 0.0
    for i in range(len(s)):
        total += s[i] * lam[i] * abs((1 + primal * ds[i]) * (1 + dual * dlam[i]))
    return total


@kernel
def _centre(s: Floats, lam: Floats, ds: Floats, dlam: Floats, target: float, trust: float) -> None:
    for i in range(len(s)):
        dlam[i] = target / (s[i] * lam[i]) - 1 - trust * ds[i] * dlam[i]


@kernel
def _mend(
    s: Floats, lam: Floats, ds: Floats, dlam: Floats, primal: float, dual: float, target: float, aim: Floats
) -> None:
    low, high = target / NEIGHBOURHOOD, target * NEIGHBOURHOOD
    for i in range(len(s)):
        product = s[i] * lam[i]
        reached = product * (1 + primal * ds[i]) * (1 + dual * dlam[i])
        aim[i] = ds[i] + dlam[i] + max(min(max(reached, low), high) - reached, -high) / product


@kernel
def _add(values: Floats, change: Floats, length: float) -> None:
    for i in range(len(values)):
        values[i] += length * change[i]


@kernel
def _reflect(values: Floats, change: Floats, length: float) -> None:
    for i in range(len(values)):
        values[i] *= max(abs(1 + length * change[i]), KEPT)
