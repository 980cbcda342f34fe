"""What lines and transformers can carry once the margin that stands in for N-1 security is taken out."""

import numpy as np
import pypsa

from flowassets.electrical.branches import branch_series


def shared_margin(n: pypsa.Network) -> float:
    """The static `s_max_pu` below 1 that all lines share, such as PyPSA-Eur's 0.7; 1 if there is none."""
    limits = n.lines.s_max_pu.to_numpy(float)
    is_shared = len(limits) > 0 and 0 < limits[0] < 1 and np.allclose(limits, limits[0], rtol=1e-9, atol=0)
    return float(limits[0]) if is_shared else 1.0


def thermal_ratings(n: pypsa.Network) -> np.ndarray:
    """Each branch's `s_max_pu` without the shared margin, by snapshot and row of the branch table.

    `n` is the network before planning, since a solved one holds the limits that its scenario applied.
    """
    ratings = branch_series(n, "s_max_pu")
    ratings[:, : len(n.lines)] /= shared_margin(n)
    return ratings
