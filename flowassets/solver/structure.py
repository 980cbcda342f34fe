"""Find a program's structure from its pattern alone: linking variables, and blocks with local rows.

A linking variable, such as a capacity, limits many others. A block is one other variable or a pair,
such as a flow and its loss. A local row is an inequality on one block and that block's one linking variable.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowassets.machine.compiled import Indices, Mask, kernel
from flowassets.solver.nonlinear import NonlinearTerm
from flowassets.solver.program import EQUAL, Program, rows_with

MIN_VARIABLES_LIMITED = 8
MIN_DENSE_COLUMN = 500


class Structure(NamedTuple):
    linking: Mask
    mate: Indices
    """The other variable of a pair, or -1."""
    linked_to: Indices
    """The linking variable in the local rows of a variable's block, or -1."""
    owner: Indices
    """A variable of the block that a row is local to, or -1."""
    second: Mask
    """The second variables of pairs."""
    nonlinear: Indices
    """The block of a nonlinear term that a variable is a member of, or -1."""


def find_structure(program: Program, term: NonlinearTerm | None) -> Structure:
    """Any choice gives the same Newton step; a good one makes it cheap."""
    a = program.matrix
    inequality = program.sense != EQUAL
    limited, entries = _count_uses(a.indptr, a.indices, inequality, a.shape[1])
    linking = (limited >= MIN_VARIABLES_LIMITED) | (entries >= MIN_DENSE_COLUMN)
    mate, linked_to = np.full((2, a.shape[1]), -1, np.int32)
    nonlinear, touching = np.full(a.shape[1], -1, np.int32), np.zeros(0, np.int64)
    if term:
        nonlinear = term.block_of(a.shape[1])
        linking[term.linking[term.linking >= 0]], linking[term.members] = True, False
        linked_to[term.members] = term.linking
        touching = np.flatnonzero(inequality & rows_with(a, nonlinear >= 0))
        inequality[touching] = False
    owner = _group(a.indptr, a.indices, inequality, linking, mate, linked_to)
    if term:
        owner[touching] = _nonlinear_owners(a[touching], nonlinear, term)
    return Structure(linking, mate, linked_to, owner, (mate >= 0) & (mate < np.arange(len(mate))), nonlinear)


def _nonlinear_owners(rows: sparse.csr_array, block_of: Indices, term: NonlinearTerm) -> Indices:
    """Rows on a nonlinear block are local to it if they hold nothing else but its linking variable."""
    block = np.maximum.reduceat(block_of[rows.indices], rows.indptr[:-1])
    of_entry = np.repeat(block, np.diff(rows.indptr))
    fits = (block_of[rows.indices] == of_entry) | (rows.indices == term.linking[of_entry])
    return np.where(np.logical_and.reduceat(fits, rows.indptr[:-1]), term.arguments[0, block], -1)


@kernel
def _count_uses(start: Indices, column: Indices, inequality: Mask, columns: int) -> tuple[Indices, Indices]:
    """For each variable: about how many different sets it shares short inequalities with, and its entries."""
    limited, entries = np.zeros(columns, np.int32), np.zeros(columns, np.int32)
    last_company = np.full(columns, -1, np.int64)
    for row in range(len(inequality)):
        short = inequality[row] and start[row + 1] - start[row] <= 3
        company = 0
        for q in range(start[row], start[row + 1]):
            company += column[q]
        for q in range(start[row], start[row + 1]):
            j = column[q]
            entries[j] += 1
            if short and last_company[j] != company:
                last_company[j] = company
                limited[j] += 1
    return limited, entries


@kernel
def _group(
    start: Indices, column: Indices, inequality: Mask, linking: Mask, mate: Indices, linked_to: Indices
) -> Indices:
    """Make each inequality local unless that contradicts the pairs and linking variables of earlier rows."""
    owner = np.full(len(inequality), -1, np.int32)
    for row in range(len(inequality)):
        if not inequality[row]:
            continue
        first, last, shared, members, links = -1, -1, -1, 0, 0
        for q in range(start[row], start[row + 1]):
            j = column[q]
            if linking[j]:
                shared, links = j, links + 1
            else:
                first, last, members = (first if members else j), j, members + 1
        if links > 1 or not 1 <= members <= 2:
            continue
        if members == 2 and mate[first] != last and (mate[first] >= 0 or mate[last] >= 0):
            continue
        wanted = max(shared, linked_to[first], linked_to[last])
        if 0 <= shared < wanted or 0 <= linked_to[first] < wanted or 0 <= linked_to[last] < wanted:
            continue
        if members == 2:
            mate[first], mate[last] = last, first
        owner[row], linked_to[first] = first, wanted
        if mate[first] >= 0:
            linked_to[mate[first]] = wanted
    return owner
