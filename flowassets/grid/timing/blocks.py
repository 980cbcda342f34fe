"""Runs of consecutive snapshots, and means over them."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array


class Blocks:
    """Given by the positions at which they start. Values are arrays of snapshots by components."""

    def __init__(self, weightings: pd.DataFrame, starts: np.ndarray) -> None:
        self.starts = starts
        self.ends = np.append(starts[1:], len(weightings)) - 1
        self.of_snapshot = np.repeat(np.arange(len(starts)), self.ends - starts + 1)
        self.weightings = weightings.groupby(self.of_snapshot).sum().set_axis(weightings.index[starts])
        self._means = {
            name: self._mean_matrix(weights.to_numpy(float)) for name, weights in weightings.items()
        }

    def mean(self, values: np.ndarray, weighting: str = "generators") -> np.ndarray:
        return self._means[weighting] @ values

    def highest(self, values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, self.starts)

    def lowest(self, values: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(values, self.starts)

    def _mean_matrix(self, weights: np.ndarray) -> csr_array:
        block = self.of_snapshot
        weights = np.where(np.bincount(block, weights)[block] > 0, weights, 1.0)
        return csr_array((weights / np.bincount(block, weights)[block], (block, np.arange(len(block)))))
