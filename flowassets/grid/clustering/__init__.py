"""Reduce a network to fewer electricity buses."""

from flowassets.grid.clustering.reduction import choose_regions, cluster, cluster_into, cluster_like
from flowassets.grid.clustering.regions import min_clusters

__all__ = ["choose_regions", "cluster", "cluster_into", "cluster_like", "min_clusters"]
