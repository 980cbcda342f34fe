"""The kind of each constraint. It is given where the constraint is made, and diagnosis goes by it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    import linopy
    import pandas as pd


@dataclass(frozen=True, eq=False)
class RowKind:
    """How the rows of a constraint are relaxed in the search for the cause of infeasibility."""

    penalty: float | None
    """For each MW by which a row is missed, so the lowest is relaxed first. None is never relaxed."""
    unit: str = "MW"
    describe: Callable[[pd.Series], tuple[str, str]] | None = None
    """The finding and the remedy for a row of `least_breaches`, if the kind has words of its own."""


CAPACITY = RowKind(None)
"""Ties a flow or a dispatch to its capacity. Standing still meets it."""
IDENTITY = RowKind(None)
"""Says what a variable stands for."""
ADDED = RowKind(0.5)
GLOBAL_LIMIT = RowKind(1.0)
CAPACITY_RULE = RowKind(10.0)
"""Concerns capacities alone, so it is waived when a plan is operated."""
SETTING = RowKind(10.0)
ENERGY_SETTING = RowKind(10.0, "MWh")
ANGLE_LIMIT = RowKind(10.0)
STORAGE_LEVEL = RowKind(100.0, "MWh")
VOLTAGE_LAW = RowKind(100.0)
OTHER = RowKind(100.0)
BALANCE = RowKind(1000.0)
REACTIVE_BALANCE = RowKind(30.0, "Mvar")

_kinds: WeakKeyDictionary[linopy.Model, dict[str, RowKind]] = WeakKeyDictionary()


@contextmanager
def of_kind(model: linopy.Model, kind: RowKind) -> Iterator[None]:
    """The constraints that the block adds are of this kind, unless a block within it gives them another."""
    before = set(model.constraints)
    yield
    known = _kinds.setdefault(model, {})
    for name in set(model.constraints) - before:
        known.setdefault(name, kind)


def kind_of(model: linopy.Model, constraint: str) -> RowKind:
    return _kinds.get(model, {}).get(constraint, OTHER)


def constraints_of(model: linopy.Model, kind: RowKind) -> list[str]:
    return [name for name in model.constraints if kind_of(model, name) is kind]
