"""A nonlinear term in the barrier's blocks, linearised anew at every iterate.

Each block of the term is a pair: its argument x, and a copy of its linking variable z. Their entries of A
are the derivatives. The term is evaluated where the slacks of its two limits put x and z. Slacks are
positive, so that point lies between the limits even while the iterate is infeasible.
"""

from dataclasses import replace

import numpy as np

from flowassets.machine.compiled import Floats
from flowassets.solver import steps
from flowassets.solver.blocks import Point
from flowassets.solver.newton import Direction
from flowassets.solver.nonlinear import BY_X, BY_XX, BY_Z, VALUE, NonlinearTerm
from flowassets.solver.passes import Passes
from flowassets.solver.program import Program
from flowassets.solver.residuals import Residuals, measure
from flowassets.solver.standard_form import StandardForm


class Linearisation:
    """Arrays are in the term's order, and in the units of the scaled program."""

    def __init__(self, form: StandardForm, program: Program, term: NonlinearTerm, fixed_z: Floats) -> None:
        """`program` is the scaled one. `fixed_z` is z where it is not among that program's variables."""
        linear, unit = form.blocks, form.scaling.column
        self._linear, self._evaluate, self._fixed_z = linear, term.evaluate, fixed_z
        self.blocks = linear._replace(
            a0=linear.a0.copy(), a1=linear.a1.copy(), b=linear.b.copy(), cost=linear.cost.copy()
        )
        self._block = form.column_place[term.argument]
        self._linked = term.linking >= 0
        self._x_unit, self._z_unit = unit[term.argument], np.where(self._linked, unit[term.linking], 0.0)

        place = np.empty(form.inequality_origin.max() + 1, np.int32)
        place[form.inequality_origin] = np.arange(len(form.inequality_origin))
        self._slack = place[term.limits]
        limits = linear.kinds[linear.row_kind[self._slack]]
        self._per_slack = 1 / abs(limits["g0"])
        self._limit = np.where(self._linked, -limits["gz"], limits["h"]) / limits["g0"]
        """The lower and the upper limit of x; as multiples of z where there is one."""

        entries = np.diff(linear.entry_start[: linear.nonlinear + 1]).astype(np.int64)
        self._owner = np.repeat(np.argsort(self._block).astype(np.int32), entries)
        self._row = linear.entry_row[: len(self._owner)].astype(np.int32)
        origin, dependents = form.equality_origin[self._row], term.dependents[:, self._owner]
        self._weight = np.array([program.matrix[origin, column] / unit[column] for column in dependents])
        """Of each function, in each entry's row."""
        self._cost = program.cost[term.dependents] / unit[term.dependents]

    def measure(self, passes: Passes, point: Point) -> Residuals:
        """Linearise at `point`, and find its residuals."""
        blocks, linear, entries = self.blocks, self._linear, len(self._owner)
        first, second = self._block, len(blocks.linked_to) + self._block
        self._x, self._z = self._inner_point(point.s[self._slack])
        self._f = self._at(self._x, self._z)
        by_x, by_z = self._f[:, BY_X] * self._x_unit, self._f[:, BY_Z] * self._z_unit
        constant = self._f[:, VALUE] - by_x * self._x - by_z * self._z
        blocks.a0[:entries] = linear.a0[:entries] + self._by_entry(by_x)
        blocks.a1[:entries] = self._by_entry(by_z)
        blocks.b[:] = linear.b - self._by_row(constant)
        blocks.cost[first] = linear.cost[first] + (self._cost * by_x).sum(axis=0)
        blocks.cost[second] = (self._cost * by_z).sum(axis=0)
        point.x[second] = point.z[blocks.linked_to[first]]

        residuals, offset = measure(passes, point), float((self._cost * constant).sum())
        return replace(
            residuals,
            objective=residuals.objective + offset,
            dual_objective=residuals.dual_objective + offset,
        )

    def hessian(
        self, point: Point, residuals: Residuals, exact: bool, proximal: float
    ) -> tuple[Floats, Floats]:
        """Each block's second derivatives by xx, xz and zz, in the blocks' order; and a metric for z.

        Unless `exact`, only convex parts count. The proximal term and the metric have the size of the
        barrier's own curvature midway between the limits.
        """
        on_entries = self._weight * point.y[self._row]
        multipliers = self._cost + [np.bincount(self._owner, part, len(self._block)) for part in on_entries]
        parts = multipliers[:, None] * self._f[:, BY_XX:]
        if not exact:
            xx, xz, zz = parts.transpose(1, 0, 2)
            parts *= ((xx >= 0) & (zz >= 0) & (xx * zz >= 0.999 * xz * xz))[:, None]
        xx, xz, zz = parts.sum(axis=0) * (self._x_unit**2, self._x_unit * self._z_unit, self._z_unit**2)

        per_z = self._linked / np.where(self._linked, self._z, 1.0)
        ratio = self._x * per_z
        # With x/z as the variable, the mixed derivative gains the dual residual over z. Both forms agree at a
        # solution. Away from one, the lesser keeps a small z from magnifying that residual.
        mixed = xz + ratio * xx
        change = np.clip(residuals.variables[self._block] * per_z, -mixed.clip(min=0), -mixed.clip(max=0))
        damping = proximal * 8 * residuals.mu / self._width(point) ** 2

        hessian = np.empty((len(self._block), 3))
        hessian[self._block] = np.column_stack(
            [xx + damping, xz + change - ratio * damping, zz - 2 * ratio * change + ratio**2 * damping]
        )
        metric = np.bincount(self.blocks.linked_to[self._block], 2 * residuals.mu * per_z**2, len(point.z))
        return hessian, metric.astype(float)

    def step_size(self, point: Point, step: Direction) -> float:
        """The largest change of any z over itself, or of any x's place over the width of its limits."""
        lower, upper = point.s[self._slack] * self._per_slack / self._width(point)
        of_lower, of_upper = step.ds[self._slack]
        of_z = (lower * of_lower + upper * of_upper) * self._linked
        return float(max(abs(of_z).max(), abs(lower * upper * (of_lower - of_upper)).max()))

    def error(self, point: Point, step: Direction, length: float) -> Floats:
        """How far each equality would be from its linearisation after the step."""
        slacks = point.s[self._slack]
        steps.reflect(slacks.ravel(), step.ds[self._slack].ravel(), length)
        x, z = self._inner_point(slacks)
        by_x, by_z = self._f[:, BY_X] * self._x_unit, self._f[:, BY_Z] * self._z_unit
        predicted = self._f[:, VALUE] + by_x * (x - self._x) + by_z * (z - self._z)
        return self._by_row(self._at(x, z)[:, VALUE] - predicted)

    def arguments(self, point: Point) -> Floats:
        """x in the program's own units, between its limits at the iterate's z."""
        return (
            self._between_limits(point.s[self._slack], point.z[self.blocks.linked_to[self._block]])
            * self._x_unit
        )

    def _width(self, point: Point) -> Floats:
        return (point.s[self._slack] * self._per_slack).sum(axis=0)

    def _inner_point(self, slacks: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._limit
        z = (slacks * self._per_slack).sum(axis=0) / (upper - lower) * self._linked
        return self._between_limits(slacks, z), z

    def _between_limits(self, slacks: Floats, z: Floats) -> Floats:
        (lower, upper), (above_lower, below_upper) = self._limit, slacks * self._per_slack
        place = (lower * below_upper + upper * above_lower) / (above_lower + below_upper)
        return place * np.where(self._linked, z, 1.0)

    def _at(self, x: Floats, z: Floats) -> Floats:
        return self._evaluate(x * self._x_unit, z * self._z_unit + self._fixed_z)

    def _by_entry(self, of_functions: Floats) -> Floats:
        return np.einsum("fe,fe->e", self._weight, of_functions.take(self._owner, axis=1))

    def _by_row(self, of_functions: Floats) -> Floats:
        return np.bincount(self._row, self._by_entry(of_functions), len(self.blocks.b)).astype(float)
