"""What one solve takes over from those before it."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import pandas as pd
import pypsa
from pydantic import BaseModel, ConfigDict

from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.results.solve_record import SolveRecord, set_meta


class Notes(BaseModel):
    """What one refinement remembers from solve to solve. The defaults are its notes before the first."""

    model_config = ConfigDict(frozen=True)

    def changed(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)


AnyNotes = TypeVar("AnyNotes", bound=Notes)
ByName = dict[str, dict[str, float]]
"""Capacities by component and name."""


@dataclass(frozen=True)
class Trial:
    """A solve that is accepted only if it has a solution, with an objective of at most `cost_to_beat`."""

    name: str
    cost_to_beat: float


class State(BaseModel):
    """All that sets one solve apart from the plan's first. It is stored with the solved network."""

    model_config = ConfigDict(frozen=True)

    iteration: int = 1
    capacities: ByName = {}
    """Those of an earlier solve. Impedances follow them, or else the fixed ones."""
    minimums: ByName = {}
    """What the capacities must reach as long as none is fixed."""
    left_out: tuple[tuple[str, str], ...] = ()
    """The branches that are not built, by component and name."""
    fixed: ByName = {}
    grid_fixed: bool = False
    """Whether the fixed capacities include those of the grid."""
    rounded: bool = False
    """Whether they include all that come in whole circuits or modules."""
    continuous_objective: float | None = None
    """That of the last solve before capacities were first rounded."""
    slack: float = 1e-6
    """The share by which an earlier plan's minimums give way, or its fixed capacities may be overloaded.

    An optimal plan has nothing to spare, and without an interior a barrier takes three times the iterations.
    """
    unchanged: bool = False
    """Whether the solve before stands as it is, and only the iteration moves on."""
    trial: Trial | None = None
    rejected: tuple[str, ...] = ()
    """The names of the trials that were not accepted."""
    notes: dict[str, dict[str, Any]] = {}

    @classmethod
    def of(cls, solved: pypsa.Network) -> Self:
        if stored := solved.meta["flowassets"].get("state"):
            return cls.model_validate(stored)
        record = SolveRecord.of(solved)  # of a release that stored no state
        return cls(iteration=record.iteration, grid_fixed=record.grid_fixed)

    def write(self, solved: pypsa.Network) -> None:
        set_meta(solved, "state", self.model_dump())

    def read(self, kind: type[AnyNotes]) -> AnyNotes:
        return kind.model_validate(self.notes.get(kind.__name__, {}))

    def changed(self, *notes: Notes, **fields: Any) -> Self:
        """A copy with other notes and fields."""
        written = {type(own).__name__: own.model_dump() for own in notes}
        return self.model_copy(update={"notes": self.notes | written, **fields})

    @property
    def grid_name(self) -> str:
        """A short name that two states share if they fix the same capacities."""
        return hashlib.sha256(json.dumps(self.fixed, sort_keys=True).encode()).hexdigest()[:16]


def by_name(capacities: pd.Series) -> ByName:
    """From a series by component and name."""
    return {component: own.droplevel(0).to_dict() for component, own in capacities.groupby(level=0)}


def as_series(capacities: ByName) -> dict[str, pd.Series]:
    return {component: pd.Series(own, dtype=float) for component, own in capacities.items()}


def optimised_capacities(solved: pypsa.Network) -> ByName:
    return {name: solved.c[name].static[f"{nominal}_opt"].to_dict() for name, nominal in NOMINAL.items()}
