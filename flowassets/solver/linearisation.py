"""A nonlinear term in the barrier, linearised anew at every iterate.

A block's *inputs* are its arguments x and its linking variable z. Its *outputs* are those and the dependent
variables. The cost and all rows are linear in the outputs.
"""

from itertools import combinations

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices, Mask
from flowassets.solver import steps
from flowassets.solver.blocks import Point
from flowassets.solver.domain import Domain
from flowassets.solver.newton import Direction
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.solver.nonlinear_elimination import Tangents
from flowassets.solver.passes import Passes
from flowassets.solver.program import Program
from flowassets.solver.reduced import Curvature
from flowassets.solver.residuals import Residuals, Totals, measure_blocks, residuals_of
from flowassets.solver.standard_form import StandardForm


class Linearisation:
    """Arrays end with the block. Inputs are in the scaled program's units, outputs in the model's own."""

    def __init__(self, form: StandardForm, program: Program, term: NonlinearTerm, fixed_z: Floats) -> None:
        """`program` is the scaled one. `fixed_z` is z where it is not among that program's variables."""
        blocks, _, origins = form
        self._blocks = blocks
        self._evaluate, self._fixed_z, self._domain = term.evaluate, fixed_z, Domain(form, term)
        first, count, unit = blocks.first_nonlinear, len(term.linking), origins.scaling.column
        self._unit = np.vstack([unit[term.arguments], term.z(unit)])
        self._linked_to = blocks.linked_to[first : first + count]
        self._variables, self._rows = slice(first, len(blocks.linked_to)), slice(blocks.row_start[-1], None)
        self._limit = blocks.kinds["h"][blocks.row_kind[self._rows]]

        starts = blocks.entry_start[first : first + count + 1].astype(np.int64)
        self._entry_block = np.repeat(np.arange(count), np.diff(starts))
        self._entry_row = blocks.entry_row[starts[0] : starts[-1]].astype(np.int64)
        inequalities = _inequalities(program, origins.inequality_origin[self._rows])
        self._row_block = np.maximum.reduceat(
            term.block_of(len(unit))[inequalities.indices], inequalities.indptr[:-1]
        ).astype(np.int64)

        # In an equality, z has a block of its own.
        outputs = np.vstack([term.arguments, term.linking, term.dependents])
        own = np.vstack([term.arguments, np.full(count, -1), term.dependents])
        equalities = program.matrix[origins.equality_origin[self._entry_row]]
        self._in_entries = _weights(equalities, self._entry_block, own, unit)
        self._in_rows = _weights(inequalities, self._row_block, outputs, unit)
        self._cost = np.where(own >= 0, program.cost[own] / unit[own], 0.0).ravel()

    def measure(self, passes: Passes, point: Point, variables: Floats) -> Residuals:
        """Linearise at `point`, and find its residuals as `residuals.measure` does."""
        self._at = self._domain.point(point.s[self._domain.rows])
        self._values, self._slopes, self._second = self._derivatives(self._at)
        iterate = point.x[self._variables].reshape(self._at.shape)
        iterate[-1] = point.z[self._linked_to]
        outputs, s, lam = self._tangent(iterate), point.s[self._rows], point.lam[self._rows]
        activity = self._in_rows @ outputs
        self._excess = activity - self._limit + s
        self._prices = self._cost + point.y[self._entry_row] @ self._in_entries + lam @ self._in_rows
        gradient = (self._slopes * self._prices.reshape(self._values.shape)).sum(axis=1)

        sums, linear = measure_blocks(passes, point, variables)
        sums.equalities[:] += self._by_equality(outputs)
        sums.linking[:-1] += self._by_linking(gradient[-1])[:-1]
        gradient[-1] = 0
        variables[self._variables] = gradient.ravel()
        own = Totals(
            primal=(abs(self._excess) / (1 + abs(self._limit) + s)).max(),
            dual=abs(gradient).max(),
            cost=float(self._cost @ outputs),
            limits=self._limit @ lam - self._prices @ self._tangent(0 * iterate),
            complementarity=float(s @ lam),
            dual_ray=abs(gradient).sum(),
            primal_ray=activity.clip(min=0).sum(),
        )
        return residuals_of(self._blocks, point, variables, sums, [*linear, own])

    def tangents(self) -> Tangents:
        slopes = self._slopes.reshape(len(self._slopes), -1)
        entries, rows = (np.array([part @ by for by in slopes]) for part in (self._in_entries, self._in_rows))
        return Tangents(entries, self._entry_block, self._entry_row, rows, self._row_block, self._excess)

    def curvature(self, point: Point, residuals: Residuals, exact: bool, proximal: float) -> Curvature:
        """Each block's Hessian of the Lagrangian, of which only convex parts count unless it is `exact`.

        The proximal term and the metric for z have the size of the barrier's own curvature midway between
        the limits.
        """
        inputs, (*_, z) = len(self._at), self._at
        prices = self._prices.reshape(self._values.shape)[inputs:]
        place = np.empty((inputs, inputs), np.int64)
        place[np.triu_indices(inputs)] = place.T[np.triu_indices(inputs)] = range(self._second.shape[1])
        if not exact:
            prices = prices * _looks_convex(np.sign(prices)[:, None] * self._second, place)
        hessian = np.einsum("fb,fdb->db", prices, self._second)[place] * self._unit * self._unit[:, None]

        per_z = self._domain.is_linked / np.where(z > 0, z, 1.0)
        ratio, x = self._at[:-1] * per_z, np.arange(inputs - 1)
        # With x/z as the variable, the mixed derivative gains the dual residual over z. Both forms agree at a
        # solution. Away from one, the lesser keeps a small z from magnifying that residual.
        mixed = hessian[:-1, -1] + (hessian[:-1, :-1] * ratio).sum(axis=1)
        dual = residuals.variables[self._variables].reshape(self._at.shape)[:-1]
        change = np.clip(dual * per_z, -mixed.clip(min=0), -mixed.clip(max=0))
        damping = proximal * 8 * residuals.mu / self._domain.width(point.s[self._domain.rows]) ** 2
        hessian[x, x] += damping
        hessian[x, -1] = hessian[-1, x] = hessian[x, -1] + change - ratio * damping
        hessian[-1, -1] += (ratio**2 * damping - 2 * ratio * change).sum(axis=0)
        return Curvature(hessian, self._by_linking(2 * residuals.mu * per_z[0] ** 2), proximal)

    def step_size(self, point: Point, step: Direction) -> float:
        return self._domain.step_size(point.s[self._domain.rows], step.ds[self._domain.rows])

    def slope(self, point: Point, step: Direction) -> float:
        """How much a full step changes the objective, to first order."""
        blocks, moved = self._blocks, self._at + step.dx[self._variables].reshape(self._at.shape)
        gradient = blocks.cost + blocks.square * point.x if len(blocks.square) else blocks.cost
        own = self._cost @ (self._tangent(moved) - self._values.ravel())
        return float(own + gradient @ step.dx + blocks.linking_cost @ step.dz)

    def error(self, point: Point, step: Direction, length: float, dual_length: float) -> float:
        """How far the rows would be from their linearisation after the step, at the multipliers after one."""
        slacks = point.s[self._domain.rows]
        steps.reflect(slacks.ravel(), step.ds[self._domain.rows].ravel(), length)
        after = self._domain.point(slacks)
        errors = self._derivatives(after)[0].ravel() - self._tangent(after)
        y = point.y + dual_length * step.dy
        lam = point.lam[self._rows] * (1 + dual_length * step.dlam[self._rows])
        return float(abs(y) @ abs(self._by_equality(errors)) + abs(lam) @ abs(self._in_rows @ errors))

    def arguments(self, point: Point) -> Floats:
        """x in the program's own units, between its limits at the iterate's z."""
        return self._domain.arguments(point.s[self._domain.rows], point.z[self._linked_to]) * self._unit[:-1]

    def _derivatives(self, at: Floats) -> tuple[Floats, Floats, Floats]:
        """The outputs, their slopes by input and output, and the functions' own second derivatives."""
        inputs, unscaled = len(at), at * self._unit
        f = self._evaluate(unscaled[:-1], unscaled[-1] + self._fixed_z)
        identity = np.broadcast_to(np.eye(inputs)[:, :, None], (inputs, *at.shape))
        slopes = np.concatenate([identity, f[:, 1 : 1 + inputs].swapaxes(0, 1)], axis=1)
        slopes *= self._unit[:, None]
        return np.vstack([unscaled, f[:, 0]]), slopes, f[:, 1 + inputs :].copy()

    def _tangent(self, inputs: Floats) -> Floats:
        return (self._values + np.einsum("iob,ib->ob", self._slopes, inputs - self._at)).ravel()

    def _by_equality(self, outputs: Floats) -> Floats:
        return np.bincount(self._entry_row, self._in_entries @ outputs, len(self._blocks.b)).astype(float)

    def _by_linking(self, of_blocks: Floats) -> Floats:
        return np.bincount(self._linked_to, of_blocks, len(self._blocks.linking_cost)).astype(float)


