"""Take a nonlinear term's blocks out of the Newton system, and put them back.

Each block gets a basis in which its Hessian is diagonal. Its arguments then count as single variables, and
the last basis vector, in which they follow z, as a tied one. So the factor needs to know of no wider block.
"""

from typing import NamedTuple

import numpy as np

from flowassets.machine.compiled import Floats, Indices
from flowassets.solver.blocks import Blocks, Point
from flowassets.solver.elimination import Sums, Weights

LEAST_PIVOT = 0.1  # as a share of the sizes of its two parts


class Tangents(NamedTuple):
    """The blocks' entries of A and their rows of G, each by input first: the arguments, then z."""

    entries: Floats
    entry_block: Indices
    entry_row: Indices
    rows: Floats
    row_block: Indices
    excess: Floats
    """The rows' residuals."""


class NonlinearElimination:
    """For one factor."""

    def __init__(
        self, blocks: Blocks, point: Point, tangents: Tangents, hessian: Floats, floor: float
    ) -> None:
        """Find the basis by Gram-Schmidt, in place. It forms sums of squares, where differences would cancel.

        A pivot that the Hessian would wipe out is `raised`, so that A Θ Aᵀ stays positive definite. Any
        negative curvature that remains is in Z.
        """
        self._blocks, self._tangents = blocks, tangents
        self.variables = slice(blocks.first_nonlinear, len(blocks.linked_to))
        self._rows = slice(blocks.row_start[-1], None)
        self._s, self._lam = point.s[self._rows], point.lam[self._rows]
        inputs, _, self._count = hessian.shape
        self._basis = np.eye(inputs)[:, :, None].repeat(self._count, axis=2)
        self._inverse, self.raised = np.zeros((2, inputs, self._count))
        a, g, weight = tangents.entries, tangents.rows, self._lam / self._s
        hessian[range(inputs - 1), range(inputs - 1)] += floor
        for i in range(inputs - 1):
            weighted = weight * g[i]
            barrier, own = self._by_block(weighted * g[i]), hessian[i, i]
            least = LEAST_PIVOT * (barrier + abs(own))
            for j in range(i + 1, inputs - 1):
                # A small pivot would pass on far more negative curvature than the block has.
                coupling, other = abs(hessian[i, j]), self._by_block(weight * g[j] ** 2) + hessian[j, j]
                least = np.maximum(least, coupling**2 / np.maximum(other, coupling + floor))
            self.raised[i] = (least - barrier - own).clip(min=0)
            own += self.raised[i]
            self._inverse[i] = 1 / (barrier + own)
            for j in range(i + 1, inputs):
                share = (self._by_block(weighted * g[j]) + hessian[i, j]) * self._inverse[i]
                a[j] -= share[tangents.entry_block] * a[i]
                g[j] -= share[tangents.row_block] * g[i]
                self._basis[j] -= share * self._basis[i]
                hessian[j] -= share * hessian[i]
                hessian[:, j] -= share * hessian[:, i]
        self._along_z = hessian[-1, -1] + self._by_block(weight * g[-1] ** 2)

    def weigh(self, weights: Weights, diagonals: Sums) -> None:
        """Write the entries of A, Θ and F, and add to the diagonals of A Θ Aᵀ and of Z."""
        blocks, (a, block, row, *_) = self._blocks, self._tangents
        blocks.a0[blocks.entry_start[blocks.first_nonlinear] :] = a.ravel()
        weights.inverse[self.variables] = self._inverse.ravel()
        follow = self._own(weights.follow)
        follow[:-1], follow[-1] = 0, 1
        on_entries = sum(inverse[block] * a[i] ** 2 for i, inverse in enumerate(self._inverse[:-1]))
        diagonals.equalities[:] += np.bincount(row, on_entries, len(blocks.b))
        linked_to = self._own(blocks.linked_to)[0]
        diagonals.linking[:-1] += np.bincount(linked_to, self._along_z, len(diagonals.linking))[:-1]

    def condense(self, residual: Floats, aim: Floats, out: Floats) -> Floats:
        """The dual `residual` of all variables, the term's being in the basis and with their rows' forces."""
        force = self._lam * (aim[self._rows] + self._tangents.excess / self._s)
        out[:] = residual
        self._own(self.to_basis(out))[:] += [self._by_block(g * force) for g in self._tangents.rows]
        return out

    def recover(self, dx: Floats, ds: Floats, aim: Floats) -> None:
        """As `elimination.recover`. It also takes dx out of the basis."""
        (*_, g, block, excess), own = self._tangents, self._own(dx)
        change = -(excess + sum(g[i] * own[i][block] for i in range(len(g)))) / self._s
        ds[self._rows] = change
        aim[self._rows] -= change
        self.from_basis(dx)

    def to_basis(self, force: Floats) -> Floats:
        self._own(force)[:] = np.einsum("jib,ib->jb", self._basis, self._own(force))
        return force

    def from_basis(self, dx: Floats) -> Floats:
        self._own(dx)[:] = np.einsum("jib,jb->ib", self._basis, self._own(dx))
        return dx

    def _own(self, of_variables: np.ndarray) -> np.ndarray:
        return of_variables[self.variables].reshape(-1, self._count)

    def _by_block(self, of_rows: Floats) -> Floats:
        return np.bincount(self._tangents.row_block, of_rows, self._count).astype(float, copy=False)
