"""The form that the barrier works on, stored block by block.

    minimise  c·x + ½ q·x² + c_z·z   subject to   A x = b,   G x + G_z z + s = h,   s ≥ 0

z are the linking variables. Every row of G belongs to one block of x, and touches only the z that this block
is linked to. Pairs come first, then single variables, then tied blocks: copies of a linking variable that
move with it, and carry its bounds or one of its entries in A. Block k's variable is x[k]; the second variable
of a pair is x[blocks + k]. Other blocks are linked to a last, spare element of z that stays zero.

A nonlinear term comes last, as a single variable for each argument and a tied one for z, all first arguments
before the second. Its rows of G follow those of `row_start`. `Linearisation` measures both.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowassets.machine.compiled import Floats, Indices

INEQUALITY = np.dtype([("g0", float), ("g1", float), ("gz", float), ("h", float)])
"""A row's coefficients of its block's two variables and of the linking variable, and its limit."""


class Blocks(NamedTuple):
    pairs: int
    first_tied: int
    first_nonlinear: int
    linked_to: Indices
    cost: Floats
    square: Floats
    """q, which is empty in a linear program."""
    linking_cost: Floats

    entry_start: Indices
    """Where each block's entries of A begin. Within a block they are sorted by row."""
    entry_row: Indices
    a0: Floats
    a1: Floats
    """The second variable's coefficients; as long as the pairs' entries."""
    b: Floats

    row_start: Indices
    """Where each block's rows of G begin."""
    row_kind: Indices
    """Each row's place in `kinds`."""
    kinds: NDArray[Any]
    """Every distinct `INEQUALITY` once. Most recur in each snapshot, so this stays in the cache."""


class Point(NamedTuple):
    """An iterate: variables, the equalities' multipliers y, slacks s and their multipliers lam."""

    x: Floats
    z: Floats
    y: Floats
    s: Floats
    lam: Floats
