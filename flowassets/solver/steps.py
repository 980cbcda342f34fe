"""Where a step aims, how long it may be, and how it is taken.

A textbook step stops short of the first slack or multiplier that would reach zero, so among millions a
handful of outliers keep every step short. Ours may go a few times further. The outliers are then
reflected back inside, and the residual that this leaves is removed by the next steps like any other.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowassets.machine.compiled import Floats, kernel
from flowassets.solver.blocks import Point
from flowassets.solver.newton import Direction
from flowassets.solver.workers import Workers

KEPT = 0.1  # no slack or multiplier falls below this share of itself in one step
FURTHEST = 15.0  # times the safe length; a step that needs more has a poor direction
NEIGHBOURHOOD = 10.0  # products s·λ within this factor of their target count as central
SHARES = np.array([1, 0.75, 0.5, 0.3, 0.15, 0])  # of a corrector, that a step may take


class Lengths(NamedTuple):
    primal: float
    dual: float

    def stretched(self) -> "Lengths":
        """What a corrector may hope for."""
        return Lengths(*(min(1.0, 2 * length + 0.3) for length in self))


class Overshoot(NamedTuple):
    """How long a step may be: some times the safe length, which overshoots nowhere, or a least length."""

    times: float
    least: float


SAFE = Overshoot(times=1, least=0)


def longest(workers: Workers, step: Direction, overshoot: Overshoot) -> Lengths:
    def steepest(change: Floats) -> float:
        return min(workers.slices(len(change), lambda part: change[part].min(initial=0)))

    return Lengths(_length(steepest(step.ds), overshoot), _length(steepest(step.dlam), overshoot))


def blend(workers: Workers, step: Direction, trial: Direction, overshoot: Overshoot) -> Lengths:
    """Move `step` towards `trial`, its primal and its dual half each as far as makes it longest."""
    primal, primal_fall = _best_share(workers, step.ds, trial.ds)
    dual, dual_fall = _best_share(workers, step.dlam, trial.dlam)
    for share, mine, theirs in zip((primal, primal, dual, primal, dual), step, trial, strict=True):
        if share:
            workers.slices(len(mine), partial(_move, mine, theirs, share))
    return Lengths(_length(primal_fall, overshoot), _length(dual_fall, overshoot))


def _best_share(workers: Workers, change: Floats, other: Floats) -> tuple[float, float]:
    """The share of `other` under which the steepest relative fall is least, and that fall."""
    falls = np.min(workers.slices(len(change), lambda part: _steepest(change[part], other[part])), axis=0)
    return SHARES[falls.argmax()], falls.max()


def _length(steepest_fall: float, overshoot: Overshoot) -> float:
    def times_safe(times: float) -> float:
        room = times * (1 - KEPT)
        return room / max(room, -float(steepest_fall))

    return max(times_safe(overshoot.times), min(overshoot.least, times_safe(FURTHEST)))


def affine_scaling(step: Direction) -> None:
    """Aim `step` at s·λ = 0."""
    step.dlam[:] = -1


def feasibility_only(step: Direction) -> None:
    """Aim `step` at the residuals alone, leaving every s·λ as it is."""
    step.dlam[:] = 0


def mehrotra_corrector(
    workers: Workers, point: Point, step: Direction, target: float, second_order: float
) -> None:
    """Aim `step`, so far the predictor, at s·λ = target, with a share of its `second_order` term."""
    workers.slices(len(point.s), lambda part: _centre(*_parts(point, step, part), target, second_order))


def centrality_corrector(
    workers: Workers, point: Point, step: Direction, lengths: Lengths, target: float, trial: Direction
) -> None:
    """Aim `trial` as `step` was, and to centre the products that `lengths` would leave far from `target`."""
    workers.slices(
        len(point.s), lambda part: _recentre(*_parts(point, step, part), *lengths, target, trial.dlam[part])
    )


def advance(workers: Workers, point: Point, step: Direction, lengths: Lengths) -> None:
    workers.slices(len(point.x), lambda part: _add(point.x[part], step.dx[part], lengths.primal))
    _add(point.z, step.dz, lengths.primal)
    _add(point.y, step.dy, lengths.dual)
    workers.slices(len(point.s), lambda part: reflect(point.s[part], step.ds[part], lengths.primal))
    workers.slices(len(point.s), lambda part: reflect(point.lam[part], step.dlam[part], lengths.dual))


def _parts(point: Point, step: Direction, part: slice) -> tuple[Floats, Floats, Floats, Floats]:
    return point.s[part], point.lam[part], step.ds[part], step.dlam[part]


def _move(values: Floats, towards: Floats, share: float, part: slice) -> None:
    _mix(values[part], towards[part], share)


@kernel
def _steepest(change: Floats, other: Floats) -> Floats:
    """The lowest element under each of the `SHARES`, unless that leaves room for a full step."""
    highest = KEPT - 1
    lowest = np.full(len(SHARES), highest)
    for i in range(len(change)):
        if min(change[i], other[i]) < highest:
            for k, share in enumerate(SHARES):
                lowest[k] = min(lowest[k], change[i] + share * (other[i] - change[i]))
            highest = lowest.max()
    return lowest


@kernel
def _mix(values: Floats, towards: Floats, share: float) -> None:
    for i in range(len(values)):
        values[i] += share * (towards[i] - values[i])


@kernel
def _centre(s: Floats, lam: Floats, ds: Floats, dlam: Floats, target: float, second_order: float) -> None:
    for i in range(len(s)):
        dlam[i] = target / (s[i] * lam[i]) - 1 - second_order * ds[i] * dlam[i]


@kernel
def _recentre(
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
def reflect(values: Floats, change: Floats, length: float) -> None:
    """Take a step of relative changes. What would cross zero comes back inside."""
    for i in range(len(values)):
        values[i] *= max(abs(1 + length * change[i]), KEPT)