def _inequalities(program: Program, origins: Indices) -> sparse.csr_array:
    """These rows and bounds, in the numbering of `Origins`."""
    rows, columns = program.matrix.shape
    is_row = origins < rows
    column, is_upper = np.divmod(origins[~is_row] - rows, 2)
    bounds = sparse.csr_array(
        (2.0 * is_upper - 1, column, np.arange(len(column) + 1)), (len(column), columns)
    )
    stacked = sparse.vstack([program.matrix[origins[is_row]], bounds], "csr")
    return stacked[np.argsort(np.argsort(~is_row, kind="stable"))]


def _weights(rows: sparse.csr_array, block: Indices, outputs: Indices, unit: Floats) -> sparse.csr_array:
    """Each row's coefficients of the outputs of its `block`, by their place in the flattened `outputs`."""
    entries, kind = rows.tocoo(), np.zeros(len(unit) + 1, np.int64)
    kind[outputs] = np.arange(len(outputs))[:, None]
    place = kind[entries.col] * outputs.shape[1] + block[entries.row]
    own = outputs.ravel()[place] == entries.col
    weights = (entries.data / unit[entries.col])[own]
    where = entries.row[own], place[own].astype(np.int32)
    return sparse.csr_array((weights, where), (rows.shape[0], outputs.size))


def _looks_convex(second: Floats, place: Indices) -> Mask:
    """By function and block: whether it is convex in each pair of its inputs."""
    convex = np.logical_and.reduce(second[:, place.diagonal()] >= 0, axis=1)
    for i, j in combinations(range(len(place)), 2):
        convex &= second[:, place[i, i]] * second[:, place[j, j]] >= 0.999 * second[:, place[i, j]] ** 2
    return convex
