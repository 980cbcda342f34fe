"""The symbolic analysis of an island's Jacobian: an order of elimination, and the place of each block."""

import heapq
from typing import NamedTuple

import numpy as np


class Pattern(NamedTuple):
    """Where the 2 × 2 blocks of the LU factors are stored, with buses numbered in order of elimination.

    Of n buses, bus i has its diagonal block in slot i. Its k-th entry in `later` has the block right of the
    diagonal in slot n + 2k, and the one below it in the next. The reference bus comes last and neighbours
    all others, because the column of its angle holds the shares of the slack.
    """

    first: np.ndarray
    """Where each bus's entries in `later` begin."""
    later: np.ndarray
    """The neighbours that a bus still has when it is eliminated."""
    updates: np.ndarray
    """The slots that the elimination changes, in the order in which it does."""
    branch_slots: np.ndarray
    """For each branch, the slots of (bus0, bus1) and of (bus1, bus0)."""
    slack_slots: np.ndarray
    """For each bus, the slot of (bus, reference)."""


def analyse(buses: int, ends: np.ndarray, reference: int) -> tuple[np.ndarray, Pattern]:
    """The buses in order of elimination, and the pattern for branches between `ends`."""
    fronts = _minimum_degree(buses, ends, reference)
    order = np.array(list(fronts))
    rank = np.argsort(order)
    later = [sorted(rank[list(front)].tolist()) for front in fronts.values()]
    slots = {(bus, bus): bus for bus in range(buses)}
    for bus, front in enumerate(later):
        for other in front:
            slots[bus, other], slots[other, bus] = len(slots), len(slots) + 1
    return order, Pattern(
        first=np.cumsum([0, *map(len, later)]),
        later=np.array([other for front in later for other in front], int),
        updates=np.array([slots[row, column] for front in later for row in front for column in front], int),
        branch_slots=np.array([(slots[a, b], slots[b, a]) for a, b in rank[ends].tolist()], int).reshape(
            -1, 2
        ),
        slack_slots=np.array([slots[bus, buses - 1] for bus in range(buses)]),
    )


def _minimum_degree(buses: int, ends: np.ndarray, reference: int) -> dict[int, set[int]]:
    """Eliminate the bus with the fewest neighbours first. Returns each bus's neighbours at that time."""
    neighbours = {bus: {reference} for bus in range(buses) if bus != reference}
    for start, end in ends.tolist():
        if reference not in (start, end) and start != end:
            neighbours[start].add(end)
            neighbours[end].add(start)
    queue = sorted((len(others), bus) for bus, others in neighbours.items())
    fronts: dict[int, set[int]] = {}
    while queue:
        degree, bus = heapq.heappop(queue)
        if bus in fronts or degree != len(neighbours[bus]):
            continue
        fronts[bus] = neighbours[bus]
        for other in fronts[bus] - {reference}:
            neighbours[other] = (neighbours[other] | fronts[bus]) - {bus, other}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return fronts | {reference: set()}
