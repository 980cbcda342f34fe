"""Reduce a network to fewer electricity buses."""

from flowassets.grid.clustering.reduction import cluster
from flowassets.grid.clustering.regions import min_clusters

__all__ = ["cluster", "min_clusters"]
