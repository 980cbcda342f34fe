"""Start a solve from the middle of an earlier one.

An optimum is a poor start for a barrier, since it lies on the boundary. An iterate from mid-course is
still well inside, and has the costly first part of the way behind it.
"""

from typing import NamedTuple

import numpy as np

from flowassets.machine.compiled import Floats, Indices
from flowassets.solver.blocks import Point
from flowassets.solver.ordering import Orderings
from flowassets.solver.presolve import Reduction
from flowassets.solver.standard_form import StandardForm

REMEMBERED_GAP = 0.1


class _Iterate(NamedTuple):
    """By the original program's variables, rows, and rows followed by bounds, and in its units."""

    values: Floats
    duals: Floats
    slacks: Floats
    multipliers: Floats


class WarmStart:
    """Pass one of these to each of several solves whose LPs differ only in their numbers."""

    def __init__(self) -> None:
        self.orderings: Orderings = {}
        self._iterate: _Iterate | None = None

    def remember(self, point: Point, form: StandardForm, reduction: Reduction) -> None:
        rows, columns = len(reduction.rows), len(reduction.columns)
        iterate = _Iterate(*(np.zeros(n, np.float32) for n in (columns, rows, *[rows + 2 * columns] * 2)))
        row, (inequality, unit) = np.flatnonzero(reduction.rows), _origins(form, reduction)
        scaling = form.scaling
        iterate.values[reduction.columns] = point.x[form.column_place] * scaling.column
        iterate.duals[row[form.equality_origin]] = (
            point.y * scaling.objective * scaling.row[form.equality_origin]
        )
        iterate.slacks[inequality] = point.s * unit
        iterate.multipliers[inequality] = point.lam * scaling.objective / unit
        self._iterate = iterate

    def recall(self, form: StandardForm, reduction: Reduction) -> Point | None:
        """The remembered iterate in the terms of `form`, if it is from a program of the same shape."""
        iterate, blocks, scaling = self._iterate, form.blocks, form.scaling
        shape = len(reduction.columns), len(reduction.rows)
        if iterate is None or (len(iterate.values), len(iterate.duals)) != shape:
            return None
        row, (inequality, unit) = np.flatnonzero(reduction.rows), _origins(form, reduction)
        s, lam = iterate.slacks[inequality] / unit, iterate.multipliers[inequality] * unit / scaling.objective
        new = s * lam == 0
        if new.all():
            return None
        s[new] = lam[new] = np.sqrt(s @ lam / len(s))

        x, z = np.zeros(len(blocks.cost)), np.zeros(len(blocks.linking_cost))
        x[form.column_place] = iterate.values[reduction.columns] / scaling.column
        x[form.slack_place] = iterate.slacks[row[form.slack_origin]] * abs(scaling.row[form.slack_origin])
        tied = slice(blocks.first_tied, len(blocks.linked_to))
        np.add.at(z, blocks.linked_to[tied], x[tied])
        x[tied] = z[blocks.linked_to[tied]]
        y = iterate.duals[row[form.equality_origin]] / (scaling.objective * scaling.row[form.equality_origin])
        return Point(x, z, y, s, lam)


def _origins(form: StandardForm, reduction: Reduction) -> tuple[Indices, Floats]:
    """Each inequality's number in the original program, and the size there of one unit of its slack."""
    columns = np.flatnonzero(reduction.columns)
    own = len(reduction.rows) + 2 * columns[:, None] + np.arange(2)
    bounds = np.where(reduction.bounding_row[columns] < 0, own, reduction.bounding_row[columns])
    numbers = np.append(np.flatnonzero(reduction.rows), bounds)
    units = np.append(1 / abs(form.scaling.row), np.repeat(form.scaling.column, 2))
    return numbers[form.inequality_origin], units[form.inequality_origin]
