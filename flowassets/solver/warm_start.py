"""Start a solve from the middle of an earlier one.

An optimum is a poor start for a barrier, since it lies on the boundary. An iterate from mid-course is
still well inside, and has the costly first part of the way behind it.
"""

from typing import NamedTuple

import linopy
import numpy as np

from flowassets.machine.compiled import Floats, Indices
from flowassets.machine.shelf import Shelved
from flowassets.solver.blocks import Blocks, Point
from flowassets.solver.labels import Labels, earlier_positions, read_labels
from flowassets.solver.ordering import Orderings
from flowassets.solver.presolve import Reduction
from flowassets.solver.standard_form import Origins

REMEMBERED_GAP = 0.1
MOST_NEW = 0.5  # share of the inequalities, beyond which the earlier program was another one


class _Iterate(NamedTuple):
    """By the original program's variables, rows, and rows followed by bounds, and in its units.

    Each has a last element of zero, which stands for all that is new.
    """

    values: Floats
    duals: Floats
    slacks: Floats
    multipliers: Floats


class WayBack(NamedTuple):
    """From an iterate to the original program."""

    origins: Origins
    reduction: Reduction


class WarmStart:
    """Pass one of these to each of several solves of similar models.

    Variables and rows are found again by their names and coordinates, so some may come and go.
    """

    def __init__(self) -> None:
        self.orderings: Orderings = {}
        self._labels = Shelved(Labels({}, {}))
        self._remembered: tuple[Shelved[Point], Shelved[WayBack], Shelved[Labels]] | None = None

    def prepare(self, model: linopy.Model) -> None:
        """Take note of the model that is about to be solved."""
        self._labels = Shelved(read_labels(model))

    def remember(self, point: Point, way_back: Shelved[WayBack]) -> None:
        self._remembered = Shelved(point), way_back, self._labels

    def recall(self, blocks: Blocks, way_back: Shelved[WayBack]) -> Point | None:
        """The remembered iterate in the terms of `blocks`, unless too much has changed since."""
        if self._remembered is None:
            return None
        point_then, way_then, labels_then = self._remembered
        iterate = _in_original_terms(point_then.load(), *way_then.load())
        iterate = _renumbered(iterate, labels_then.load(), self._labels.load())
        origins, reduction = way_back.load()
        scaling, (inequality, unit) = origins.scaling, _inequalities(origins, reduction)
        s, lam = iterate.slacks[inequality] / unit, iterate.multipliers[inequality] * unit / scaling.objective
        new = s * lam == 0
        if not len(s) or new.mean() > MOST_NEW:
            return None

        x, z = np.zeros(len(blocks.cost)), np.zeros(len(blocks.linking_cost))
        x[origins.column_place] = iterate.values[:-1][reduction.columns] / scaling.column
        tied = slice(blocks.first_tied, blocks.first_nonlinear)
        np.add.at(z, blocks.linked_to[tied], x[tied])
        x[tied] = z[blocks.linked_to[tied]]
        equality = np.flatnonzero(reduction.rows)[origins.equality_origin].clip(max=_own_rows(reduction))
        y = iterate.duals[equality] / (scaling.objective * scaling.row[origins.equality_origin])
        point = Point(x, z, y, s, lam)
        _centre_new_rows(blocks, point, np.flatnonzero(new), origins.slack_place)
        return point


def _in_original_terms(point: Point, origins: Origins, reduction: Reduction) -> _Iterate:
    rows, columns = _own_rows(reduction), len(reduction.columns)
    iterate = _Iterate(*(np.zeros(n + 1, np.float32) for n in (columns, rows, *[rows + 2 * columns] * 2)))
    scaling, (inequality, unit) = origins.scaling, _inequalities(origins, reduction)
    equality = np.flatnonzero(reduction.rows)[origins.equality_origin]
    iterate.values[:-1][reduction.columns] = point.x[origins.column_place] * scaling.column
    iterate.duals[equality.clip(max=rows)] = (
        point.y * scaling.objective * scaling.row[origins.equality_origin]
    )
    iterate.duals[-1] = 0
    iterate.slacks[inequality] = point.s * unit
    iterate.multipliers[inequality] = point.lam * scaling.objective / unit
    return iterate


def _renumbered(iterate: _Iterate, then: Labels, now: Labels) -> _Iterate:
    """The iterate by the present model's variables and rows."""
    columns, rows = map(earlier_positions, now, then)
    bounds = np.where(columns[:, None] < 0, -1, len(iterate.duals) - 1 + 2 * columns[:, None] + [0, 1])
    inequalities = np.concatenate([rows, bounds.ravel(), [-1]])
    return _Iterate(
        iterate.values[np.append(columns, -1)],
        iterate.duals[np.append(rows, -1)],
        iterate.slacks[inequalities],
        iterate.multipliers[inequalities],
    )


def _centre_new_rows(blocks: Blocks, point: Point, new: Indices, slack_place: Indices) -> None:
    """Give each the room that the iterate leaves it, or more, and the others' mean product s·λ."""
    x, count = point.x, len(blocks.linked_to)
    mu = point.s @ point.lam / (len(point.s) - len(new))
    point.s[new] = point.lam[new] = np.sqrt(mu)
    new = new[new < blocks.row_start[-1]]  # a nonlinear term's rows have no room to go by
    block = np.searchsorted(blocks.row_start, new, "right") - 1
    if np.isin(block, slack_place).any():
        owner = np.repeat(np.arange(count, dtype=np.int32), np.diff(blocks.entry_start))
        terms = blocks.a0 * x[owner]
        terms[: len(blocks.a1)] += blocks.a1 * x[count + owner[: len(blocks.a1)]]
        room = blocks.b - np.bincount(blocks.entry_row, terms, len(blocks.b))
        x[slack_place] = room[blocks.entry_row[blocks.entry_start[slack_place]]]

    rows = blocks.kinds[blocks.row_kind[new]]
    second = x[np.where(block < blocks.pairs, count + block, block)]
    used = rows["g0"] * x[block] + rows["g1"] * second + rows["gz"] * point.z[blocks.linked_to[block]]
    point.s[new] = np.maximum(abs(rows["h"] - used), np.sqrt(mu))
    point.lam[new] = mu / point.s[new]
    x[slack_place] = point.s[blocks.row_start[slack_place]]


def _own_rows(reduction: Reduction) -> int:
    """How many rows the original program has. Presolve adds the bounds of substituted variables to them."""
    return len(reduction.rows) - 2 * len(reduction.aggregation.bounded)


def _inequalities(origins: Origins, reduction: Reduction) -> tuple[Indices, Floats]:
    """Each inequality's number in the original program, and the size there of one unit of its slack."""
    rows, columns = _own_rows(reduction), np.flatnonzero(reduction.columns)
    of_row = np.append(np.arange(rows), rows + 2 * reduction.aggregation.bounded + np.array([[0], [1]]))
    own, bounding_row = rows + 2 * columns[:, None] + np.arange(2), reduction.bounding_row[columns]
    bounds = np.where(bounding_row < 0, own, np.append(of_row, -1)[bounding_row])
    numbers = np.append(of_row[reduction.rows], bounds)
    units = np.append(1 / abs(origins.scaling.row), np.repeat(origins.scaling.column, 2))
    return numbers[origins.inequality_origin], units[origins.inequality_origin]
