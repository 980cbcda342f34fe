"""The one reader of a network's snapshot weightings."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import pypsa

HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True)
class TimeAxis:
    """Snapshots, each with PyPSA's three weights. Arrays have one entry, or one row, a snapshot."""

    weightings: pd.DataFrame

    @classmethod
    def of(cls, n: "pypsa.Network") -> Self:
        return cls(n.snapshot_weightings.astype(float))

    @property
    def snapshots(self) -> pd.Index:
        return self.weightings.index

    @property
    def hours(self) -> np.ndarray:
        """What each snapshot counts for in energy and emissions: the weighting `generators`."""
        return self.weightings["generators"].to_numpy()

    @property
    def cost_hours(self) -> np.ndarray:
        """What each snapshot counts for in running costs: the weighting `objective`."""
        return self.weightings["objective"].to_numpy()

    @property
    def storage_hours(self) -> np.ndarray:
        """How long storage charges or discharges in each snapshot: the weighting `stores`."""
        return self.weightings["stores"].to_numpy()

    @property
    def total_hours(self) -> float:
        return float(self.hours.sum())

    def energy(self, power: np.ndarray) -> np.ndarray:
        """MWh from MW by snapshot."""
        return self.hours @ power

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean over time. Where no snapshot has any weight, all count alike."""
        return np.average(values, axis=0, weights=self.hours if self.hours.any() else None)
