"""A nonlinear term in the barrier's blocks, linearised anew at every iterate.

Each block of the term is a pair: its argument x, and a copy of its linking variable z. Their entries of A
are the derivatives. The term is evaluated where the slacks of its two limits put x and z. Slacks are
positive, so that point lies between the limits even while the iterate is infeasible.
"""

from dataclasses import replace

import numpy as np

from flowassets.compiled import Floats
from flowassets.solver.blocks import Point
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

        entries = np.diff(linear.entry_start[: linear.nonlinear + 1].astype(np.int64))
        self._owner = np.repeat(np.argsort(self._block).astype(np.int32), entries)
        self._row = linear.entry_row[: len(self._owner)].astype(np.int32)
        origin, dependents = form.equality_origin[self._row], term.dependents[:, self._owner]
        self._weight = np.array([program.matrix[origin, column] / unit[column] for column in dependents])
        """Of each function, in each entry's row."""
        self._cost = program.cost[term.dependents] / unit[term.dependents]

    def measure(self, passes: Passes, point: Point) -> Residuals:
        """Linearise at `point`, and find its residuals."""
        blocks, linear, owner, second = (
            self.blocks,
            self._linear,
            self._owner,
            len(self.blocks.link) + self._block,
        )
        x, z = self._inner_point(point.s)
        f = self._at(x, z)
        by_x, by_z = f[:, BY_X] * self._x_unit, f[:, BY_Z] * self._z_unit
        constant = f[:, VALUE] - by_x * x - by_z * z
        blocks.a0[: len(owner)] = linear.a0[: len(owner)] + self._by_entry(by_x)
        blocks.a1[: len(owner)] = self._by_entry(by_z)
        blocks.b[:] = linear.b - np.bincount(self._row, self._by_entry(constant), len(linear.b))
        blocks.cost[self._block] = linear.cost[self._block] + (self._cost * by_x).sum(axis=0)
        blocks.cost[second] = (self._cost * by_z).sum(axis=0)
        point.x[second] = point.z[blocks.link[self._block]]
        self._second_derivatives = f[:, BY_XX:]

        residuals, offset = measure(passes, point), float((self._cost * constant).sum())
        objectives = residuals.objective + offset, residuals.dual_objective + offset
        return replace(residuals, objective=objectives[0], dual_objective=objectives[1])

    def multipliers(self, point: Point) -> Floats:
        """What each function adds to the Lagrangian, by unit of its value."""
        on_entries = self._weight * point.y[self._row]
        return self._cost + [np.bincount(self._owner, part, len(self._block)) for part in on_entries]

    def hessian(self, point: Point, convex: bool) -> Floats:
        """The Lagrangian's second derivatives by xx, xz and zz, in the order of the blocks."""
        parts = self.multipliers(point)[:, None] * self._second_derivatives
        if convex:
            xx, xz, zz = parts.transpose(1, 0, 2)
            parts *= ((xx >= 0) & (zz >= 0) & (xx * zz >= 0.999 * xz * xz))[:, None]
        hessian = np.empty((len(self._block), 3))
        units = self._x_unit**2, self._x_unit * self._z_unit, self._z_unit**2
        hessian[self._block] = (parts.sum(axis=0) * units).T
        return hessian

    def arguments(self, point: Point) -> Floats:
        """x in the program's own units, between its limits at the iterate's z."""
        z = point.z[self.blocks.link[self._block]]
        return self._between_limits(point.s, z) * self._x_unit

    def position(self, s: Floats) -> Floats:
        above_lower, below_upper = s[self._slack] * self._per_slack
        return above_lower / (above_lower + below_upper)

    def _inner_point(self, s: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._limit
        z = (s[self._slack] * self._per_slack).sum(axis=0) / (upper - lower) * self._linked
        return self._between_limits(s, z), z

    def _between_limits(self, s: Floats, z: Floats) -> Floats:
        lower, upper = self._limit
        return (lower + (upper - lower) * self.position(s)) * np.where(self._linked, z, 1.0)

    def _at(self, x: Floats, z: Floats) -> Floats:
        return self._evaluate(x * self._x_unit, z * self._z_unit + self._fixed_z)

    def _by_entry(self, of_functions: Floats) -> Floats:
        return np.einsum("fe,fe->e", self._weight, of_functions[:, self._owner])
