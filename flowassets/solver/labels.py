"""A model's variables and rows by their names and coordinates, which find them again in a changed model."""

from typing import NamedTuple

import linopy
import numpy as np
import pandas as pd

from flowassets.machine.compiled import Indices


class _Group(NamedTuple):
    indexes: dict[str, pd.Index]
    positions: Indices
    """By coordinates: each member's place in the program, or -1 where it is masked."""


Groups = dict[str, _Group]


class Labels(NamedTuple):
    variables: Groups
    rows: Groups


def read_labels(model: linopy.Model) -> Labels:
    return Labels(_groups(model.variables), _groups(model.constraints))


def earlier_positions(groups: Groups, earlier: Groups) -> Indices:
    """For each place in the program, that of the same variable or row in an earlier one, or -1."""
    found = np.full(sum(np.count_nonzero(group.positions >= 0) for group in groups.values()), -1, np.int32)
    for name, group in groups.items():
        old = earlier.get(name)
        if old is None or old.indexes.keys() != group.indexes.keys():
            continue
        positions = old.positions.transpose([list(old.indexes).index(dim) for dim in group.indexes])
        for axis, (dim, index) in enumerate(group.indexes.items()):
            missing = np.full_like(
                positions, -1, shape=(*positions.shape[:axis], 1, *positions.shape[axis + 1 :])
            )
            positions = np.append(positions, missing, axis).take(_indexer(index, old.indexes[dim]), axis)
        active = group.positions >= 0
        found[group.positions[active]] = positions[active]
    return found


def _groups(container: linopy.Variables | linopy.Constraints) -> Groups:
    position, groups = np.append(container.label_index.label_to_pos, -1).astype(np.int32), {}
    for name, member in container.items():
        labels = member.labels
        indexes = {str(dim): labels.get_index(dim) for dim in labels.dims}
        groups[name] = _Group(indexes, np.asarray(position[labels.to_numpy()]))
    return groups


def _indexer(index: pd.Index, earlier: pd.Index) -> Indices:
    """Where coordinates do not match at all, as from one week to the next, equally many match in order."""
    found = earlier.get_indexer(index) if earlier.is_unique else np.full(len(index), -1)
    return np.arange(len(index)) if len(index) == len(earlier) and (found < 0).all() else found
