"""Smooth nonlinear terms: variables of a model that are functions of one other and of a linking variable."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Floats, Indices
from flowassets.solver.program import Program

VALUE, BY_X, BY_Z, BY_XX, BY_XZ, BY_ZZ = range(6)


class NonlinearTerm(NamedTuple):
    """Dependent variables f(x, z), with one x and at most one z for each of many blocks.

    The model holds them as free variables, in any of its rows and in its objective. The barrier puts f in
    their place, so they add nothing to the factorisation.
    """

    argument: Indices
    """The label of each block's x."""
    linking: Indices
    """The label of each block's z, or -1 where z is zero."""
    limits: Indices
    """The labels of the rows that hold x from below and from above, between two multiples of z or two
    constants. f is evaluated between them only."""
    dependents: Indices
    """Labels, by function and block."""
    evaluate: Callable[[Floats, Floats], Floats]
    """From x and z: f, its gradient and its Hessian, by function, by `VALUE` to `BY_ZZ`, and by block."""

    def renumbered(self, columns: Indices, rows: Indices) -> "NonlinearTerm":
        """The term among these variables and rows alone, which are given by their present numbers."""
        column, row = _positions(columns, self.linking), _positions(rows, self.limits)
        argument, linking, dependents = (
            column[part] for part in (self.argument, self.linking, self.dependents)
        )
        return NonlinearTerm(argument, linking, row[self.limits], dependents, self.evaluate)

    def z(self, values: Floats) -> Floats:
        return np.where(self.linking >= 0, values[self.linking], 0.0)


def joined(terms: Sequence[NonlinearTerm]) -> NonlinearTerm | None:
    """The blocks of several terms as one. Each must have as many functions as the others."""
    terms = [term for term in terms if len(term.argument)]
    if len(terms) < 2:
        return terms[0] if terms else None
    cuts = np.cumsum([len(term.argument) for term in terms[:-1]])

    def evaluate(x: Floats, z: Floats) -> Floats:
        parts = zip(terms, np.split(x, cuts), np.split(z, cuts), strict=True)
        return np.concatenate([term.evaluate(*at) for term, *at in parts], axis=-1)

    labels = zip(*(term[:-1] for term in terms), strict=True)
    argument, linking, limits, dependents = map(np.hstack, labels)
    return NonlinearTerm(argument, linking, limits, dependents, evaluate)


def tangent_program(program: Program, term: NonlinearTerm, values: Floats) -> Program:
    """Set the dependent variables in `values`, and return the LP in which their tangents replace them.

    A point is feasible and first-order optimal in the nonlinear program exactly if it solves this LP.
    """
    f = term.evaluate(values[term.argument], term.z(values))
    values[term.dependents] = f[:, VALUE]
    linked, columns = term.linking >= 0, len(values)
    own = np.delete(np.arange(columns), term.dependents.ravel())
    parts: list[tuple[Floats, Indices, Indices]] = [(np.ones(len(own)), own, own)]
    for dependent, derivatives in zip(term.dependents, f, strict=True):
        parts.append((derivatives[BY_X], dependent, term.argument))
        parts.append((derivatives[BY_Z][linked], dependent[linked], term.linking[linked]))
    slope, *where = (np.concatenate(part) for part in zip(*parts, strict=True))
    tangent = sparse.csr_array((slope, [index.astype(np.int32) for index in where]), (columns, columns))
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
