"""What one solve takes over from those before it."""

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
    """Those of an earlier solve. Impedances follow them."""
    grid_fixed: bool = False
    """Whether lines, transformers and HVDC links are held at those capacities."""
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

    def capacity(self, component: str) -> pd.Series:
        return pd.Series(self.capacities.get(component, {}), dtype=float)


def optimised_capacities(solved: pypsa.Network) -> ByName:
    return {name: solved.c[name].static[f"{nominal}_opt"].to_dict() for name, nominal in NOMINAL.items()}
