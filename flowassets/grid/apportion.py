"""Share out whole seats in proportion to weights."""

import numpy as np


def apportion(seats: int, weights: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Between one and `most` seats for each party, with the least squared distance from its share."""
    weights = weights if weights.sum() > 0 else most
    share = np.round(seats * weights / weights.sum(), 9)
    given = np.ones(len(weights), dtype=int)
    for _ in range(seats - len(weights)):
        given[np.argmax(np.where(given < most, share - given, -np.inf))] += 1
    return given
