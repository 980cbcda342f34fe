"""Which thread eliminates which front, and where the fronts' updates wait for their parents."""

from typing import NamedTuple

import numpy as np

from flowassets.machine.compiled import Floats, Indices, kernel
from flowassets.solver.fronts import trapezoid
from flowassets.solver.ordering import Tree, front_cost, subtree_sums

EVEN_ENOUGH = 1.02
MAX_SPLITS_PER_THREAD = 30


class Schedule(NamedTuple):
    waves: list[list[Indices]]
    """For each wave, each thread's fronts. A wave needs only the waves before it."""
    update_start: Indices
    update_space: int


def schedule(tree: Tree, threads: int) -> Schedule:
    """Whole subtrees in the first wave, then the fronts above them, level by level."""
    pivots = np.diff(tree.pivot_start)
    cost = front_cost(pivots, tree.inner, tree.border)
    total = subtree_sums(tree.parent, cost)
    size = subtree_sums(tree.parent, np.ones(len(cost))).astype(np.int64)
    roots, above = _split(tree.parent, total, size, threads)

    in_subtree = np.full(len(cost), -1)
    for thread, mine in enumerate(_share(roots, total, threads)):
        for root in mine:
            in_subtree[root - size[root] + 1 : root + 1] = thread
    waves: list[list[Indices]] = [[np.flatnonzero(in_subtree == thread) for thread in range(threads)]]
    level = np.zeros(len(cost) + 1, np.int64)
    for front in np.sort(above):
        level[tree.parent[front]] = max(level[tree.parent[front]], level[front] + 1)
    waves += [_share(above[level[above] == height], cost, threads) for height in np.unique(level[above])]

    # Updates that cross between waves keep their own space; all others share their thread's stack.
    needed = trapezoid(tree.inner + tree.border - pivots, tree.inner - pivots)
    crossing = np.append(roots, above)
    update_start = np.full(len(cost), -1)
    update_start[crossing] = np.cumsum(needed[crossing]) - needed[crossing]
    space = int(needed[crossing].sum())
    for fronts in waves[0]:
        space = _stack(fronts, tree.parent, needed, update_start, space)
    return Schedule(waves, update_start, space)


def _split(parent: Indices, total: Floats, size: Indices, threads: int) -> tuple[Indices, Indices]:
    """Take the root off the dearest subtree until the subtrees can be shared evenly."""
    roots, above = np.flatnonzero(parent < 0), []
    for _ in range(MAX_SPLITS_PER_THREAD * threads):
        loads = [total[mine].sum() for mine in _share(roots, total, threads)]
        if max(loads) <= EVEN_ENOUGH * np.mean(loads):
            break
        dearest = roots[total[roots].argmax()]
        first = dearest - size[dearest] + 1
        roots = np.append(roots[roots != dearest], first + np.flatnonzero(parent[first:dearest] == dearest))
        above.append(dearest)
    return roots, np.array(above, np.int64)


def _share(items: Indices, cost: Floats, threads: int) -> list[Indices]:
    """Dearest first, each to the thread with the least work."""
    items = items[np.argsort(-cost[items], kind="stable")]
    load, thread = [0.0] * threads, np.empty(len(items), np.int64)
    for place, work in enumerate(cost[items].tolist()):
        thread[place] = idlest = load.index(min(load))
        load[idlest] += work
    return [items[thread == number] for number in range(threads)]


@kernel
def _stack(fronts: Indices, parent: Indices, needed: Indices, update_start: Indices, base: int) -> int:
    """Place one thread's updates: each replaces its children's. Returns the end of the space used."""
    of_children = np.zeros(len(parent), np.int64)
    top = peak = base
    for front in fronts:
        top -= of_children[front]
        if update_start[front] < 0:
            update_start[front] = top
            top += needed[front]
            of_children[parent[front]] += needed[front]
            peak = max(peak, top)
    return peak
