"""Smooth nonlinear terms: variables of a model that are functions of a few others and of a linking one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices
from flowassets.solver.program import Program


class NonlinearTerm(NamedTuple):
    """Dependent variables f(x, z), with a few x and at most one z for each of many blocks.

    The model holds them as free variables, in any of its rows and in its objective. The barrier puts f in
    their place, so they add nothing to the factorisation. Nor does an inequality on one block alone.
    """

    arguments: Indices
    """The labels of x, by argument and block."""
    linking: Indices
    """The label of each block's z, or -1 where z is zero."""
    limits: Indices
    """By argument, side and block: the rows that hold x from below and from above, between two constants or
    two multiples of z. A first argument's are multiples if there is a z. f is evaluated between them only."""
    dependents: Indices
    """Labels, by function and block."""
    evaluate: Callable[[Floats, Floats], Floats]
    """From x and z: by function, by derivative and by block. The derivatives are the value, the gradient by
    x and z, and the upper triangle of the Hessian, row by row."""

    @property
    def members(self) -> Indices:
        """The labels of each block's own variables."""
        return np.vstack([self.arguments, self.dependents])

    def renumbered(self, columns: Indices, rows: Indices) -> "NonlinearTerm":
        """The term among these variables and rows alone, which are given by their present numbers."""
        column, row = _positions(columns, self.linking), _positions(rows, self.limits)
        arguments, linking, dependents = (
            column[part] for part in (self.arguments, self.linking, self.dependents)
        )
        return NonlinearTerm(arguments, linking, row[self.limits], dependents, self.evaluate)

    def z(self, values: Floats) -> Floats:
        return np.where(self.linking >= 0, values[self.linking], 0.0)

    def block_of(self, columns: int) -> Indices:
        """For each of a program's variables, the block that it is a member of, or -1."""
        block = np.full(columns, -1, np.int32)
        block[self.members] = np.arange(len(self.linking))
        return block


def joined(terms: Sequence[NonlinearTerm]) -> NonlinearTerm | None:
    """The blocks of several terms as one. Each must have as many arguments and functions as the others."""
    terms = [term for term in terms if len(term.linking)]
    if len(terms) < 2:
        return terms[0] if terms else None
    cuts = np.cumsum([len(term.linking) for term in terms[:-1]])

    def evaluate(x: Floats, z: Floats) -> Floats:
        parts = zip(terms, np.split(x, cuts, axis=1), np.split(z, cuts), strict=True)
        return np.concatenate([term.evaluate(*at) for term, *at in parts], axis=-1)

    labels = zip(*(term[:-1] for term in terms), strict=True)
    arguments, linking, limits, dependents = (np.concatenate(part, axis=-1) for part in labels)
    return NonlinearTerm(arguments, linking, limits, dependents, evaluate)


def tangent_program(program: Program, term: NonlinearTerm, values: Floats) -> Program:
    """Set the dependent variables in `values`, and return the LP in which their tangents replace them.

    A point is feasible and first-order optimal in the nonlinear program exactly if it solves this LP.
    """
    f = term.evaluate(values[term.arguments], term.z(values))
    values[term.dependents] = f[:, 0]
    inputs, columns = np.vstack([term.arguments, term.linking]), len(values)
    slope, dependent, by = np.broadcast_arrays(f[:, 1 : 1 + len(inputs)], term.dependents[:, None], inputs)
    own = np.delete(np.arange(columns), term.dependents.ravel())
    where = [np.append(own, index[by >= 0]).astype(np.int32) for index in (dependent, by)]
    tangent = sparse.csr_array((np.append(np.ones(len(own)), slope[by >= 0]), where), (columns, columns))
    return program._replace(
        matrix=program.matrix @ tangent,
        rhs=program.rhs - program.matrix @ (values - tangent @ values),
        cost=program.cost @ tangent,
    )


def _positions(kept: Indices, asked: Indices) -> Indices:
    """Each number's place in `kept`. It is -1 for all others, and for -1 itself."""
    positions = np.full(max(kept.max(initial=0), asked.max(initial=0)) + 2, -1, np.int32)
    positions[kept] = np.arange(len(kept))
    return positions
