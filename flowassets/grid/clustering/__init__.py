"""Reduce a network to fewer electricity buses."""

from flowassets.grid.clustering.reduction import cluster, cluster_like
from flowassets.grid.clustering.regions import min_clusters

__all__ = ["cluster", "cluster_like", "min_clusters"]
