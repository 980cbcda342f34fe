"""Reduce a network to fewer snapshots."""

from flowassets.grid.timing.resampling import resample
from flowassets.grid.timing.segmentation import segment

__all__ = ["resample", "segment"]
